"""A scenario checked whole and worked out: all that any process needs to play its part."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import numpy as np

from bandmarket.agents.strategies.catalogue import Strategy, find_strategy
from bandmarket.common.errors import InputError
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import validate
from bandmarket.markets import MARKETS
from bandmarket.markets.base import Market, Seat
from bandmarket.markets.part import measured
from bandmarket.markets.plug_in.description import DescribedMarket, Description
from bandmarket.markets.plug_in.loading import LoadedMarket
from bandmarket.markets.schema import Scenario
from bandmarket.markets.size import require_affordable
from bandmarket.protocols.common import BROKER, COMMON_LAYOUTS
from bandmarket.protocols.ordering import Ordering, place_of
from bandmarket.protocols.rows import Layout, Tables
from bandmarket.scenario.loading import Draft
from bandmarket.scenario.members import Section
from bandmarket.scenario.world import World


@dataclass(frozen=True)
class Recipe:
    """All that decides a run, in a form that needs no file and crosses to any process."""

    scenario: Scenario
    code: UserCode

    def plan(self, is_heard: bool = True) -> "Plan":
        """The user's modules are imported anew, so that no run sees another's globals."""
        code = deepcopy(self.code)
        code.output.is_heard = is_heard
        return Plan(self.scenario, code).with_strategies()


class Plan:
    """Without `code`, no user's code runs, and `descriptions` stand for users' markets."""

    def __init__(
        self,
        scenario: Scenario,
        code: UserCode | None = None,
        descriptions: Mapping[str, Any] | None = None,
        is_new: bool = False,
    ) -> None:
        self.scenario, self.code, self.runs_plug_ins = scenario, code or UserCode(), bool(code)
        self.inputs: dict[str, str] = {}
        self.world, self.markets = _build_markets(scenario, code, descriptions or {}, is_new)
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

    @classmethod
    def of(cls, draft: Draft, code: UserCode | None = None) -> "Plan":
        """Check everything that can be checked before round one, the user's code included."""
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
        plan.warnings += [text for market in plan.markets.values() for text in market.doubts()]
        plan.inputs = draft.inputs.fingerprints
        return plan

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_strategies": {}}  # users' functions travel as source, in `code`

    def for_shipping(self) -> "Plan | Recipe":
        """Instances of a user's classes cannot be pickled, so each actor makes them again."""
        return Recipe(self.scenario, self.code) if self.scenario.markets else self

    @property
    def descriptions(self) -> dict[str, Any]:
        return {
            name: market.description.model_dump(mode="json")
            for name, market in self.markets.items()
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
                field = f"{self.field_of(market)}.{seat.kind}.{seat.member.name}.strategy"
                raise InputError(f"{field}: {error}") from None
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


def _doubts_about_periods(scenario: Scenario, draft: Draft) -> Iterator[str]:
    usual = Scenario.model_fields["round_minutes"].default
    is_changed = scenario.round_minutes != usual or "round_minutes" in draft.changed_keys
    if is_changed and scenario.value_minutes is None:
        yield (
            "round_minutes is set and value_minutes is not, so values and prices are for one "
            "round whatever its length; set value_minutes to compare rounds of different lengths"
        )


def _build_markets(
    scenario: Scenario, code: UserCode | None, descriptions: Mapping[str, Any], is_new: bool
) -> tuple[World, dict[str, Market]]:
    sections, own = dict(scenario.sections), {}
    markets: dict[str, Market] = {}
    for name, choice in scenario.markets.items():
        if code:
            own[name] = LoadedMarket.of(name, choice, code)
            sections[name] = own[name].section
        else:
            source = f"the description of the market {name}"
            sections[name] = validate(Description, descriptions.get(name), source)
    world = World(scenario, sections, code)
    if is_new:  # a run that was stored opens whatever its size
        kinds = {name: resolve_name(MARKETS[name]) for name in scenario.sections}
        require_affordable(
            {name: kinds.get(name, Market).size(s, world) for name, s in sections.items()}
        )
    for name, section in world.sections.items():
        if name in own:
            markets[name] = own[name].build(world, scenario.faults.deadline_s)
        elif isinstance(section, Description):
            markets[name] = DescribedMarket(section, scenario.markets[name].use or name)
        else:
            markets[name] = resolve_name(MARKETS[name])(section, world)
            if code and markets[name].plug_in:
                markets[name].house()  # which loads the user's rule, and checks it
    return world, markets
