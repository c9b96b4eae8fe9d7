"""Kernels between a network's row per place and the lists that travel.

They fill arrays that they are given, since handing back a new one costs more than a small
network's whole sum.
"""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints


def without_trailing_zeros(vectors: Floats) -> tuple[Ints, Floats]:
    """Each row's length up to its last entry that is not 0, and those entries end to end."""
    counts, entries = np.empty(len(vectors), np.int32), np.empty(vectors.size)
    return counts, entries[: _trim(vectors, counts, entries)]


@njit(cache=True)
def _trim(vectors: Floats, counts: Ints, entries: Floats) -> int:
    filled = 0
    for row in range(len(vectors)):
        count = vectors.shape[1]
        while count > 0 and vectors[row, count - 1] == 0.0:
            count -= 1
        counts[row] = count
        for column in range(count):
            entries[filled] = vectors[row, column]
            filled += 1
    return filled


@njit(cache=True)
def use_bands(
    places: Ints, values: Floats, admitted: Ints,
    award_places: Ints, award_counts: Ints, charges_micro: Ints,
    counts: Ints, money: Floats,
) -> None:  # fmt: skip
    """Fill `counts` with bands won, terminals served and their value in micro-units, and `money`
    with payment and profit: a column per place. Both lists of places rise.
    """
    row = 0
    for award in range(len(award_places)):
        while row < len(places) - 1 and places[row] != award_places[award]:
            row += 1
        value, served = 0.0, 0
        for band in range(award_counts[award]):
            value += values[row, band]
            served += admitted[row, band]
        value_micro = np.int64(np.rint(value * 1e6))
        counts[0, row], counts[1, row], counts[2, row] = award_counts[award], served, value_micro
        money[0, row] = charges_micro[award] / 1e6
        money[1, row] = (value_micro - charges_micro[award]) / 1e6


@njit(cache=True)
def add_lists(totals_micro: Ints, counts: Ints, entries: Floats) -> None:
    """Add each list to the next row of `totals_micro`, starting again after the last."""
    filled = 0
    for number in range(len(counts)):
        row = totals_micro[number % len(totals_micro)]
        for column in range(counts[number]):
            row[column] += np.int64(np.rint(entries[filled] * 1e6))
            filled += 1
