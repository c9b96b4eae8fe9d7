"""How an award ends."""

from typing import NamedTuple

from bandmarket.common.arrays import Ints
from bandmarket.common.solver import Certificate


class Outcome(NamedTuple):
    won: Ints
    """By bidder and product."""
    base_payments: Ints
    """By bidder: the price of its lots."""
    first_lot: Ints
    """By bidder and category: the lowest of its adjacent lots. It is -1 if it won none, and
    everywhere if the rules have no assignment stage."""
    assignment_payments: Ints
    """By bidder: the price of its positions."""
    rounds: int
    """Of rising prices."""
    cut_short: bool
    """Whether those rounds were stopped by `most_rounds`, with bidding still going on."""
    certificate: Certificate | None
    """Under `cca`, for the choice of winning bids, in micro-units."""
    payments_exact: bool

    @property
    def payments(self) -> Ints:
        return self.base_payments + self.assignment_payments
