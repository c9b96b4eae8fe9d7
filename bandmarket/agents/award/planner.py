"""One bidder's sums: what it would ask for or offer in each phase, were it sincere."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from bandmarket.agents.award.demand import Demander, Query
from bandmarket.agents.award.menu import most_of_each
from bandmarket.agents.award.settings import Supplementary
from bandmarket.agents.award.supplementary import most_profitable
from bandmarket.agents.award.values import TableValues, Values
from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.award.clock_history import ClockHistory, key_of, relative_caps
from bandmarket.common.award.notices import Announcement, Phase, Standing
from bandmarket.common.award.rulebook import UNLIMITED, Rulebook
from bandmarket.common.money import LARGEST_AMOUNT, MICRO
from bandmarket.common.state import Remembering

FURTHER_PACKAGES = 100
"""What `best` adds to the clock packages."""


class Planner(Remembering):
    """Money is in micro-units, and packages are by product."""

    remembered: ClassVar[tuple[str, ...]] = ("inexact_demands", "_past", "_last")

    def __init__(
        self,
        book: Rulebook,
        bidder: int,
        values: Values,
        position_values: Ints | None = None,
        supplementary: Supplementary = "best",
    ) -> None:
        self.book, self.bidder, self.values = book, bidder, values
        self.supplementary = supplementary
        if position_values is None:
            position_values = np.zeros((len(book.lots), book.lots.max()), np.int64)
        self.position_values = position_values
        self.most = most_of_each(book, bidder)
        self.inexact_demands = 0
        """How many of its demands were not proved to be the most profitable."""
        self._past: tuple[tuple[Ints, Ints, int], ...] = ()
        self._last: tuple[int, int, Ints, int, Ints] | None = None
        """The last round that it was told of, with its phase, prices, points and earlier prices."""
        nothing = np.zeros_like(book.supply)
        self.news = Announcement(Phase.BIDDING, book.start_price, nothing)
        self.standing = Standing(nothing, nothing, int(book.eligibility[bidder]))
        self.earlier_prices = book.start_price

    @cached_property
    def _demander(self) -> Demander:
        return Demander(self.book, self.bidder, self.values)

    def hear(self, round_number: int, news: Announcement, standing: Standing) -> None:
        """It must hear of every round, even one that it sits out. Hearing twice does no harm."""
        self.news, self.standing = news, standing
        if self._last is not None:
            heard, phase, prices, eligibility, self.earlier_prices = self._last
            if heard == round_number:
                return
            self.earlier_prices = prices
            if self.book.format == "cca" and phase == Phase.BIDDING:
                self._past = (*self._past, (prices, standing.held.astype(np.int16), eligibility))
        points = int(standing.eligibility)
        self._last = (round_number, int(news.phase), news.prices, points, self.earlier_prices)

    def value(self, packages: Ints) -> Ints:
        return self.values.of(self.book.by_category(packages))

    def values_alone(self) -> Ints:
        """By product: what a first lot, a second and so on add when it holds nothing else."""
        if isinstance(self.values, TableValues):
            return np.diff(self.values.alone(), axis=1)[self.book.category]
        alone = np.zeros((len(self.most), self.book.lots.max()), np.int64)
        interest = self.values.interest
        alone[interest, 0] = self.values.by_subset[1 << np.arange(len(interest))]
        return alone

    def demand(self, prices: Floats | None, most_lots: int | None, budget: int | None) -> Ints:
        """At `prices`, or the announced ones. The budget holds whatever its rivals do."""
        book, (held, held_prices, eligibility, *_) = self.book, self.standing
        counts, asked = self._demander.counts, self.news.prices
        imagined = asked if prices is None else self._whole(prices)
        costs, committed = imagined[:, None] * counts, (held * held_prices)[:, None]
        spending = None if budget is None else asked[:, None] * counts
        least = np.zeros_like(held)
        if book.format == "smra":
            # It takes prices as given. Were it to weigh that a new bid also raises its standing
            # ones, it would be reducing its demand.
            least, is_new = held, counts > held[:, None]
            spending = None if spending is None else np.where(is_new, spending, committed)
        elif book.format == "clock" and spending is not None:
            spending = np.maximum(spending, committed)  # a reduction may be refused
        query = Query(costs, least, eligibility, self._lot_limit(most_lots), budget, spending)
        package, exact = self._demander.best(query)
        self.inexact_demands += not exact
        return package

    def cautions(self) -> list[str]:
        name, count = self.book.bidders[self.bidder], self.inexact_demands
        caution = f"{name} had {count} demands that were not proved to be its most profitable"
        return [caution] if count else []

    def history(self) -> ClockHistory:
        return ClockHistory(*(np.array(each, np.int64) for each in zip(*self._past, strict=True)))

    def may_offer(self, packages: Ints, most_lots: int | None = None) -> Bools:
        """Whether the rules allow a supplementary bid for each package."""
        return (
            self.book.allows(self.bidder, packages, self.book.eligibility[self.bidder])
            & (packages <= self.most).all(axis=1)
            & (packages.sum(axis=1) <= self._lot_limit(most_lots))
        )

    def packages(self, kind: Supplementary, most_lots: int | None) -> Ints:
        """For supplementary bids, the most important first."""
        clock = self.history().distinct_packages()
        if kind != "best":
            return clock[self.may_offer(clock, most_lots) & (kind == "raised")]
        useful = self.values.useful()
        seeds = [clock, np.zeros((1, len(self.most)), np.int64)]
        if isinstance(self.values, TableValues):
            seeds.append(np.pad(self.values.packages, ((0, 0), (0, len(self.most) - len(useful)))))
        further = most_profitable(
            FURTHER_PACKAGES,
            np.minimum(self.most, useful[self.book.category]),
            lambda packages: self.value(packages) - packages @ self.news.prices,
            lambda packages: (
                self.may_offer(packages, most_lots)
                & (self.book.by_category(packages) <= useful).all(axis=1)
            ),
            np.concatenate(seeds),
        )
        return np.concatenate([clock[self.may_offer(clock, most_lots)], further])

    def within_the_rules(self, packages: Ints, amounts: Ints) -> tuple[Ints, Ints]:
        """Supplementary bids lowered to their caps, without those that are void or add nothing."""
        book, history, first_rows = self.book, self.history(), dict[bytes, int]()
        for row in np.flatnonzero(self.may_offer(packages) & packages.any(axis=1)).tolist():
            first_rows.setdefault(key_of(packages[row]), row)
        rows = list(first_rows.values())[: book.most_package_bids]
        packages, amounts = packages[rows], amounts[rows].clip(max=int(LARGEST_AMOUNT) * MICRO)
        if book.activity_rule == "revealed-preference":
            caps = relative_caps(history, book.points, packages, amounts, lowering=True)
            amounts = np.minimum(amounts, caps)
        earlier = history.highest_bids()
        in_clock = np.array([earlier.get(key_of(package), 0) for package in packages], np.int64)
        kept = (amounts > in_clock) & (amounts >= packages @ book.reserve)
        return packages[kept], amounts[kept]

    def position_gains(self) -> Ints:
        """By category and first lot: what each of its options is worth beyond the worst one."""
        if (options := self.standing.options) is None:
            return np.zeros_like(self.position_values)
        below = np.pad(self.position_values.cumsum(axis=1), ((0, 0), (1, 0)))
        ends = np.arange(options.shape[1]) + self.book.by_category(self.standing.held)[:, None]
        worth = np.take_along_axis(below, ends.clip(max=options.shape[1]), axis=1) - below[:, :-1]
        worst = np.where(options, worth, UNLIMITED).min(axis=1, keepdims=True)
        return np.where(options, worth - worst, 0)

    def _lot_limit(self, most_lots: int | None) -> int:
        allowed = int(self.book.most_lots[self.bidder])
        return allowed if most_lots is None else min(most_lots, allowed)

    def _whole(self, prices: Floats) -> Ints:
        return np.rint(prices.clip(0, UNLIMITED // int(self.book.supply.sum()))).astype(np.int64)
