"""The published rules of one award, as arrays."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Ints

Format = Literal["cca", "clock", "smra"]
ActivityRule = Literal["eligibility", "revealed-preference", "none"]
Disclosure = Literal["demand", "rounded", "prices"]

UNLIMITED = 2**60


class Caps(NamedTuple):
    """Limits on weighted sums of lots. Cap c has the entries from `start[c]` to `start[c + 1]`."""

    names: tuple[str, ...]
    start: Ints
    product: Ints
    weight: Ints
    room: Ints
    """By bidder and cap. It is UNLIMITED for a bidder to which the cap does not apply."""

    def used(self, quantities: Ints) -> Ints:
        """How much of each cap a package takes up, or each row of packages."""
        if not self.names:
            return np.zeros((*quantities.shape[:-1], 0), np.int64)
        return np.add.reduceat(quantities[..., self.product] * self.weight, self.start[:-1], -1)

    def entries(self, cap: int) -> tuple[Ints, Ints]:
        """Its products, and their weights."""
        own = slice(self.start[cap], self.start[cap + 1])
        return self.product[own], self.weight[own]


@dataclass(frozen=True)
class Rulebook:
    format: Format
    bidders: tuple[str, ...]
    categories: tuple[str, ...]
    lots: Ints
    """By category."""

    products: tuple[str, ...]
    """Product c is category c or its open part. Set-aside parts follow."""
    category: Ints
    """By product, as are the next four."""
    supply: Ints
    points: Ints
    reserve: Ints
    start_price: Ints

    may_bid: Bools
    """By bidder and product: false where the product is set aside for others."""
    most_lots: Ints
    """By bidder."""
    caps: Caps
    eligibility: Ints
    """By bidder: its points in the first round."""

    increment: float
    least_increment: int
    most_rounds: int
    activity_rule: ActivityRule
    activity_share: float
    disclosure: Disclosure
    disclosure_step: int
    most_package_bids: int
    payment_rule: str
    assignment: bool
    unsold: Literal["anywhere", "bottom", "top"]
    work_limit: float

    @property
    def longest(self) -> int:
        """The most rounds that the award can take, with its supplementary and assignment rounds."""
        return self.most_rounds + (self.format == "cca") + self.assignment

    def by_category(self, quantities: Ints) -> Ints:
        """Packages by product as packages by category."""
        count = len(self.categories)
        totals = quantities[..., :count].copy()
        totals[..., self.category[count:]] += quantities[..., count:]
        return totals

    def allows(self, bidder: Ints | int, quantities: Ints, eligibility: Ints | int) -> Bools:
        """Whether each package is within its bidder's caps and points."""
        return (
            (quantities.sum(axis=-1) <= self.most_lots[bidder])
            & (quantities @ self.points <= eligibility)
            & (self.caps.used(quantities) <= self.caps.room[bidder]).all(axis=-1)
        )
