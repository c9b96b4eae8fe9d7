"""Whether an award kept its rules, judged from its bids with none of the formats' code.

It tests what needs no search and no draw: so not which of two equal bids came first, nor that the
winners of `cca` are the best ones, beyond that no single bid beats what they pay together.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.notices import Bids, Demands, Packages, Positions
from bandmarket.common.award.rulebook import UNLIMITED, Rulebook
from bandmarket.common.money import LARGEST_AMOUNT, MICRO
from bandmarket.markets.award.rules.check_outcome import Offers, outcome_faults
from bandmarket.markets.award.rules.outcome import Outcome


class Round(NamedTuple):
    """What happened in one round, of any phase."""

    prices: Ints
    """As announced before it."""
    bids: Bids | None
    """Those that were accepted."""
    held: Ints
    """By bidder and product, after it."""


def violations(book: Rulebook, rounds: Sequence[Round], outcome: Outcome | None) -> list[str]:
    """A sentence for each fault, in the rounds from the first on. Without `outcome`, the award may
    still be going on."""
    checker, faults = _Checker(book), []
    for number, played in enumerate(rounds):
        faults += [f"round {number}: {fault}" for fault in checker.faults(played)]
    if outcome is not None:
        if checker.is_open or checker.awaits_packages:
            faults.append("the award ended before its bidding did")
        if outcome.rounds != len(checker.clock) or outcome.cut_short not in checker.cut_short:
            faults.append("the outcome misstates how the rounds ended")
        if (outcome.won != checker.held).any():
            faults.append("the lots won are not those held after the last round")
        faults += _beyond_limits(book, outcome.won, book.eligibility)
        faults += outcome_faults(book, outcome, checker.offers())
    return faults


class _ClockRound(NamedTuple):
    prices: Ints
    wanted: Ints
    eligibility: Ints


class _Checker:
    def __init__(self, book: Rulebook) -> None:
        self.book, self.prices, self.eligibility = book, book.start_price, book.eligibility
        self.held = np.zeros(book.may_bid.shape, np.int64)
        self.unit_prices = np.zeros(book.may_bid.shape, np.int64)
        """What each bidder would pay for each lot that it holds."""
        self.is_open, self.awaits_packages = True, book.format == "cca"
        self.cut_short = {False}
        """What the outcome may say of that, as far as the rounds show it."""
        self.clock: list[_ClockRound] = []
        self.packages: list[dict[tuple[int, ...], int]] = [{} for _ in book.bidders]
        self.positions: Positions | None = None

    def offers(self) -> Offers:
        return Offers(self.unit_prices, self.packages, self.positions)

    def faults(self, played: Round) -> Iterator[str]:
        expected = Demands if self.is_open else Packages if self.awaits_packages else Positions
        bids = played.bids
        if bids is not None and len(bids.bidder) and not isinstance(bids, expected):
            yield "bids of another phase were accepted"
        if self.is_open:
            wanted = np.zeros_like(self.held)
            if isinstance(bids, Demands):
                wanted[bids.bidder] = bids.quantities
            yield from self._rising_round(played, wanted)
        elif self.awaits_packages:
            self.awaits_packages = False
            yield from self._supplementary(bids) if isinstance(bids, Packages) else ()
        else:
            self.positions = bids if isinstance(bids, Positions) else self.positions
            if (played.held != self.held).any():
                yield "holdings changed after the winners were known"
        self.held = played.held

    def _rising_round(self, played: Round, wanted: Ints) -> Iterator[str]:
        book, held, supply = self.book, played.held, self.book.supply
        for product in np.flatnonzero(played.prices != self.prices):
            yield f"the price of {book.products[product]} does not follow from the round before"
        self.prices = played.prices
        self.clock.append(_ClockRound(self.prices, wanted, self.eligibility))
        is_last = len(self.clock) == book.most_rounds
        if book.format == "smra":
            active = np.maximum(wanted, self.held)
            yield from _beyond_limits(book, active, self.eligibility)
            yield from self._standing_bids(wanted, held)
            rising = np.where(self.unit_prices == self.prices, held, 0).sum(axis=0) >= supply
            goes_on = bool((wanted > self.held).any())
        else:
            yield from _beyond_limits(book, wanted, self.eligibility)
            active, rising = held, held.sum(axis=0) > supply
            if book.format == "cca":
                yield from self._clock_packages(wanted, held)
            else:
                yield from self._applied_demands(wanted, held, is_last)
            goes_on = bool(rising.any())
        if book.activity_rule != "none":
            share = Fraction(str(book.activity_share))
            earned = [math.ceil(points / share) for points in (active @ book.points).tolist()]
            self.eligibility = np.minimum(self.eligibility, earned)
        step = np.maximum(np.rint(self.prices * book.increment).astype(int), book.least_increment)
        highest = min(int(LARGEST_AMOUNT) * MICRO, UNLIMITED // int(supply.sum()))
        self.prices = np.minimum(self.prices + step * rising, highest)
        self.is_open = goes_on and not is_last
        if goes_on and is_last:
            self.cut_short = {True}

    def _had_room(self, wanted: Ints) -> Bools:
        """By bidder: whether all its increases fit even if none of its reductions is applied."""
        both = np.maximum(wanted, self.held)
        return self.book.allows(np.arange(len(both)), both, self.eligibility)

    def _standing_bids(self, wanted: Ints, held: Ints) -> Iterator[str]:
        offered = np.maximum(wanted, self.held)
        prices = self.unit_prices = np.where(wanted > self.held, self.prices, self.unit_prices)
        lowest_kept = np.where(held > 0, prices, UNLIMITED).min(axis=0)
        highest_lost = np.where(held < offered, prices, -1).max(axis=0)
        if (held > offered).any() or (held < 0).any():
            yield "a bidder holds lots that it did not bid for"
        if (held.sum(axis=0) != np.minimum(offered.sum(axis=0), self.book.supply)).any():
            yield "the standing high bids are not as many as the lots that were bid for"
        if (highest_lost > lowest_kept).any():
            yield "a standing high bid is lower than a bid that lost"

    def _applied_demands(self, wanted: Ints, held: Ints, is_last: bool) -> Iterator[str]:
        before, supply, total = self.held, self.book.supply, held.sum(axis=0)
        # At the last round, excess demand shows only as lots that were cut to fit the supply.
        may_be_cut = is_last & (total == supply)
        had_room = self._had_room(wanted)[:, None]
        unmet = (held < wanted) & may_be_cut
        if (unmet & (had_room | (held < before))).any():
            self.cut_short = {True}
        elif unmet.any():
            self.cut_short = {True, False}
        refused = (held > wanted).any(axis=0)
        self.unit_prices = np.where(refused, self.unit_prices, self.prices)
        yield from _beyond_limits(self.book, held, self.eligibility)
        lower = (held < np.minimum(wanted, before)) & ~may_be_cut
        if (held > np.maximum(wanted, before)).any() or lower.any():
            yield "a bidder's demand was changed in a way that it did not ask for"
        if (total < np.minimum(before.sum(axis=0), supply)).any():
            yield "a reduction was applied that left lots unsold"
        if (refused & (total > supply)).any():
            yield "a reduction was refused although demand was above supply"
        if ((held < wanted) & had_room & ~may_be_cut).any():
            yield "an increase was refused although the bidder had room for it"

    def _clock_packages(self, wanted: Ints, held: Ints) -> Iterator[str]:
        if (held != wanted).any():
            yield "a bidder's package is not the one that it bid for"
        for own, package in zip(self.packages, wanted, strict=True):
            own[tuple(package.tolist())] = int(package @ self.prices)

    def _supplementary(self, bids: Packages) -> Iterator[str]:
        book = self.book
        yield from _beyond_limits(book, bids.quantities, book.eligibility, bids.bidder)
        if np.bincount(bids.bidder).max(initial=0) > book.most_package_bids:
            yield "a bidder made more package bids than it may"
        for bidder, package, price in zip(*bids, strict=True):
            own, lots = self.packages[bidder], tuple(package.tolist())
            if price < max(own.get(lots, 0), package @ book.reserve):
                yield f"{book.bidders[bidder]} bid below a reserve price or its own clock bid"
            own[lots] = int(price)
        if book.activity_rule == "revealed-preference":
            for bidder, package, price in zip(*bids, strict=True):
                if price > self._relative_cap(bidder, package):
                    yield f"{book.bidders[bidder]} bid above the cap that its clock bids set"

    def _relative_cap(self, bidder: int, package: Ints) -> float:
        if package.any() and (package == self.clock[-1].wanted[bidder]).all():
            return math.inf
        points = package @ self.book.points
        for prices, wanted, eligibility in reversed(self.clock):
            if eligibility[bidder] >= points:
                chosen = wanted[bidder]
                return self.packages[bidder][tuple(chosen.tolist())] + prices @ (package - chosen)
        return 0


def _beyond_limits(
    book: Rulebook, packages: Ints, eligibility: Ints, bidder: Ints | None = None
) -> Iterator[str]:
    """Each row of `packages` is that of its `bidder`, or by default of each bidder in turn."""
    who = np.arange(len(packages)) if bidder is None else bidder
    caps = book.caps
    used = np.zeros((len(caps.names), len(packages)), np.int64)
    cap_of_entry = np.repeat(np.arange(len(caps.names)), np.diff(caps.start))
    np.add.at(used, cap_of_entry, (packages[:, caps.product] * caps.weight).T)
    for broken, what in (
        (((packages < 0) | (packages > book.supply)).any(axis=1), "the supply"),
        ((packages * ~book.may_bid[who]).any(axis=1), "a set-aside"),
        (packages.sum(axis=1) > book.most_lots[who], "its most_lots"),
        ((caps.room[who] < used.T).any(axis=1), "a cap"),
        ((packages * book.points).sum(axis=1) > eligibility[who], "its eligibility"),
    ):
        yield from (f"{book.bidders[each]} goes beyond {what}" for each in np.unique(who[broken]))
