"""The combinatorial clock auction: every bid is for a whole package, and each bidder wins one."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.clock_history import ClockHistory, key_of, relative_caps
from bandmarket.common.award.notices import Bids, Packages, Phase
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.markets.award.rules import packages, screening
from bandmarket.markets.award.rules.auction import Auction
from bandmarket.markets.award.rules.packages.bids import of_winners
from bandmarket.markets.award.rules.screening import Objection


class CombinatorialClock(Auction):
    remembered: ClassVar[tuple[str, ...]] = (*Auction.remembered, "_past")

    def __init__(self, book: Rulebook, key: int) -> None:
        super().__init__(book, key)
        self._past: tuple[tuple[Ints, Ints, Ints], ...] = ()
        """For each round: the prices, the bidders' packages and their eligibility."""

    def _history(self, bidder: int) -> ClockHistory:
        return ClockHistory(
            np.array([prices for prices, _, _ in self._past]),
            np.array([wanted[bidder] for _, wanted, _ in self._past], np.int64),
            np.array([eligibility[bidder] for _, _, eligibility in self._past]),
        )

    def _apply(self, wanted: Ints) -> tuple[Ints, Bools, bool]:
        self._past = (*self._past, (self.prices, wanted.astype(np.int16), self.eligibility))
        self.held, self.held_prices = wanted, np.where(wanted > 0, self.prices, 0)
        rising = wanted.sum(axis=0) > self.book.supply
        return wanted, rising, bool(rising.any())

    def _end_bidding(self) -> None:
        self._phase = int(Phase.SUPPLEMENTARY)

    def _objections(self, bids: Bids) -> list[Objection]:
        if not isinstance(bids, Packages):
            return super()._objections(bids)
        stages = self._to_repeats, self._to_surplus_bids, self._to_relative_caps
        return screening.in_stages(bids, self._to_each_alone(bids), *stages)

    def _play(self, bids: Bids | None) -> None:
        if self.phase == Phase.SUPPLEMENTARY:
            self._choose_winners(bids if isinstance(bids, Packages) else None)
        else:
            super()._play(bids)

    def _to_each_alone(self, bids: Packages) -> Iterator[Objection]:
        book = self.book
        yield from screening.to_packages(book, bids.bidder, bids.quantities, book.eligibility)
        yield bids.quantities.sum(axis=1) == 0, "a package must have at least one lot"
        yield from screening.to_prices(bids.price)
        yield bids.price < bids.quantities @ book.reserve, "below the package's reserve price"
        earlier = {b: self._history(b).highest_bids() for b in np.unique(bids.bidder).tolist()}
        rows = zip(bids.bidder.tolist(), bids.quantities, strict=True)
        least = np.array([earlier[bidder].get(key_of(package), 0) for bidder, package in rows])
        yield bids.price < least, "below the bidder's clock bid for the same package"

    def _to_repeats(self, bids: Packages) -> Objection:
        return screening.to_repeats(bids.bidder, bids.quantities)

    def _to_surplus_bids(self, bids: Packages) -> Objection:
        most, surplus = self.book.most_package_bids, np.zeros(len(bids.bidder), bool)
        for bidder in np.unique(bids.bidder):
            surplus[np.flatnonzero(bids.bidder == bidder)[most:]] = True
        return surplus, f"more than {most:,} package bids; the first ones stand"

    def _to_relative_caps(self, bids: Packages) -> Objection:
        above = np.zeros(len(bids.bidder), bool)
        if self.book.activity_rule == "revealed-preference":
            for bidder in np.unique(bids.bidder).tolist():
                own, history = bids.bidder == bidder, self._history(bidder)
                asked, amounts = bids.quantities[own], bids.price[own]
                caps = relative_caps(history, self.book.points, asked, amounts, lowering=False)
                above[own] = amounts > caps
        return above, "above the cap that the bidder's clock bids put on this package"

    def _choose_winners(self, bids: Packages | None) -> None:
        book, made = self.book, self._with_clock_bids(bids)
        # Unless the clock was stopped, its last packages fit together: no outcome should be worse.
        is_last = (made.quantities == self.held[made.bidder]).all(axis=1) & (not self.cut_short)
        last = np.flatnonzero(is_last).tolist()
        sale = packages.clear(
            made, book.supply, book.payment_rule, book.reserve, self._key, book.work_limit, last
        )
        self._proof = (sale.certificate.objective, sale.certificate.bound)
        self._payments_exact = bool(sale.payments_exact)
        self.held_prices, self._past = np.zeros_like(self.held_prices), ()
        self._settle(of_winners(made.quantities, sale.winning_bid), sale.payments)

    def _with_clock_bids(self, bids: Packages | None) -> packages.PackageBids:
        """Each bidder's highest bid for each package."""
        bidders, products = self.held.shape
        highest = [self._history(bidder).highest_bids() for bidder in range(bidders)]
        if bids is not None:
            for bidder, package, price in zip(*bids, strict=True):
                highest[bidder][key_of(package)] = int(price)
        quantities = np.frombuffer(b"".join(key for own in highest for key in own), np.int64)
        return packages.PackageBids(
            np.repeat(np.arange(bidders), [len(own) for own in highest]),
            quantities.reshape(-1, products),
            np.array([price for own in highest for price in own.values()], np.int64),
            bidders,
        )
