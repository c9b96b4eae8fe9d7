"""A scenario checked whole and worked out: all that any process needs to play its part."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from bandmarket.agents.strategies.catalogue import Strategy, find_strategy
from bandmarket.common.errors import InputError, RunError, suggest
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import validate
from bandmarket.markets import MARKETS
from bandmarket.markets.base import Market, Seat
from bandmarket.markets.handover import Handover
from bandmarket.markets.part import measured
from bandmarket.markets.plug_in.description import DescribedMarket, Description
from bandmarket.markets.plug_in.loading import LoadedMarket
from bandmarket.markets.schema import Scenario
from bandmarket.markets.size import require_affordable
from bandmarket.protocols.common import BROKER, COMMON_LAYOUTS
from bandmarket.protocols.ordering import Ordering, place_of
from bandmarket.protocols.rows import Layout, Tables
from bandmarket.scenario.clock import MINUTES_PER_DAY
from bandmarket.scenario.loading import Draft
from bandmarket.scenario.members import Section
from bandmarket.scenario.world import World


@dataclass(frozen=True)
class Recipe:
    """All that decides a run, in a form that needs no file and crosses to any process."""

    scenario: Scenario
    code: UserCode
    handover: Handover | None = field(default=None, kw_only=True)

    def plan(self, is_heard: bool = True) -> "Plan":
        """The user's modules are imported anew, so that no run sees another's globals."""
        code = deepcopy(self.code)
        code.output.is_heard = is_heard
        return Plan(self.scenario, code, handover=self.handover).with_strategies()


class Plan:
    """Without `code`, no user's code runs, and `descriptions` stand for users' markets.

    If a market comes first, this is the plan of its bidding alone, and `later` is that of the
    other markets, as yet without their holdings. With a `handover`, it is theirs, ready to play.
    """

    def __init__(
        self,
        scenario: Scenario,
        code: UserCode | None = None,
        descriptions: Mapping[str, Any] | None = None,
        is_new: bool = False,
        handover: Handover | None = None,
        skips_bidding: bool = False,
    ) -> None:
        self.scenario, self.code, self.runs_plug_ins = scenario, code or UserCode(), bool(code)
        self.inputs: dict[str, str] = {}
        self.handover = handover
        entries = _entries(scenario, code, descriptions or {})
        first = [name for name, entry in entries.items() if entry.comes_first]
        if len(first) > 1:
            raise InputError(f"{' and '.join(first)} each come first, and only one can; keep one")
        self.is_bidding = bool(first) and not (handover or skips_bidding)
        self.later: Plan | None = None
        later_markets: dict[str, Market] | None = {} if self.is_bidding else None
        if self.is_bidding and len(entries) > 1:
            self.later = Plan(scenario, code, descriptions, is_new, skips_bidding=True)
            later_markets = self.later.markets
        sections = {n: e.section for n, e in entries.items() if e.comes_first == self.is_bidding}
        self.world = World(scenario, sections, code, later_markets)
        self.world.follows_bidding = bool(first) and not self.is_bidding
        if is_new:  # a run that was stored opens whatever its size
            kinds = {name: entries[name].kind for name in scenario.sections}
            require_affordable(
                {n: kinds.get(n, Market).size(own, self.world) for n, own in sections.items()}
            )
        self.markets: dict[str, Market] = _build_markets(
            scenario, entries, self.world, code, handover
        )
        if self.is_bidding:
            self._prepare_bidding(first[0])
        self.warnings: list[str] = []
        self.seats = [(name, seat) for name, m in self.markets.items() for seat in m.seats]
        self.vocabularies = {name: market.vocabulary for name, market in self.markets.items()}
        self.layouts: dict[str, Layout] = {layout.name: layout for layout in COMMON_LAYOUTS}
        self.labels: dict[str, Sequence[str]] = {
            "agent": [*self.world.agents, BROKER],
            "island": self.world.islands.names,
            "market": list(self.markets),
        }
        for name, market in self.markets.items():
            layouts = {t.name: t for t in self.tables_of(name)}
            if taken := (layouts.keys() & self.layouts) | (market.labels.keys() & self.labels):
                raise InputError(
                    f"{self.field_of(name)}: the run already has a table or labels called "
                    f"{min(taken)!r}; give the market's own another name"
                )
            self.layouts |= layouts
            self.labels |= market.labels
        self._strategies: dict[tuple[str, str], Strategy] = {}
        self._same_strategy: dict[tuple[str, str, str], tuple[str, ...]] = {}

    def _prepare_bidding(self, name: str) -> None:
        market, scenario = self.markets[name], self.scenario
        self.world.clock = replace(self.world.clock, rounds=market.most_rounds)
        if not self.later:
            return
        for band in market.spectrum:
            where = f"{self.field_of(name)}: the band {band.name} is for the market {band.market}"
            if band.market not in self.later.markets:
                hint = suggest(band.market, self.later.markets)
                raise InputError(f"{where}, which this scenario does not have: {hint}")
            try:
                self.later.markets[band.market].check_spectrum(band)
            except InputError as error:
                raise InputError(f"{where}, but {error}") from None
        run_minutes = scenario.rounds * scenario.round_minutes
        if market.term_minutes and run_minutes > market.term_minutes * (1 + 1e-9):
            raise InputError(
                f"{self.field_of(name)}: its licences last {market.term_minutes:,g} minutes, and "
                f"the run {run_minutes:,g}; lengthen the term, or run fewer rounds"
            )

    @property
    def stages(self) -> list["Plan"]:
        return [self, self.later] if self.later else [self]

    def stage_of(self, market: str) -> "Plan":
        return next(stage for stage in self.stages if market in stage.markets)

    def with_handover(self, handover: Handover) -> "Plan":
        """The plan of the markets that follow the bidding, with their holdings in place."""
        plan = Plan(self.scenario, self.code, handover=handover).with_strategies()
        own = self.stages[-1]
        if (plan.layouts, plan.labels) != (own.layouts, own.labels):
            raise RunError("`with_holdings` must leave a market's tables and labels as they were")
        return plan

    @property
    def first_digest(self) -> str:
        """The chain of hashes goes on from the bidding."""
        return self.handover.digest if self.handover else ""

    def is_over(self, rounds: int, is_closed: bool) -> bool:
        return is_closed if self.is_bidding else rounds >= self.scenario.rounds

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.scenario, self.code, handover=self.handover)

    @classmethod
    def of(cls, draft: Draft, code: UserCode | None = None) -> "Plan":
        """Check everything that can be checked before round one, the user's code included."""
        try:
            return cls._checked(draft, code)
        except InputError as error:
            if "award" not in draft.document:
                raise
            from bandmarket.readers.item_lines import with_lines

            message = with_lines(str(error), Path(draft.source), draft.changed_keys, "award")
            raise InputError(message) from None

    @classmethod
    def _checked(cls, draft: Draft, code: UserCode | None) -> "Plan":
        scenario = validate(Scenario, draft.document, draft.source, draft.inputs)
        code = code or UserCode()
        try:
            filled_in = {
                name: LoadedMarket.of(name, choice, code, draft.inputs).filled_in()
                for name, choice in scenario.markets.items()
            }
            if filled_in:
                scenario = scenario.model_copy(update={"markets": filled_in})
            plan = cls(scenario, code, is_new=True).with_strategies()
        except InputError as error:
            raise InputError(f"{draft.source}: {error}") from None
        plan.warnings += _doubts_about_periods(scenario, draft)
        if plan.is_bidding and not plan.later and "rounds" in draft.changed_keys:
            plan.warnings.append(
                "rounds has no effect: it counts rounds in which time passes, and this scenario "
                f"has only the bidding of {', '.join(plan.markets)}, which goes on until it closes"
            )
        days = scenario.rounds * scenario.round_minutes / MINUTES_PER_DAY
        if plan.later and abs(days - round(days)) > 1e-9:
            plan.warnings.append(
                "payments for licences are spread evenly over their term, but what spectrum earns "
                "follows the time of day; run whole days before you compare revenue or profit"
            )
        for stage in plan.stages:
            plan.warnings += [text for market in stage.markets.values() for text in market.doubts()]
            stage.inputs = draft.inputs.fingerprints
        return plan

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_strategies": {}}  # users' functions travel as source, in `code`

    def for_shipping(self) -> "Plan | Recipe":
        """Instances of a user's classes cannot be pickled, so each actor makes them again."""
        return self.recipe if self.scenario.markets else self

    @property
    def descriptions(self) -> dict[str, Any]:
        return {
            name: market.description.model_dump(mode="json", exclude=_unless_first(market))
            for stage in self.stages
            for name, market in stage.markets.items()
            if isinstance(market, DescribedMarket)
        }

    def written_section(self, market: str) -> Section:
        """As the scenario has it: the market's own copy has its money for a round."""
        if choice := self.scenario.markets.get(market):
            return LoadedMarket.of(market, choice, self.code).section
        return self.scenario.sections[market]

    def field_of(self, market: str) -> str:
        """The dotted key of a market's settings."""
        return f"markets.{market}" if market in self.scenario.markets else market

    def with_strategies(self) -> "Plan":
        for market, seat in self.seats:
            self.strategy(market, seat)
        if self.later:
            self.later.with_strategies()
        return self

    def strategy(self, market: str, seat: Seat) -> Strategy | None:
        if seat.strategy is None:
            return None
        key = market, seat.member.name
        if key not in self._strategies:
            role = self.markets[market].roles[seat.kind]
            try:
                self._strategies[key] = find_strategy(seat.strategy, role, self.code)
            except InputError as error:
                key_of = f"{self.field_of(market)}.{seat.kind}.{seat.member.name}.strategy"
                raise InputError(f"{key_of}: {error}") from None
        return self._strategies[key]

    def same_strategy_as(self, market: str, seat: Seat) -> tuple[str, ...]:
        """The agents of a seat's kind that play its strategy."""
        if not self._same_strategy:
            groups = defaultdict(list)
            for name, other in self.seats:
                if other.strategy and other.region == 0:
                    groups[name, other.kind, other.strategy.name].append(other.agent)
            self._same_strategy = {key: tuple(agents) for key, agents in groups.items()}
        return self._same_strategy[market, seat.kind, seat.strategy.name] if seat.strategy else ()

    def tables_of(self, market: str) -> list[Layout]:
        return [*self.vocabularies[market].layouts, *self.markets[market].measures]

    @cached_property
    def orderings(self) -> dict[str, Ordering]:
        """By table, for the markets that are cleared in zones."""
        orderings = {}
        for name, market in self.markets.items():
            agents = list(dict.fromkeys(self.world.agent_numbers[s.agent] for s in market.seats))
            ranks = np.zeros(len(self.world.agents), np.int64)
            ranks[agents] = np.arange(len(agents))
            for table in self.tables_of(name):
                by_agent = table.by_agent and table.name not in market.awards_by_place
                orderings[table.name] = Ordering(place_of(table), ranks if by_agent else None)
        return orderings

    def measured(self, tables: Tables) -> Tables:
        return measured(self.markets.values(), tables)

    def plug_in_seats(self, numbers: Sequence[int]) -> list[int]:
        """Those of some seats whose strategy is not built in."""
        chosen = ((number, *self.seats[number]) for number in numbers)
        return [
            number
            for number, market, seat in chosen
            if seat.strategy
            and (
                market in self.scenario.markets
                or seat.strategy.name not in self.markets[market].roles[seat.kind].built_in
            )
        ]


