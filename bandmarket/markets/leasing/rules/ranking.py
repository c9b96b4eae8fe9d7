"""Orderings of the few rows of one place."""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import uniform


@njit(cache=True)
def shuffle(rows: Ints, first: int, end: int, stream: np.uint64) -> np.uint64:
    for last in range(end - 1, first, -1):
        stream, draw = uniform(stream)
        other = first + int(draw * (last - first + 1))
        rows[last], rows[other] = rows[other], rows[last]
    return stream


@njit(cache=True)
def rotate(listed: Ints, rows: Ints, first: int, end: int, stream: np.uint64) -> np.uint64:
    """The listed order, begun at a random row and wrapping round."""
    stream, draw = uniform(stream)
    source = first + int(draw * (end - first))
    for target in range(first, end):
        rows[target] = listed[source]
        source = source + 1 if source + 1 < end else first
    return stream


@njit(cache=True)
def sort_by(order: Ints, count: int, key: Floats) -> None:
    """Shell sort of `order[:count]` by rising `key[entry]`, and on a tie by rising entry."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for start in range(gap, count):
            entry, position = order[start], start
            while position >= gap:
                earlier = order[position - gap]
                if key[earlier] < key[entry] or (key[earlier] == key[entry] and earlier < entry):
                    break
                order[position] = earlier
                position -= gap
            order[position] = entry
        gap //= 3


@njit(cache=True)
def highest_first(rows: Ints, priority: Floats) -> None:
    """Sort `rows` by falling priority. Equal ones keep their order."""
    before, order, key = rows.copy(), np.arange(rows.size), np.empty(rows.size)
    for turn in range(rows.size):
        key[turn] = -priority[rows[turn]]
    sort_by(order, rows.size, key)
    for turn in range(rows.size):
        rows[turn] = before[order[turn]]


@njit(cache=True)
def group_by_place(place: Ints, places: int) -> tuple[Ints, Ints]:
    """Rows in order of place, and bounds: place p has `rows[bounds[p]:bounds[p + 1]]`."""
    bounds = np.zeros(places + 2, np.int64)
    for row in range(place.size):
        bounds[place[row] + 2] += 1
    for index in range(2, places + 2):
        bounds[index] += bounds[index - 1]
    rows = np.zeros(place.size, np.int64)
    for row in range(place.size):
        rows[bounds[place[row] + 1]] = row
        bounds[place[row] + 1] += 1
    return rows, bounds


def run_bounds(rising: Ints) -> Ints:
    """Where each run of equal numbers starts, and at last where the final one ends."""
    return np.flatnonzero(np.diff(rising.astype(np.int64, copy=False), prepend=-1, append=-1))
