"""Money is a whole number of micro-units, so that books balance exactly."""

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError

MICRO = 1_000_000
LARGEST_AMOUNT = 1e9
"""In whole units. A float still holds every micro-unit of such an amount."""
LARGEST_TOTAL = 2**62 / MICRO
"""In whole units, over a run. It leaves an int64 room for a busier run than expected."""


def to_micro(amounts: ArrayLike) -> Ints:
    """Amounts of money as whole millionths, which is how the ledger counts."""
    micro = np.rint(np.multiply(amounts, float(MICRO)))
    try:
        with np.errstate(invalid="raise"):
            return micro.astype(np.int64)
    except FloatingPointError:
        worst = np.abs(micro).max() / MICRO
        raise InputError(
            f"money must be a number of at most {LARGEST_TOTAL:.3g}, not {worst:g}"
        ) from None


def largest_amount(terms: int) -> float:
    """The limit on each of `terms` amounts, in whole units, that keeps their sum in an int64."""
    return min(LARGEST_AMOUNT, LARGEST_TOTAL // max(terms, 1))
