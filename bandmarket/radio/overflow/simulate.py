"""Blocking under the chain's rules, call by call, with a confidence interval from batch means."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from bandmarket.radio.overflow.cell import SharedCell, TooLargeError

CONFIDENCE = 0.99
BATCHES = 20
STUDENT_T = 2.861
"""Two-sided, at `CONFIDENCE`, with one degree of freedom fewer than there are batches."""
_HOLDING_TIMES_PER_BATCH = 10
"""Shorter batches would be correlated, and the interval too narrow."""
_MOST_WORK = 2e9
_BRIEF_BATCHES, _BRIEF_HOLDING_TIMES_PER_BATCH = 10, 5
_MOST_BRIEF_WORK = 1e7


@dataclass(frozen=True)
class Estimate:
    blocking: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    calls: int


@dataclass(frozen=True)
class Count:
    """By operator."""

    lost_erlangs: NDArray[np.float64]
    calls: NDArray[np.int64]


def require_fit(cell: SharedCell) -> None:
    _calls_to_simulate(cell, 0)


def _calls_to_simulate(cell: SharedCell, at_least: int) -> int:
    """Enough calls for the batches to outlast the longest calls. Refuses too many."""
    if not cell.load.any():
        return 0
    calls = max(at_least, _calls_in(cell, BATCHES * _HOLDING_TIMES_PER_BATCH))
    most = int(_MOST_WORK / (cell.operators + 10))
    if calls > most:
        raise TooLargeError(
            f"'simulate' would need {calls:,} calls, and the limit for these operators is "
            f"{most:,}; use 'repacked'"
        )
    return calls


def _calls_in(cell: SharedCell, holding_times: int) -> int:
    """The calls that arrive in that many of the longest holding times."""
    slowest = cell.service_rate[cell.load > 0].min(initial=np.inf)
    return math.ceil(holding_times * ((cell.load * cell.service_rate).sum() / slowest))


def _count_calls(
    cell: SharedCell, batches: int, batch_calls: int, rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """Calls offered and calls lost, by batch and operator."""
    # One batch more, to warm up on.
    offered, lost = np.zeros((2, batches + 1, cell.operators), np.int64)
    _serve_calls(
        cell.channels,
        cell.reach,
        cell.load * cell.service_rate,
        cell.service_rate,
        cell.reach[cell.pool_owners],
        cell.may_enter,
        batch_calls,
        rng,
        offered,
        lost,
    )
    return offered[1:], lost[1:]


def brief_count(cell: SharedCell, rng: np.random.Generator) -> Count | None:
    """A short simulation, to be averaged with many others. None if even that is too much work."""
    batch_calls = _calls_in(cell, _BRIEF_HOLDING_TIMES_PER_BATCH)
    if batch_calls * _BRIEF_BATCHES * (cell.operators + 10) > _MOST_BRIEF_WORK:
        return None
    offered, lost = (
        each.sum(axis=0) for each in _count_calls(cell, _BRIEF_BATCHES, batch_calls, rng)
    )
    # By the calls expected and not those that came, since a ratio of small counts is biased.
    erlangs_a_call = (
        (cell.load * cell.service_rate).sum() / cell.service_rate / max(offered.sum(), 1)
    )
    return Count(lost * erlangs_a_call, offered)


def simulated_blocking(cell: SharedCell, at_least_calls: int, rng: np.random.Generator) -> Estimate:
    calls = _calls_to_simulate(cell, at_least_calls)
    offered, lost = _count_calls(cell, BATCHES, math.ceil(calls / BATCHES), rng)
    seen = np.maximum(offered.sum(axis=0), 1)
    blocking = lost.sum(axis=0) / seen
    error = (lost - blocking * offered).std(axis=0, ddof=1) * math.sqrt(BATCHES) / seen
    # Seeing no loss, or nothing else, is no proof that it cannot happen.
    margin = np.maximum(STUDENT_T * error, -math.log(1 - CONFIDENCE) / seen) * (cell.load > 0)
    low, high = np.clip([blocking - margin, blocking + margin], 0.0, 1.0)
    return Estimate(blocking, low, high, int(offered.sum()))


@njit(cache=True)
def _serve_calls(
    channels: NDArray,
    reach: NDArray,
    arrival_rate: NDArray,
    service_rate: NDArray,
    free: NDArray,
    may_enter: NDArray,
    batch_calls: int,
    rng: np.random.Generator,
    offered: NDArray,
    lost: NDArray,
) -> None:
    """Every time is exponential, so only the order of events is drawn."""
    operators = channels.size
    calls = np.zeros(operators, np.int64)
    overflow = np.zeros(operators, np.int64)
    pooled = np.zeros((free.size, operators), np.int64)
    arrivals = 0
    while arrivals < batch_calls * offered.shape[0]:
        total_rate = 0.0
        for operator in range(operators):
            total_rate += arrival_rate[operator] + calls[operator] * service_rate[operator]
        draw = rng.random() * total_rate
        for operator in range(operators):
            if draw < arrival_rate[operator]:
                batch = arrivals // batch_calls
                arrivals += 1
                offered[batch, operator] += 1
                if calls[operator] - overflow[operator] < channels[operator]:
                    calls[operator] += 1
                elif overflow[operator] < reach[operator] and _enter(
                    operator, may_enter, free, pooled
                ):
                    calls[operator] += 1
                    overflow[operator] += 1
                else:
                    lost[batch, operator] += 1
                break
            draw -= arrival_rate[operator]
            if draw < calls[operator] * service_rate[operator]:
                ending = int(draw / service_rate[operator])
                calls[operator] -= 1
                if ending < overflow[operator]:
                    overflow[operator] -= 1
                    _leave(operator, ending, free, pooled)
                break
            draw -= calls[operator] * service_rate[operator]


@njit(cache=True)
def _enter(operator: int, may_enter: NDArray, free: NDArray, pooled: NDArray) -> bool:
    for pool in range(free.size):
        if free[pool] > 0 and may_enter[pool, operator]:
            free[pool] -= 1
            pooled[pool, operator] += 1
            return True
    return False


@njit(cache=True)
def _leave(operator: int, call: int, free: NDArray, pooled: NDArray) -> None:
    """End the operator's overflowing call number `call`, counting through the pools."""
    for pool in range(free.size):
        if call < pooled[pool, operator]:
            free[pool] += 1
            pooled[pool, operator] -= 1
            return
        call -= pooled[pool, operator]