def _unless_first(market: Market) -> set[str]:
    """Runs of earlier formats have no such field, and must still compare equal."""
    return set() if market.comes_first else {"comes_first"}


def _doubts_about_periods(scenario: Scenario, draft: Draft) -> Iterator[str]:
    usual = Scenario.model_fields["round_minutes"].default
    is_changed = scenario.round_minutes != usual or "round_minutes" in draft.changed_keys
    if is_changed and scenario.value_minutes is None:
        yield (
            "round_minutes is set and value_minutes is not, so values and prices are for one "
            "round whatever its length; set value_minutes to compare rounds of different lengths"
        )


class _Entry(NamedTuple):
    """A market of the scenario, before it is built."""

    section: Section
    kind: type[Market]
    loaded: LoadedMarket | None = None

    @property
    def comes_first(self) -> bool:
        return (self.section if isinstance(self.section, Description) else self.kind).comes_first


def _entries(
    scenario: Scenario, code: UserCode | None, descriptions: Mapping[str, Any]
) -> dict[str, _Entry]:
    entries = {n: _Entry(own, resolve_name(MARKETS[n])) for n, own in scenario.sections.items()}
    for name, choice in scenario.markets.items():
        if code:
            loaded = LoadedMarket.of(name, choice, code)
            entries[name] = _Entry(loaded.section, loaded.kind, loaded)
        else:
            source = f"the description of the market {name}"
            description = validate(Description, descriptions.get(name), source)
            entries[name] = _Entry(description, DescribedMarket)
    return entries


def _build_markets(
    scenario: Scenario,
    entries: Mapping[str, _Entry],
    world: World,
    code: UserCode | None,
    handover: Handover | None,
) -> dict[str, Market]:
    markets: dict[str, Market] = {}
    for name, section in world.sections.items():
        holdings = handover.holdings_in(name) if handover else []
        if loaded := entries[name].loaded:
            markets[name] = loaded.build(world, scenario.faults.deadline_s, holdings)
        elif isinstance(section, Description):
            markets[name] = DescribedMarket(section, scenario.markets[name].use or name)
        else:
            market = entries[name].kind(section, world)
            markets[name] = market.with_holdings(holdings) if holdings else market
            if code and market.plug_in:
                market.house()  # which loads the user's rule, and checks it
    return markets
