"""What is for sale and by which rules, as a problem file and a scenario both say it.

Money here is for a licence's whole term.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.agents.award.settings import MOST_LIKE_LOTS, BidderTerms, Supplementary
from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.rulebook import (
    UNLIMITED,
    ActivityRule,
    Caps,
    Disclosure,
    Format,
    Rulebook,
)
from bandmarket.common.errors import InputError, naming
from bandmarket.common.money import MICRO, to_micro
from bandmarket.common.validation import Money, Name, Schema, require_known, require_unique
from bandmarket.markets.award.rules.assignment import MOST_WINNERS

MOST_CATEGORIES = 5_000
MOST_BIDDERS = 1_000
MOST_CELLS = 10_000_000
"""Bidders times categories times the lots of the largest one."""
MOST_REMEMBERED = 50_000_000
"""Under `cca`, bidders times products times rounds, since every clock bid is kept."""

_Names = Annotated[tuple[Name, ...], Field(min_length=1)]
_Megahertz = Annotated[float, Field(ge=0.001, le=1e6)]


class Lot(Schema):
    """One lot, or several like ones: those of a band in a region."""

    name: Name
    """What bidders' values and the results call it."""
    count: Annotated[int, Field(ge=1, le=MOST_LIKE_LOTS)] = 1
    """How many like lots there are. They lie side by side in the band."""
    band: Name | None = None
    """The band's name, for caps and set-asides."""
    region: Name | None = None
    """The region's name, for caps and set-asides. Without one, the lot is national."""
    width_mhz: _Megahertz | None = None
    """The width of one lot, which a cap in megahertz needs."""
    points: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """The eligibility points that a bid for one lot takes."""
    reserve_price: Money = 0.0
    """The least for which a lot is sold."""
    start_price: Money | None = None
    """The price of a lot in the first round. By default, the reserve price."""

    @model_validator(mode="after")
    def _starts_at_the_reserve_or_above(self) -> Self:
        if self.start_price is not None and self.start_price < self.reserve_price:
            raise ValueError(
                f"start_price {self.start_price:g} is below reserve_price {self.reserve_price:g}; "
                "raise it, or leave it out"
            )
        return self


class _Selection(Schema):
    bands: _Names | None = None
    """The bands to which it applies. By default, all."""
    regions: _Names | None = None
    """The regions in which it applies. By default, all."""

    def chosen(self, lots: Sequence[Lot], with_national: bool = False) -> list[int]:
        require_known(self.bands or (), [lot.band for lot in lots if lot.band], "band")
        require_known(self.regions or (), [lot.region for lot in lots if lot.region], "region")
        bands, regions = set(self.bands or ()), set(self.regions or ())
        found = [
            number
            for number, lot in enumerate(lots)
            if not bands or lot.band in bands
            if not regions or lot.region in regions or (with_national and not lot.region)
        ]
        if not found:
            raise InputError("no lot is in both these bands and these regions")
        return found


class Cap(_Selection):
    """The most that one bidder may bid for or win, in the chosen bands together."""

    most_lots: Annotated[int, Field(ge=0, le=10**7)] | None = None
    """The cap as a number of lots."""
    most_mhz: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """The cap in megahertz."""
    bidders: _Names | None = None
    """The bidders to which it applies, each on its own. By default, all."""
    per_region: bool = True
    """Whether it holds in each region separately. If not, the regions' lots are added up. A lot
    of no region is national, and counts in every region."""

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.most_lots is None) == (self.most_mhz is None):
            raise ValueError("give either most_lots or most_mhz")
        return self

    def label(self, region: str | None) -> str:
        limit = f"{self.most_lots} lots" if self.most_mhz is None else f"{self.most_mhz:g} MHz"
        bands = f" of {' and '.join(self.bands)}" if self.bands else ""
        return limit + bands + (f" in {region}" if region else "")


class SetAside(_Selection):
    """Lots for which only some bidders may bid. They have a price of their own."""

    lots: Annotated[int, Field(ge=1, le=MOST_LIKE_LOTS)]
    """How many are set aside, of each chosen band in each chosen region."""
    bidders: _Names
    """Who may bid for them. They may bid for the open lots too."""

    def by_entry(self, lots: Sequence[Lot]) -> dict[int, int]:
        """How many lots of each chosen entry are set aside."""
        groups: dict[object, list[int]] = defaultdict(list)
        for number in self.chosen(lots):
            lot = lots[number]
            groups[(lot.band, lot.region) if lot.band else number].append(number)
        found: dict[int, int] = {}
        for first, *others in groups.values():
            counts = {number: lots[number].count for number in (first, *others)}
            if others and sum(counts.values()) != self.lots:
                raise InputError(
                    f"{lots[first].name} and {lots[others[0]].name} are both of the band "
                    f"{lots[first].band}, so it is unclear which lots to set aside; make them one "
                    "entry with a `count`, or give those to be set aside a band of their own"
                )
            found |= counts if others else {first: self.lots}
        return found


