"""What the formats share: the order of phases, rising prices, eligibility and disclosure."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.notices import (
    Announcement,
    Bids,
    Demands,
    Packages,
    Phase,
    Positions,
    Standing,
)
from bandmarket.common.award.rulebook import UNLIMITED, Rulebook
from bandmarket.common.money import LARGEST_AMOUNT, MICRO
from bandmarket.common.solver import Certificate
from bandmarket.common.state import Remembering
from bandmarket.common.streams import generator
from bandmarket.markets.award.rules import positions, screening
from bandmarket.markets.award.rules.outcome import Outcome
from bandmarket.markets.award.rules.screening import Objection

_BIDS_OF = {Phase.BIDDING: Demands, Phase.SUPPLEMENTARY: Packages, Phase.ASSIGNMENT: Positions}
_NAME_OF = {Demands: "bids at round prices", Packages: "package bids", Positions: "position bids"}


class Auction(Remembering, ABC):
    """Arrays of the state are replaced and never changed, so what it hands out stays true."""

    remembered: ClassVar[tuple[str, ...]] = (
        "_phase",
        "rounds",
        "prices",
        "demand",
        "held",
        "held_prices",
        "eligibility",
        "cut_short",
        "_base_payments",
        "_first_lot",
        "_assignment_payments",
        "_proof",
        "_payments_exact",
    )

    def __init__(self, book: Rulebook, key: int) -> None:
        self.book, self._key = book, key
        bidders, products = book.may_bid.shape
        self._phase = int(Phase.BIDDING)
        self.rounds = 0
        """The rounds of rising prices that have been played."""
        self.prices = book.start_price
        self.demand: Ints = np.zeros(products, np.int64)
        self.held: Ints = np.zeros((bidders, products), np.int64)
        self.held_prices: Ints = np.zeros((bidders, products), np.int64)
        self.eligibility = book.eligibility
        self.cut_short = False
        self._base_payments: Ints = np.zeros(bidders, np.int64)
        self._first_lot: Ints = np.full((bidders, len(book.categories)), -1, np.int64)
        self._assignment_payments: Ints = np.zeros(bidders, np.int64)
        self._proof: tuple[float, float] | None = None
        self._payments_exact = True
        self._options: Bools | None = None

    @property
    def phase(self) -> Phase:
        """Of the coming round."""
        return Phase(self._phase)

    def announcement(self) -> Announcement:
        excess = self.demand - self.book.supply if self.rounds else self.demand
        if self.book.disclosure == "rounded":
            step = self.book.disclosure_step
            excess = -(-excess.clip(0) // step) * step
        elif self.book.disclosure == "prices":
            excess = np.zeros_like(excess)
        return Announcement(self.phase, self.prices, excess)

    def standing(self, bidder: int) -> Standing:
        return Standing(
            self.held[bidder],
            self.held_prices[bidder],
            int(self.eligibility[bidder]),
            int(self._base_payments[bidder] + self._assignment_payments[bidder]),
            self._open_options()[bidder] if self.phase == Phase.ASSIGNMENT else None,
        )

    def objections(self, bids: Bids) -> list[Objection]:
        """The rows that are left would raise no objection on their own."""
        rows = len(bids.bidder)
        if type(bids) is not _BIDS_OF.get(self.phase):
            reason = f"this round takes no {_NAME_OF[type(bids)]}"
            return screening.first_faults([(np.ones(rows, bool), reason)], rows)
        return self._objections(bids)

    def play(self, bids: Bids | None) -> None:
        """One round. Once the award is over it does nothing."""
        self._play(None if bids is None else screening.accepted(bids, self.objections(bids)))

    def outcome(self) -> Outcome:
        if self.phase != Phase.OVER:
            raise ValueError("the award is not over")
        return Outcome(
            self.held,
            self._base_payments,
            self._first_lot,
            self._assignment_payments,
            self.rounds,
            self.cut_short,
            Certificate(*self._proof) if self._proof else None,
            self._payments_exact,
        )

    @abstractmethod
    def _apply(self, wanted: Ints) -> tuple[Ints, Bools, bool]:
        """Take one round's demands into `held` and `held_prices`.

        Returns the lots on which each bidder was active, the products whose price is to rise, and
        whether the bidding goes on.
        """

    def _commitment(self, bidder: Ints, quantities: Ints) -> Ints:
        """The lots that count against each row's caps and points."""
        return quantities

    def _end_bidding(self) -> None:
        self._settle(self.held, (self.held * self.held_prices).sum(axis=1))

    def _objections(self, bids: Bids) -> list[Objection]:
        if isinstance(bids, Positions):
            faults = positions.to_positions(self._open_options(), bids)
            return screening.in_stages(bids, faults, positions.to_repeats)
        asked = self._commitment(bids.bidder, bids.quantities)
        faults = screening.to_packages(self.book, bids.bidder, asked, self.eligibility)
        return screening.in_stages(bids, faults, lambda left: screening.to_repeats(left.bidder))

    def _play(self, bids: Bids | None) -> None:
        if self.phase == Phase.BIDDING:
            wanted = np.zeros_like(self.held)
            if isinstance(bids, Demands):
                wanted[bids.bidder] = bids.quantities
            self._play_round(wanted)
        elif self.phase == Phase.ASSIGNMENT:
            self._assign(bids if isinstance(bids, Positions) else None)

    def _draw(self) -> np.random.Generator:
        return generator(self._key, "ties", self.rounds)

    def _play_round(self, wanted: Ints) -> None:
        book = self.book
        active, rising, goes_on = self._apply(wanted)
        self.demand = active.sum(axis=0)
        if book.activity_rule != "none":
            # The margin keeps 7 / 0.7, which is a hair above 10 in floats, from becoming 11.
            earned = np.ceil(active @ book.points / book.activity_share * (1 - 1e-14))
            self.eligibility = np.minimum(self.eligibility, earned.astype(np.int64))
        self.rounds += 1
        if goes_on and self.rounds < book.most_rounds:
            self.prices = np.where(rising, self._raised(), self.prices)
        else:
            self.cut_short = goes_on
            self._end_bidding()

    def _raised(self) -> Ints:
        book = self.book
        step = np.rint(self.prices * book.increment).astype(np.int64)
        # Bidders that never stop must not be able to overflow the price of a package.
        highest = min(int(LARGEST_AMOUNT) * MICRO, UNLIMITED // int(book.supply.sum()))
        return np.minimum(self.prices + np.maximum(step, book.least_increment), highest)

    def _settle(self, won: Ints, payments: Ints) -> None:
        self.held, self._base_payments = won, payments
        self._phase = int(Phase.ASSIGNMENT if self.book.assignment else Phase.OVER)
        if self.book.assignment and not self._open_options().any():
            self._assign(None)

    def _open_options(self) -> Bools:
        if self._options is None:
            self._options = positions.open_options(self.book, self.held)
        return self._options

    def _assign(self, bids: Positions | None) -> None:
        placed = positions.place(self.book, self.held, bids, self._key)
        self._first_lot, self._assignment_payments = placed
        self._phase = int(Phase.OVER)


def in_turn(claims: Ints, available: Ints, order: Ints) -> Ints:
    """How much of each claim is met, by bidder and product, if each product serves its `order`."""
    queued = np.take_along_axis(claims, order, axis=0)
    met = np.empty_like(claims)
    np.put_along_axis(met, order, (available - queued.cumsum(axis=0) + queued).clip(0, queued), 0)
    return met
