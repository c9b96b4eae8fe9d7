"""What bidders are told before a round, and the bids that they can make in it."""

from enum import IntEnum
from typing import NamedTuple

from bandmarket.common.arrays import Bools, Ints


class Phase(IntEnum):
    BIDDING = 0
    """The rounds of rising prices, whose bids are `Demands`."""
    SUPPLEMENTARY = 1
    """One round of `cca`, whose bids are `Packages`."""
    ASSIGNMENT = 2
    """One round, whose bids are `Positions`."""
    OVER = 3


class Announcement(NamedTuple):
    """What everyone is told. Arrays are by product."""

    phase: Phase
    """Of the coming round."""
    prices: Ints
    """What a lot costs in the coming round; after the last round of rising prices, in that one."""
    excess_demand: Ints
    """Last round's demand less supply, as far as the rules disclose it."""


class Standing(NamedTuple):
    """What one bidder alone is told."""

    held: Ints
    """By product: its standing high bids (`smra`), its demand as applied (`clock`) or its last
    package (`cca`). From the assignment round on, what it has won."""
    held_prices: Ints
    """By product: the price of a lot at which it holds them, and 0 where it holds none. It is 0
    everywhere once `cca` has chosen winners, since a package has one price."""
    eligibility: int
    """Its points for the coming round."""
    owed: int = 0
    """From the assignment round on, what it has to pay so far."""
    options: Bools | None = None
    """In the assignment round, by category and lot: where its block may start, if it is open."""


class Demands(NamedTuple):
    """A row for each bidder that bids: how many lots it wants at the announced prices."""

    bidder: Ints
    quantities: Ints
    """By row and product."""


class Packages(NamedTuple):
    """A row for each supplementary bid."""

    bidder: Ints
    quantities: Ints
    """By row and product."""
    price: Ints


class Positions(NamedTuple):
    """A row for each offer that a winner makes for its block of a category to start at a lot."""

    bidder: Ints
    category: Ints
    first_lot: Ints
    """Counted from 0 at the bottom of the band."""
    price: Ints


Bids = Demands | Packages | Positions
