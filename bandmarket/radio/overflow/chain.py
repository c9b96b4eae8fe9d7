"""Blocking from the overflow chain itself, in which a call stays on the channel that it took."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import pdtrc

from bandmarket.radio.overflow.cell import SharedCell, TooLargeError
from bandmarket.radio.overflow.generator import OverflowChain, require_fit

__all__ = ["Period", "blocking_over_time", "chain_blocking", "require_fit"]

_TOLERANCE = 1e-12
_MOST_WORK = 4e10
"""Transitions visited, over all sweeps or steps."""
_STEP_OVERHEAD = 20_000
"""What a sweep or step costs however small the chain is, counted in transitions."""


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
        # Any multiple of the answer is a fixed point. The mean pins down which one is meant.
        return vector - swept + vector.mean()

    even = np.full(states, 1 / chain.shape[1])
    tolerance = _TOLERANCE * math.sqrt(chain.shape[0])
    most_rounds = int(_MOST_WORK / (4 * flows.nnz + 20 * states + 5 * _STEP_OVERHEAD))
    given_own = np.maximum(_solve(change, even, tolerance, most_rounds), 0.0)
    given_own = given_own.reshape(chain.shape)
    return given_own * (chain.own_distribution(load) / given_own.sum(axis=1))[:, None]


def _solve(
    linear: Callable[[NDArray], NDArray], target: NDArray, tolerance: float, most_rounds: int
) -> NDArray:
    """The vector that `linear` maps to `target`, by BiCGSTAB, restarted when it loses its way.

    SciPy's solvers go through BLAS, whose threads change the last digits from one machine to the
    next, and slow to a tenth on a busy one.
    """

    def dot(one: NDArray, other: NDArray) -> float:
        return float(np.einsum("i,i", one, other))

    vector, restart = target, True
    for _ in range(most_rounds):
        if restart:
            residual = shadow = direction = target - linear(vector)
            overlap = shadow_size = dot(shadow, residual)
            if overlap <= tolerance**2:
                return vector
        moved = linear(direction)
        step = overlap / (dot(shadow, moved) or overlap)
        residual = residual - step * moved
        smoothed = linear(residual)
        smoothing = dot(smoothed, residual) / (dot(smoothed, smoothed) or 1.0)
        vector = vector + step * direction + smoothing * residual
        residual = residual - smoothing * smoothed
        size, before, overlap = dot(residual, residual), overlap, dot(shadow, residual)
        restart = size <= tolerance**2 or not smoothing or overlap**2 <= 1e-20 * size * shadow_size
        if not restart:
            carried = overlap / before * step / smoothing
            direction = residual + carried * (direction - smoothing * moved)
    raise TooLargeError(
        f"the chain of {len(vector):,} states did not settle within the work limit; "
        "use 'simulate' for the same model, or 'repacked'"
    )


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
