"""What a host is sent: its own agents, and where their rows go. It holds no more of the map."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

from bandmarket.agents.base import Agent
from bandmarket.agents.strategies.catalogue import Strategy, find_strategy
from bandmarket.agents.strategies.observation import Role
from bandmarket.common.subsets import Steps
from bandmarket.common.user_code import UserCode
from bandmarket.markets.base import Seat
from bandmarket.protocols.rows import Layout, Vocabulary
from bandmarket.scenario.clock import Clock
from bandmarket.scenario.members import Trader
from bandmarket.scenario.schema import Faults

if TYPE_CHECKING:  # a host needs no market but its agents'
    from bandmarket.markets.plan import Plan


class SeatPlan(NamedTuple):
    number: int
    market: str
    seat: Seat
    make_agent: Callable[[], Agent]
    role: Role | None
    same_strategy: tuple[str, ...]
    link: int | None = 0
    """Which of its host's brokers it deals with; None if that depends on the row."""


@dataclass
class HostPlan:
    seats: Sequence[SeatPlan]
    seed: int
    clock: Clock
    faults: Faults
    code: UserCode
    vocabularies: Mapping[str, Vocabulary]
    own_markets: frozenset[str]
    """Those of the user."""
    link_of_place: Mapping[str, Steps] = field(default_factory=dict)
    """By table, if some seat deals with several brokers."""
    _strategies: dict[tuple[str, str], Strategy] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: "Plan", numbers: Sequence[int]) -> Self:
        seats = []
        for number in numbers:
            name, seat = plan.seats[number]
            market, same = plan.markets[name], plan.same_strategy_as(name, seat)
            # The member's other settings may list every island.
            bare = Trader.model_construct(name=seat.member.name, strategy=seat.strategy)
            maker, role = market.agent_maker(seat), market.roles.get(seat.kind)
            seats.append(SeatPlan(number, name, replace(seat, member=bare), maker, role, same))
        scenario, world = plan.scenario, plan.world
        return cls(
            seats, world.seed, world.clock, scenario.faults, plan.code, plan.vocabularies,
            frozenset(scenario.markets),
        )  # fmt: skip

    @property
    def layouts(self) -> dict[str, Layout]:
        return {t.name: t for words in self.vocabularies.values() for t in words.layouts}

    def strategy(self, own: SeatPlan) -> Strategy | None:
        if own.seat.strategy is None or own.role is None:
            return None
        if (key := (own.market, own.seat.member.name)) not in self._strategies:
            self._strategies[key] = find_strategy(own.seat.strategy, own.role, self.code)
        return self._strategies[key]
