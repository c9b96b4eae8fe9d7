"""Short names for array types, and helpers for arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]

_FEWEST_FOR_RUNS, _SHORTEST_RUNS = 4096, 16


def read_only(array: Array) -> Array:
    """`array` itself, which can no longer be written to."""
    array.setflags(False)  # type: ignore[call-arg]  # by keyword it takes five times as long
    return array


def sum_by(groups: Ints, amounts: Array, size: int) -> Array:
    """The total of each group, in the amounts' own type: `np.bincount` would round money."""
    totals = np.zeros(size, np.result_type(amounts, np.int64))
    amounts = amounts.astype(totals.dtype, copy=False)
    # Rows come agent by agent. Floats are left alone, since their sum depends on its order.
    if len(groups) >= _FEWEST_FOR_RUNS and totals.dtype.kind == "i":
        starts = np.append(0, np.flatnonzero(groups[1:] != groups[:-1]) + 1)
        if len(starts) * _SHORTEST_RUNS < len(groups):
            groups, amounts = groups[starts], np.add.reduceat(amounts, starts)
    np.add.at(totals, groups, amounts)
    return totals
