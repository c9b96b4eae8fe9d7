"""Short names for array types, and helpers for arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]


def read_only(array: Array) -> Array:
    """`array` itself, which can no longer be written to."""
    array.setflags(False)  # type: ignore[call-arg]  # by keyword it takes five times as long
    return array


def sum_by(groups: Ints, amounts: Array, size: int) -> Array:
    """The total of each group, in the amounts' own type: `np.bincount` would round money."""
    totals = np.zeros(size, np.result_type(amounts, np.int64))
    np.add.at(totals, groups, amounts.astype(totals.dtype, copy=False))
    return totals
