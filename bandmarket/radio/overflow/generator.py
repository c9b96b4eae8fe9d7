"""The states and transition rates of the overflow chain (equation 27 of the leasing paper).

A state is a pair: the calls on each operator's own channels, and the calls in the pools. The first
part moves regardless of the second, so the generator is a short sum of Kronecker products. Calls
in a pool that end at the same rate need not be told apart, which shrinks the chain exactly.
"""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln, softmax, xlogy

from bandmarket.radio.overflow.cell import SharedCell, TooLargeError
from bandmarket.radio.overflow.pools import count_states, in_words, list_states

_MOST_STATES = 2_500_000
_WIDEST_RATE_RATIO = 1_000_000
_MOST_TABLE_ENTRIES = 60_000_000


def require_fit(cell: SharedCell) -> None:
    rates = cell.service_rate[cell.load > 0]
    if len(rates) and rates.max() > _WIDEST_RATE_RATIO * rates.min():
        raise TooLargeError(
            f"service rates differ by a factor of over {_WIDEST_RATE_RATIO:,}, and the chain would "
            "lose its accuracy; check their units, or use 'repacked'"
        )
    _, admits = _call_classes(cell)
    pool_states = count_states(cell.reach[cell.pool_owners], admits)
    states = pool_states * math.prod(_own_states(cell))
    entries = 2 * states * cell.operators + pool_states * admits.size
    if states > _MOST_STATES or entries > _MOST_TABLE_ENTRIES:
        most = min(_MOST_STATES, _MOST_TABLE_ENTRIES * states // entries)
        raise TooLargeError(
            f"the chain has {in_words(states)} states, and the limit for these operators is "
            f"{most:,}; use 'simulate' for the same model, or 'repacked'"
        )


def _own_states(cell: SharedCell) -> list[int]:
    return np.where(cell.load > 0, cell.channels + 1, 1).tolist()


def _call_classes(cell: SharedCell) -> tuple[NDArray, NDArray]:
    """Each operator's class of call, and the classes (columns) that each pool (row) admits."""
    # An SNO that may run into its reach has to keep count of its own calls.
    counted = ~cell.is_pno & (cell.reach < cell.shared)
    traits = np.column_stack([cell.service_rate, np.where(counted, np.arange(cell.operators), -1)])
    distinct, call_class = np.unique(traits, axis=0, return_inverse=True)
    call_class = call_class.reshape(-1)
    pools, operators = np.nonzero(cell.may_enter & (cell.load > 0))
    admits = np.zeros((len(cell.pool_owners), len(distinct)), np.bool_)
    admits[pools, call_class[operators]] = True
    return call_class, admits


class OverflowChain:
    """The chain of a cell, at any loads that are zero wherever the cell's are.

    A distribution is an array of `shape`: states of the own channels by states of the pools.
    """

    def __init__(self, cell: SharedCell) -> None:
        require_fit(cell)
        self._cell = cell
        self._own_states = _own_states(cell)
        self._call_class, admits = _call_classes(cell)
        self._pools = list_states(cell.reach[cell.pool_owners], admits)
        self.shape = (math.prod(self._own_states), self._pools.calls.shape[-1])
        operators = range(cell.operators)
        self._own_full = [self._is_full(operator) for operator in operators]
        self._overflow_to = [self._route(operator) for operator in operators]

    def own_distribution(self, load: NDArray) -> NDArray:
        """The steady state of the own channels: a truncated Poisson for each operator."""
        each = [
            softmax(xlogy(np.arange(states), erlangs) - gammaln(np.arange(states) + 1))
            for states, erlangs in zip(self._own_states, load, strict=True)
        ]
        return reduce(np.kron, each)

    def flows(self, load: NDArray, *, conditional: bool = False) -> sparse.csr_array:
        """The transposed generator, which maps a distribution to its rate of change.

        With `conditional`, it acts on the pools' distribution given the own channels' steady
        state. The own channels are reversible, so that only turns their transitions round.
        """
        own_states, pool_states = self.shape
        arrival_rate = load * self._cell.service_rate
        own = self._own_flows(arrival_rate)
        pools = sparse.kron(sparse.eye_array(own_states), self._departures(), "csr")
        for rate, full, to in zip(arrival_rate, self._own_full, self._overflow_to, strict=True):
            origin = np.flatnonzero(to >= 0)
            arrivals = _moves(origin, to[origin], np.full(len(origin), rate), pool_states)
            pools += sparse.kron(sparse.diags_array(full * 1.0).tocsr(), arrivals, "csr")
        own = own.T if conditional else own
        return pools + sparse.kron(own, sparse.eye_array(pool_states), "csr")

    def blocking(self, distribution: NDArray, load: NDArray) -> NDArray[np.float64]:
        blocked = [
            distribution[np.ix_(full, to < 0)].sum()
            for full, to in zip(self._own_full, self._overflow_to, strict=True)
        ]
        return np.where(load > 0, np.clip(blocked, 0.0, 1.0), 0.0)

    def _is_full(self, operator: int) -> NDArray:
        return self._own_calls(operator)[0] == self._own_states[operator] - 1

    def _own_calls(self, operator: int) -> tuple[NDArray, int]:
        """The operator's calls in each state of the own channels, and the step to one more."""
        stride = math.prod(self._own_states[operator + 1 :])
        return np.arange(self.shape[0]) // stride % self._own_states[operator], stride

    def _route(self, operator: int) -> NDArray:
        """The state of the pools after the operator overflows, or -1 where it is blocked."""
        cell, call_class = self._cell, self._call_class[operator]
        to = np.full(self.shape[1], -1)
        for pool in np.flatnonzero(cell.may_enter[:, operator]):
            to = np.where(to < 0, self._pools.with_one_more[pool, call_class], to)
        if not cell.is_pno[operator]:
            to[self._pools.calls[:, call_class].sum(axis=0) >= cell.reach[operator]] = -1
        return to

    def _own_flows(self, arrival_rate: NDArray) -> sparse.csr_array:
        states = self.shape[0]
        flows = sparse.csr_array((states, states))
        for operator, service_rate in enumerate(self._cell.service_rate):
            calls, stride = self._own_calls(operator)
            busy = np.flatnonzero(calls)
            flows += _moves(busy, busy - stride, calls[busy] * service_rate, states)
            flows += _moves(busy - stride, busy, np.full(len(busy), arrival_rate[operator]), states)
        return flows

    def _departures(self) -> sparse.csr_array:
        states = self.shape[1]
        service_rate = dict(zip(self._call_class, self._cell.service_rate, strict=True))
        flows = sparse.csr_array((states, states))
        for pool, call_class in np.argwhere(self._pools.with_one_more[:, :, 0] >= 0):
            fuller = self._pools.with_one_more[pool, call_class]
            to = np.flatnonzero(fuller >= 0)
            calls = self._pools.calls[pool, call_class, fuller[to]]
            flows += _moves(fuller[to], to, calls * service_rate[call_class], states)
        return flows


def _moves(origin: NDArray, to: NDArray, rate: NDArray, states: int) -> sparse.csr_array:
    """Flow out of each origin and into its destination. Narrow indices save a third of memory."""
    rows = np.concatenate([to, origin]).astype(np.int32)
    columns = np.concatenate([origin, origin]).astype(np.int32)
    return sparse.csr_array((np.concatenate([rate, -rate]), (rows, columns)), (states, states))
