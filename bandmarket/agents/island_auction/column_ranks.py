"""Ranking many short lists at once, by a sorting network, whose steps are the same for them all."""

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.radio.lean_kernels import subroutine

MOST_ROWS = 2**12
_NEAR_BITS = 2**23
"""Floats whose bits differ by more are a billionth apart, or more."""


@subroutine
def rank_columns(table: Floats, order: Ints, is_unsure: Bools) -> None:
    """Fill each column of `order` with the rows of `table`, from the highest entry down.

    No entry is negative. A column is marked if two that are above 0 are nearly tied, since an
    entry's last bits give way to the number of its row.
    """
    rows, columns = table.shape
    for row in range(rows):
        for column in range(columns):
            bits = np.float64(table[row, column]).view(np.int64)
            order[row, column] = bits & -MOST_ROWS | row
    _sort_columns(order)
    for row in range(1, rows):
        for column in range(columns):
            higher, lower = order[row - 1, column], order[row, column]
            is_unsure[column] |= (higher - lower < _NEAR_BITS) & (lower >= MOST_ROWS)
    for row in range(rows):
        for column in range(columns):
            order[row, column] &= MOST_ROWS - 1


@subroutine
def _sort_columns(keys: Ints) -> None:
    """Batcher's merge exchange, from the highest down."""
    rows, largest = len(keys), 1
    while 2 * largest < rows:
        largest *= 2
    bit = largest
    while bit:
        _exchange(keys, bit, bit, 0)
        span = largest
        while span > bit:
            _exchange(keys, span - bit, bit, bit)
            span //= 2
        bit //= 2


@subroutine
def _exchange(keys: Ints, distance: int, bit: int, wanted: int) -> None:
    """For the rows whose number has `wanted` at that `bit`."""
    # Under a `for`, LLVM would test all rows for overlap at once, and fall back to scalar code.
    row = wanted
    while row + distance < len(keys):
        upper, lower = keys[row], keys[row + distance]
        for column in range(len(upper)):
            one, other = upper[column], lower[column]
            upper[column], lower[column] = max(one, other), min(one, other)
        row = ((row | bit) + 1) & ~bit | wanted