class AuctionRules(Schema):
    increment: Annotated[float, Field(ge=0, le=10)] = 0.05
    """The share by which a price rises from one round to the next."""
    least_increment: Money = 0.0
    """The least amount by which a price rises."""
    most_rounds: Annotated[int, Field(ge=1, le=10_000)] = 200
    """The most rounds of rising prices. If bidding is still going on then, the result says so:
    `smra` sells to the standing high bids, `clock` serves those still bidding in a random order,
    and `cca` goes on to its supplementary round."""
    activity_rule: ActivityRule | None = None
    """`eligibility`: a bidder's points fall to those it bids for, and never rise.
    `revealed-preference`: under `cca`, its clock bids also cap its supplementary bids. By default,
    the second for `cca` and the first otherwise."""
    activity_share: Annotated[float, Field(ge=0.01, le=1)] = 1.0
    """The share of its points that a bidder must use in a round to keep them all."""
    caps: Annotated[tuple[Cap, ...], Field(max_length=1000)] = ()
    """Limits on what one bidder may hold."""
    set_asides: Annotated[tuple[SetAside, ...], Field(max_length=1000)] = ()
    """Lots that are kept for some bidders."""
    disclosure: Disclosure = "demand"
    """What all bidders are told besides prices: each product's exact excess `demand`, that excess
    `rounded` up to a multiple of `disclosure_step`, or with `prices` nothing."""
    disclosure_step: Annotated[int, Field(ge=1, le=10**6)] = 4
    """In lots."""
    supplementary: Supplementary = "best"
    """The package bids that bidders add under `cca`, unless they say otherwise: `none`; `raised`,
    each clock package at its value; or `best`, also the 100 most profitable at the last prices."""
    most_package_bids: Annotated[int, Field(ge=1, le=10_000)] = 500
    """The most supplementary bids that one bidder may make."""
    payment_rule: Literal["core", "vcg", "pay-as-bid"] = "core"
    """For the packages of `cca`, and for positions in every format."""
    assignment: bool = True
    """Whether winners of like lots then bid for their positions in the band."""
    unsold: Literal["anywhere", "bottom", "top"] = "anywhere"
    """Where in a band its unsold lots lie, which stay together."""
    work_limit: Annotated[float, Field(gt=0, le=1e6)] = 20.0
    """The most work for one search, such as for the winners of `cca`. One unit takes about a
    second. At this limit it stops and reports its gap. Core prices may take ten times as much."""

    def rulebook(
        self, format: Format, lots: Sequence[Lot], bidders: Mapping[str, BidderTerms]
    ) -> Rulebook:
        """Checks the rules against the lots and the bidders, which are numbered in this order."""
        names = tuple(bidders)
        require_unique((lot.name for lot in lots), "lot")
        self._require_within_limits(format, lots, len(names))
        products = self._products(lots, names)
        listed = [lots[category] for category in products.category.tolist()]
        start = to_micro([_start_price(lot) for lot in listed])
        self._require_rising_prices(listed, start, int(products.supply.sum()))
        points = np.array([lot.points for lot in listed], np.int64)
        usual: ActivityRule = "revealed-preference" if format == "cca" else "eligibility"
        return Rulebook(
            format=format,
            bidders=names,
            categories=tuple(lot.name for lot in lots),
            lots=np.array([lot.count for lot in lots], np.int64),
            products=products.names,
            category=products.category,
            supply=products.supply,
            points=points,
            reserve=to_micro([lot.reserve_price for lot in listed]),
            start_price=start,
            least_increment=max(int(to_micro(self.least_increment)), 1),
            may_bid=products.may_bid,
            most_lots=_at_most(products.supply.sum(), [b.lot_limit for b in bidders.values()]),
            caps=self._caps(lots, products.category, names),
            eligibility=_at_most(
                points @ products.supply, [b.eligibility for b in bidders.values()]
            ),
            increment=self.increment,
            most_rounds=self.most_rounds,
            activity_rule=self.activity_rule or usual,
            activity_share=self.activity_share,
            disclosure=self.disclosure,
            disclosure_step=self.disclosure_step,
            most_package_bids=self.most_package_bids,
            payment_rule=self.payment_rule,
            assignment=self.assignment,
            unsold=self.unsold,
            work_limit=self.work_limit,
        )

    def _require_within_limits(self, format: Format, lots: Sequence[Lot], bidders: int) -> None:
        if not 1 <= len(lots) <= MOST_CATEGORIES:
            raise InputError(
                f"lots: an award takes from 1 to {MOST_CATEGORIES:,} entries, not {len(lots):,}; "
                "like lots can share one, with `count`"
            )
        if not 1 <= bidders <= MOST_BIDDERS:
            raise InputError(f"an award takes from 1 to {MOST_BIDDERS:,} bidders, not {bidders:,}")
        widest = max(lots, key=lambda lot: lot.count)
        if (cells := bidders * len(lots) * widest.count) > MOST_CELLS:
            raise InputError(
                f"bidders, entries of lots and the largest count multiply to {cells:,}, and the "
                f"limit is {MOST_CELLS:,}; use fewer regions or wider lots"
            )
        if format == "cca" and (kept := bidders * len(lots) * self.most_rounds) > MOST_REMEMBERED:
            raise InputError(
                f"bidders, entries of lots and most_rounds multiply to {kept:,}, and the limit "
                f"for cca is {MOST_REMEMBERED:,}; lower most_rounds, or use the clock format"
            )
        if self.assignment and min(widest.count, bidders) > MOST_WINNERS:
            raise InputError(
                f"{widest.name} could have {min(widest.count, bidders)} winners, and the "
                f"assignment stage can place {MOST_WINNERS}; split it, or set assignment to false"
            )

    def _require_rising_prices(self, lots: Sequence[Lot], start: Ints, supply: int) -> None:
        if start.max() > (highest := UNLIMITED // supply):
            raise InputError(
                f"with {supply:,} lots a price can be at most {highest / MICRO:.3g}; "
                "use a larger unit of money"
            )
        if self.least_increment * MICRO >= 1:
            return
        if not self.increment:
            raise InputError("prices could not rise; give an increment or a least_increment")
        if start.min() * self.increment < 1:
            name = lots[int(start.argmin())].name
            raise InputError(
                f"the price of {name} starts at {start.min() / MICRO:g}, so it could not rise by a "
                "share; give it a start_price or a reserve_price, or set least_increment"
            )

    def _products(self, lots: Sequence[Lot], bidders: tuple[str, ...]) -> "_Products":
        names, category = [lot.name for lot in lots], list(range(len(lots)))
        supply = [lot.count for lot in lots]
        may_bid, taken = [np.ones(len(bidders), bool)] * len(lots), set()
        for number, rule in enumerate(self.set_asides):
            with naming(f"set_asides.{number}"):
                favoured = _among(rule.bidders, bidders)
                for chosen, kept in rule.by_entry(lots).items():
                    name, count = lots[chosen].name, lots[chosen].count
                    if chosen in taken:
                        raise InputError(f"{name} already has a set-aside, and can have only one")
                    if kept > count:
                        raise InputError(f"{name} has {count} lots, so not {kept} to set aside")
                    taken.add(chosen)
                    if kept == count:
                        may_bid[chosen] = favoured
                        continue
                    supply[chosen] -= kept
                    names.append(f"{name} (set aside)")
                    category.append(chosen)
                    supply.append(kept)
                    may_bid.append(favoured)
        require_unique(names, "lot")
        return _Products(tuple(names), np.array(category), np.array(supply), np.stack(may_bid, 1))

    def _caps(self, lots: Sequence[Lot], category: Ints, bidders: tuple[str, ...]) -> Caps:
        names, start, products, weights, rooms = [], [0], [], [], []
        for number, cap in enumerate(self.caps):
            by_region: dict[str | None, list[int]] = defaultdict(list)
            with naming(f"caps.{number}"):
                limit = cap.most_lots if cap.most_mhz is None else round(cap.most_mhz * 1000)
                room = np.where(_among(cap.bidders or bidders, bidders), limit or 0, UNLIMITED)
                chosen = cap.chosen(lots, with_national=True)
                for product in np.flatnonzero(np.isin(category, chosen)).tolist():
                    lot = lots[int(category[product])]
                    by_region[lot.region if cap.per_region else None].append(product)
                national = by_region.pop(None, []) if any(by_region) else []
                for region, own in by_region.items():
                    members = sorted(own + national)
                    names.append(cap.label(region))
                    products += members
                    weights += [_weight(cap, lots[each]) for each in category[members].tolist()]
                    start.append(len(products))
                    rooms.append(room)
        entries = (np.array(each, np.int64) for each in (start, products, weights))
        by_bidder = np.array(rooms, np.int64).reshape(len(names), len(bidders)).T.copy()
        return Caps(tuple(names), next(entries), next(entries), next(entries), by_bidder)


class _Products(NamedTuple):
    names: tuple[str, ...]
    category: Ints
    supply: Ints
    may_bid: Bools


def _start_price(lot: Lot) -> float:
    return lot.reserve_price if lot.start_price is None else lot.start_price


def _at_most(whole: Ints | np.integer, limits: list[int | None]) -> Ints:
    return np.minimum([UNLIMITED if limit is None else limit for limit in limits], whole)


def _among(chosen: Sequence[str], bidders: tuple[str, ...]) -> Bools:
    require_known(chosen, bidders, "bidder")
    return np.isin(bidders, chosen)


def _weight(cap: Cap, lot: Lot) -> int:
    if cap.most_mhz is None:
        return 1
    if lot.width_mhz is None:
        raise InputError(f"a cap in megahertz needs the width_mhz of {lot.name}")
    return round(lot.width_mhz * 1000)
