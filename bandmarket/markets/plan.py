"""A scenario checked whole and worked out: all that any process needs to play its part."""

from collections import defaultdict
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any

from bandmarket.agents.strategies.catalogue import Strategy, find_strategy
from bandmarket.broker.exchange import Exchange
from bandmarket.common.errors import InputError
from bandmarket.common.spread import Spread, in_process
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import validate
from bandmarket.markets import MARKETS
from bandmarket.markets.base import Market, Seat
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.common import BROKER, COMMON_LAYOUTS
from bandmarket.protocols.rows import Layout, Tables
from bandmarket.scenario.loading import Draft
from bandmarket.scenario.world import World


class Plan:
    """Making one runs none of the user's strategies, so a stored run opens without them."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.world = World(scenario)
        self.code = UserCode()
        self.inputs: dict[str, str] = {}
        self.markets: dict[str, Market] = {
            name: resolve_name(MARKETS[name])(section, self.world)
            for name, section in scenario.sections.items()
        }
        self.seats = [(name, seat) for name, m in self.markets.items() for seat in m.seats]
        self.vocabularies = {name: market.vocabulary for name, market in self.markets.items()}
        self.layouts: dict[str, Layout] = {layout.name: layout for layout in COMMON_LAYOUTS}
        self.labels: dict[str, Sequence[str]] = {
            "agent": [*self.world.agents, BROKER],
            "island": self.world.islands.names,
            "market": list(self.markets),
        }
        for market in self.markets.values():
            self.layouts |= {t.name: t for t in market.vocabulary.layouts + market.measures}
            self.labels |= market.labels
        self._strategies: dict[tuple[str, str], Strategy] = {}
        self._same_strategy: dict[tuple[str, str, str], tuple[str, ...]] = {}

    @classmethod
    def of(cls, draft: Draft, code: UserCode | None = None) -> "Plan":
        """Check everything that can be checked before round one, strategies included."""
        scenario = validate(Scenario, draft.document, draft.source, draft.inputs)
        try:
            plan = cls(scenario)
            plan.load_strategies(code)
        except InputError as error:
            raise InputError(f"{draft.source}: {error}") from None
        plan.inputs = draft.inputs.fingerprints | plan.code.fingerprints
        return plan

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_strategies": {}}  # users' functions travel as source, in `code`

    def load_strategies(self, code: UserCode | None = None) -> None:
        self.code = code or self.code
        for market, seat in self.seats:
            self.strategy(market, seat)

    def strategy(self, market: str, seat: Seat) -> Strategy | None:
        if seat.strategy is None:
            return None
        key = market, seat.member.name
        if key not in self._strategies:
            role = self.markets[market].roles[seat.kind]
            try:
                self._strategies[key] = find_strategy(seat.strategy, role, self.code)
            except InputError as error:
                field = f"{market}.{seat.kind}.{seat.member.name}.strategy"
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

    def exchange(self, spread: Spread = in_process) -> Exchange:
        houses = {name: market.house() for name, market in self.markets.items()}
        return Exchange(houses, self.vocabularies, len(self.world.agents), spread)

    def measured(self, tables: Tables) -> Tables:
        """`tables`, with those that follow from the agents' private records."""
        for market in self.markets.values():
            tables = tables | market.measure(tables)
        return tables

    def plug_in_seats(self, numbers: Sequence[int]) -> list[int]:
        """Those of some seats whose strategy is not built in."""
        chosen = ((number, *self.seats[number]) for number in numbers)
        return [
            number
            for number, market, seat in chosen
            if seat.strategy
            and seat.strategy.name not in self.markets[market].roles[seat.kind].built_in
        ]
