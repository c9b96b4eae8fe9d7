"""What a market is made of. The round, the store and the runtimes know no more than this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from bandmarket.agents.base import Agent
from bandmarket.agents.strategies.observation import Role
from bandmarket.broker.house import ClearingHouse
from bandmarket.protocols.rows import Layout, Rows, Tables, Vocabulary
from bandmarket.scenario.members import Member, StrategyChoice
from bandmarket.scenario.world import World

Totals = dict[str, Any]
"""Numbers or arrays that add up over rounds. Whole numbers add up the same in any batches."""


@dataclass(frozen=True)
class Seat:
    """One agent, or one region of it, in one market: the unit that is placed on an actor."""

    agent: str
    kind: str
    """The key under which the market's section lists its member, such as `cdma`."""
    member: Member
    region: int = 0
    work: float = 1.0
    """About how many microseconds a round takes it, for balancing actors."""

    @property
    def strategy(self) -> StrategyChoice | None:
        return getattr(self.member, "strategy", None)


class Market(ABC):
    """Built once, before Ray starts, and then copied to every actor.

    The constructor checks the section against the world, and raises InputError.
    """

    vocabulary: ClassVar[Vocabulary]
    measures: ClassVar[tuple[Layout, ...]] = ()
    """Tables that `measure` works out."""
    earnings: ClassVar[str]
    """The table whose `value_micro` is the true value that each agent got."""
    roles: ClassVar[Mapping[str, Role]] = {}
    """By kind of seat, for the kinds that have a `strategy`."""
    nouns: ClassVar[Mapping[str, str]] = {}
    """By kind of seat, what the report calls one such agent."""
    view: ClassVar[str | None] = None
    """The `MODULE:CLASS` that writes its part of the report, if the plain one will not do."""

    seats: Sequence[Seat]
    """In the order of the section's agents, an agent's regions together and from 0 up."""
    labels: Mapping[str, Sequence[str]] = {}
    """The names that columns index, beside `agent`, `island` and `market`."""

    @abstractmethod
    def __init__(self, section: Any, world: World) -> None: ...

    @abstractmethod
    def agent(self, seat: Seat) -> Agent: ...

    @abstractmethod
    def house(self) -> ClearingHouse: ...

    def measure(self, tables: Tables) -> Tables:
        """What follows from several agents' private records, which the broker may not see.

        `tables` covers one or more whole rounds, and its rows have `round`, as must the result's.
        """
        return {}

    def totals(self, tables: Tables) -> Totals:
        """What `figures` needs of one or more whole rounds."""
        return {}

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        """The market's own part of the summary: numbers, or a mapping from agent to number."""
        return {}

    def holdings(self, tables: Tables) -> Rows | None:
        """For maps, from the awards: `round`, `agent`, `island`, and the `units` held there."""
        return None

    def violations(self, tables: Tables) -> list[str]:
        """For the audit: the rules that one stored round breaks, judged without the mechanism."""
        return []
