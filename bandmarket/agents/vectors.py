"""Kernels between a network's row per place and the lists that travel."""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints


@njit(cache=True)
def without_trailing_zeros(vectors: Floats) -> tuple[Ints, Floats]:
    """Each row's length up to its last entry that is not 0, and those entries end to end."""
    counts = np.empty(len(vectors), np.int32)
    total = 0
    for row in range(len(vectors)):
        count = vectors.shape[1]
        while count > 0 and vectors[row, count - 1] == 0.0:
            count -= 1
        counts[row] = count
        total += count
    entries = np.empty(total)
    filled = 0
    for row in range(len(vectors)):
        for column in range(counts[row]):
            entries[filled] = vectors[row, column]
            filled += 1
    return counts, entries


@njit(cache=True)
def use_bands(
    places: Ints, values: Floats, admitted: Ints,
    award_places: Ints, award_counts: Ints, charges_micro: Ints,
) -> tuple[Ints, Floats, Floats, Ints, Ints]:  # fmt: skip
    """Per place: bands won, money paid, profit, terminals served, and their value in micro-units.

    Both lists of places rise.
    """
    count = len(places)
    won, paid, profit = np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    served, value_micro = np.zeros(count, np.int32), np.zeros(count, np.int64)
    row = 0
    for award in range(len(award_places)):
        while row < count - 1 and places[row] != award_places[award]:
            row += 1
        value = 0.0
        for band in range(award_counts[award]):
            value += values[row, band]
            served[row] += admitted[row, band]
        won[row], value_micro[row] = award_counts[award], np.rint(value * 1e6)
        paid[row] = charges_micro[award] / 1e6
        profit[row] = (value_micro[row] - charges_micro[award]) / 1e6
    return won, paid, profit, served, value_micro


@njit(cache=True)
def add_lists(totals_micro: Ints, counts: Ints, entries: Floats) -> None:
    """Add each list to the next row of `totals_micro`, starting again after the last."""
    filled = 0
    for number in range(len(counts)):
        row = totals_micro[number % len(totals_micro)]
        for column in range(counts[number]):
            row[column] += np.int64(np.rint(entries[filled] * 1e6))
            filled += 1
