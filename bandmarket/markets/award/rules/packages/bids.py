"""What goes into a package auction and what comes out. Money is in micro-units."""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO
from bandmarket.common.solver import Certificate

NO_BID = -1
LARGEST_SUM = 2**61
"""Of all prices together, which the solver must be able to add up."""


class PackageBids(NamedTuple):
    """A row for each bid, in any order. A bidder wins at most one of its bids."""

    bidder: Ints
    """Numbered from 0."""
    quantities: Ints
    """By bid and product: how many of that product's like lots the package holds."""
    price: Ints
    bidders: int = 0
    """How many bidders there are, which need be given only if the last ones made no bid."""

    @property
    def bidder_count(self) -> int:
        return max(self.bidders, int(self.bidder.max(initial=-1)) + 1)


class Outcome(NamedTuple):
    winning_bid: Ints
    """By bidder: the row of its winning bid, or NO_BID."""
    payments: Ints
    """By bidder."""
    certificate: Certificate
    """In micro-units: the winning bids, plus the reserve prices of the lots left unsold."""
    payments_exact: bool
    """Whether the allocation and every search behind the payments were proved best."""


def of_winners(by_bid: Ints, winning_bid: Ints) -> Ints:
    """By bidder: the price or the quantities of its winning bid, and zeros if it has none."""
    rows = np.zeros((len(winning_bid), *by_bid.shape[1:]), np.int64)
    won = winning_bid != NO_BID
    rows[won] = by_bid[winning_bid[won]]
    return rows


def require_sound(bids: PackageBids, supply: Ints, reserve: Ints) -> None:
    """Refuse what would be cut to a whole number, or overflow, without a word."""
    count, products = len(bids.price), len(supply)
    for name, array, shape in (
        ("bidder", bids.bidder, (count,)),
        ("quantities", bids.quantities, (count, products)),
        ("price", bids.price, (count,)),
        ("supply", supply, (products,)),
        ("reserve", reserve, (products,)),
    ):
        if array.shape != shape:
            raise InputError(f"{name} has the shape {array.shape}, but needs {shape}")
        if array.size and (not np.can_cast(array.dtype, np.int64) or array.min() < 0):
            raise InputError(
                f"{name} must be whole numbers that fit an int64, none of them negative"
            )
    total = bids.price.sum(dtype=float) + reserve.astype(float) @ supply
    if total > LARGEST_SUM:
        raise InputError(
            f"all bids and reserve prices add up to {total / MICRO:.3g}, and the limit is "
            f"{LARGEST_SUM / MICRO:.3g}; give them in a larger unit, such as thousands"
        )
