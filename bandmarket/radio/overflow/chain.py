"""Blocking from the overflow chain itself, in which a call stays on the channel that it took."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gcrotmk
from scipy.special import pdtrc

from bandmarket.radio.overflow.cell import SharedCell, TooLargeError
from bandmarket.radio.overflow.generator import OverflowChain

_TOLERANCE = 1e-12
_MOST_WORK = 4e10
"""Transitions visited, over all sweeps or steps."""
_STEP_OVERHEAD = 20_000
"""What a sweep or step costs however small the chain is, counted in transitions."""
_KRYLOV_FLOATS = 24_000_000


@dataclass(frozen=True)
class Period:
    duration: float
    """In the unit of time of the service rates."""
    load: NDArray[np.float64]


def chain_blocking(cell: SharedCell) -> NDArray[np.float64]:
    chain = OverflowChain(cell)
    return chain.blocking(_steady_state(chain, cell.load), cell.load)


def blocking_over_time(
    cell: SharedCell, periods: Sequence[Period], points: int, *, start_empty: bool
) -> tuple[NDArray, NDArray]:
    """Times, `points` to a period, and each operator's blocking (column) at each time (row).

    The cell starts empty, or else in the steady state of its own loads.
    """
    peak = np.max([cell.load, *(period.load for period in periods)], axis=0)
    chain = OverflowChain(replace(cell, load=peak))
    if start_empty:
        distribution = np.eye(1, math.prod(chain.shape)).reshape(-1)
    else:
        distribution = _steady_state(chain, cell.load).reshape(-1)
    work_left = _MOST_WORK
    blocking = []
    for period in periods:
        flows = chain.flows(period.load)
        step_work = flows.nnz + _STEP_OVERHEAD
        for _ in range(points):
            distribution, steps = _advance(
                flows, distribution, period.duration / points, int(work_left / step_work)
            )
            work_left -= steps * step_work
            blocking.append(chain.blocking(distribution.reshape(chain.shape), period.load))
    times = np.cumsum(np.repeat([period.duration for period in periods], points)) / points
    return times, np.array(blocking)


def _steady_state(chain: OverflowChain, load: NDArray) -> NDArray:
    """The fixed point of Gauss-Seidel sweeps, found by a Krylov method.

    The unknown is the pools' distribution given the own channels, whose rows all sum to one, so
    rare states of the own channels are solved as accurately as common ones.
    """
    flows = chain.flows(load, conditional=True)
    states = flows.shape[0]

    def change(vector: NDArray) -> NDArray:
        swept = vector.copy()
        _sweep(flows.indptr, flows.indices, flows.data, swept)
        return vector - swept

    start = np.full(states, 1 / chain.shape[1])
    depth = int(np.clip(_KRYLOV_FLOATS // (4 * states), 8, 30))
    cycle_work = depth * (2 * flows.nnz + 2 * depth * states + 10 * _STEP_OVERHEAD)
    correction, unfinished = gcrotmk(
        LinearOperator(flows.shape, change, dtype=np.float64),
        -change(start),
        rtol=0.0,
        atol=_TOLERANCE * math.sqrt(chain.shape[0]),
        maxiter=math.ceil(_MOST_WORK / cycle_work),
        m=depth,
        k=depth // 2,
    )
    if unfinished:
        raise TooLargeError(
            f"the chain of {states:,} states did not settle within the work limit; "
            "use 'simulate' for the same model, or 'repacked'"
        )
    given_own = np.maximum(start + correction, 0.0).reshape(chain.shape)
    return given_own * (chain.own_distribution(load) / given_own.sum(axis=1))[:, None]


@njit(cache=True)
def _sweep(bounds: NDArray, origins: NDArray, rates: NDArray, vector: NDArray) -> None:
    """Balance each state's flows in turn, first upwards and then downwards."""
    states = vector.size
    for turn in range(2 * states):
        state = turn if turn < states else 2 * states - 1 - turn
        inflow = outflow_rate = 0.0
        for entry in range(np.uint64(bounds[state]), np.uint64(bounds[state + 1])):
            if origins[entry] == state:
                outflow_rate = -rates[entry]
            else:
                inflow += rates[entry] * vector[np.uint32(origins[entry])]
        if outflow_rate > 0.0:
            vector[state] = inflow / outflow_rate


def _advance(
    flows: sparse.csr_array, distribution: NDArray, duration: float, most_steps: int
) -> tuple[NDArray, int]:
    """The distribution after `duration`, by uniformisation, and the steps that it took."""
    # A clock a little faster than any state keeps the steps from oscillating.
    clock_rate = 1.05 * -flows.diagonal().min()
    if clock_rate == 0:
        return distribution, 0
    later = np.zeros_like(distribution)
    weight_left = 1.0
    for step in range(most_steps):
        change = flows @ distribution / clock_rate
        settled = np.abs(change).sum() < 1e-15
        if settled or weight_left < _TOLERANCE:
            return later + weight_left * distribution, step + 1
        beyond = pdtrc(step, clock_rate * duration)
        later += (weight_left - beyond) * distribution
        distribution, weight_left = distribution + change, beyond
    raise TooLargeError(
        f"following {len(distribution):,} states through these periods passes the work limit; "
        "shorten the periods, or solve each long one as a steady state"
    )
