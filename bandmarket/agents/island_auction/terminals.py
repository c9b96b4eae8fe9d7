"""Kernels that draw a round's terminals and viewers, and work out what bands are worth to them.

Each island has a random stream of its own, so nothing depends on how a network is split.
"""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import fill_normal, normal_pair, poisson, substream, uniform

# Up to here, counting each terminal's betters beats sorting: it has no branch to mispredict.
_FEW = 128


@njit(cache=True, error_model="numpy")
def draw_terminals(
    state: np.uint64, model: Floats, classes: Floats, use: Floats, worth: Floats
) -> None:
    """Fill `use` with each terminal's R/h, as a share of a band, and `worth` with its βR.

    `model` is (band capacity, path-loss exponent, σ of ln h, mean and σ of ln β).
    `classes` has a row of rates and a row of their cumulative shares.
    """
    state = fill_normal(state, use, worth)
    for terminal in range(len(use)):
        state, area = uniform(state)  # uniform over a disc: the distance is the root of this
        use[terminal] = 0.5 * model[1] * math.log(area) + model[2] * use[terminal]
    # A loop of its own lets the processor overlap one terminal's logarithm with the next one's.
    for terminal in range(len(use)):
        state, pick = uniform(state)
        kind = 0
        for boundary in range(classes.shape[1] - 1):
            kind += pick > classes[1, boundary]
        use[terminal] = classes[0, kind] / model[0] * math.exp(use[terminal])
        worth[terminal] = classes[0, kind] * math.exp(model[3] + model[4] * worth[terminal])


@njit(cache=True)
def rank(priority: Floats, order: Ints) -> None:
    """Fill `order` with the positions of `priority` from the highest down, ties as they came."""
    count = len(priority)
    if count > _FEW:
        _heap_rank(priority, order)
        return
    for item in range(count):
        order[item] = -1
    for item in range(count):
        betters = 0
        for other in range(count):
            betters += priority[other] > priority[item]
        while order[betters] >= 0:
            betters += 1
        order[betters] = item


@njit(cache=True)
def _heap_rank(priority: Floats, order: Ints) -> None:
    # Numba takes seconds to compile numpy's own sorts.
    count = len(priority)
    for item in range(count):
        order[item] = item
    for top in range(count // 2 - 1, -1, -1):
        _sift(priority, order, top, count)
    for end in range(count - 1, 0, -1):
        order[0], order[end] = order[end], order[0]
        _sift(priority, order, np.int64(0), end)


@njit(cache=True)
def _sift(priority: Floats, order: Ints, hole: int | np.int64, end: int) -> None:
    item = order[hole]
    while 2 * hole + 1 < end:
        child = 2 * hole + 1
        if child + 1 < end and _is_after(priority, order[child + 1], order[child]):
            child += 1
        if not _is_after(priority, order[child], item):
            break
        order[hole] = order[child]
        hole = child
    order[hole] = item


@njit(cache=True)
def _is_after(priority: Floats, one: int, other: int) -> bool:
    return priority[one] < priority[other] or (priority[one] == priority[other] and one > other)


@njit(cache=True)
def _keep_if_among_best(values: Floats, served: Ints, value: float, terminals: int) -> None:
    slot = len(values)
    while slot > 0 and values[slot - 1] < value:
        if slot < len(values):
            values[slot], served[slot] = values[slot - 1], served[slot - 1]
        slot -= 1
    if slot < len(values):
        values[slot], served[slot] = value, terminals


@njit(cache=True, error_model="numpy")
def fill_bands(
    use: Floats, worth: Floats, priority: Floats, order: Ints, values: Floats, served: Ints
) -> None:
    """Admit terminals by falling βh until the next does not fit; the best groups come first.

    `priority` and `order` are room to work in. `values` and `served` start as zeros.
    """
    for terminal in range(len(use)):
        priority[terminal] = worth[terminal] / use[terminal]
    rank(priority, order)
    room, value, members = 1.0, 0.0, 0
    for terminal in order:
        if use[terminal] > 1.0:
            continue
        if use[terminal] > room:
            _keep_if_among_best(values, served, value, members)
            room, value, members = 1.0, 0.0, 0
        room -= use[terminal]
        value += worth[terminal]
        members += 1
    _keep_if_among_best(values, served, value, members)


@njit(cache=True)
def air_programmes(
    audience: Ints, worth: Floats, per_band: int, minimum: int, values: Floats, served: Ints
) -> None:
    """Programmes by falling worth, `per_band` to a band, without those under the `minimum`."""
    order = np.empty(len(worth), np.int32)
    rank(worth, order)
    aired = 0
    for programme in order:
        if audience[programme] >= minimum and aired < per_band * len(values):
            values[aired // per_band] += worth[programme]
            served[aired // per_band] += audience[programme]
            aired += 1


@njit(cache=True)
def sense_dvb(
    key: int, round_number: int, cells: Ints, means: Floats, model: Floats, popularity: Floats,
    viewers: Ints, values: Floats, served: Ints,
) -> None:  # fmt: skip
    """For each cell, its viewers, and each further band's value and audience.

    `model` is (mean and σ of ln μβ, programmes a band, minimum audience).
    """
    audience, worth = np.empty(len(popularity), np.int64), np.empty(len(popularity))
    for place in range(len(cells)):
        state = substream(substream(key, round_number), np.int64(cells[place]))
        viewers[place] = 0
        for programme in range(len(popularity)):
            state, count = poisson(state, means[place] * popularity[programme])
            total = 0.0
            for pair in range(0, count, 2):
                state, one, other = normal_pair(state)
                total += math.exp(model[0] + model[1] * one)
                total += math.exp(model[0] + model[1] * other) if pair + 1 < count else 0.0
            audience[programme], worth[programme] = count, total
            viewers[place] += count
        air_programmes(audience, worth, int(model[2]), int(model[3]), values[place], served[place])
