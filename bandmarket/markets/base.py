"""What a market is made of. The round, the store and the runtimes know no more than this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from bandmarket.agents.base import Agent
from bandmarket.agents.strategies.observation import Role
from bandmarket.broker.house import ClearingHouse
from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.errors import InputError
from bandmarket.markets.handover import Forecast, Holding, Spectrum
from bandmarket.markets.part import Part, SomeIslands
from bandmarket.markets.size import Size
from bandmarket.protocols.rows import Layout, Rows, Tables, Vocabulary
from bandmarket.scenario.choices import StrategyChoice
from bandmarket.scenario.members import Member, Section, Trader
from bandmarket.scenario.world import World

Totals = dict[str, Any]
"""Numbers or arrays that add up over rounds. Whole numbers add up the same in any batches."""


@dataclass(frozen=True)
class Seat:
    """One agent, or one region of it, in one market: the unit that is placed on an actor."""

    agent: str
    """The agent's name."""
    kind: str
    """The field of the market's settings that lists it, such as `buyers`."""
    member: Member
    """Its entry in that list."""
    region: int = 0
    work: float = 1.0
    """About how many microseconds a round takes it, for balancing actors."""

    @property
    def strategy(self) -> StrategyChoice | None:
        return getattr(self.member, "strategy", None)


class Market(ABC):
    """A market's parts, put together. It keeps nothing from round to round.

    The constructor may check the settings against the world, and raise InputError.
    """

    settings: ClassVar[type[Section]]
    """What a scenario says of the market."""
    vocabulary: Vocabulary
    """Its messages, which are also its tables."""
    roles: ClassVar[Mapping[str, Role]] = {}
    """What strategies decide, by the field of the settings that lists their agents."""
    labels: Mapping[str, Sequence[str]] = {}
    """Lists of names that columns stand for, beside `agent` and `island`."""
    measures: Sequence[Layout] = ()
    """The tables that `measure` works out."""
    nouns: ClassVar[Mapping[str, str]] = {}
    """What the report calls one agent, by the field that lists it."""
    comes_first: ClassVar[bool] = False
    """Whether it is played alone and before all others, in rounds of bidding in which no time
    passes, until a clearing `closes` it. Its money is not scaled by `value_minutes`."""
    most_rounds: int = 10_000
    """If it comes first: the run fails if it has not closed after this many rounds."""
    spectrum: Sequence[Spectrum] = ()
    """If it comes first: the bands that it hands to later markets."""
    term_minutes: float | None = None
    """If it comes first: how long its licences last. By default, as long as the run."""

    # The class that writes a built-in market's part of the report, as `MODULE:CLASS`.
    view: str | None = None
    # The user's code on which outcomes depend, if there is any.
    plug_in: str | None = None
    # In the order of the section's agents, an agent's regions together and from 0 up.
    seats: Sequence[Seat]
    # For `labels` that stand for places: an island in the same zone as each.
    island_of_label: Mapping[str, Ints] = {}
    # The awards whose rows rise by place alone, and not by agent first.
    awards_by_place: Collection[str] = ()

    def __init__(self, section: Any, world: World) -> None:
        """Keeps both, as `self.section` and `self.world`, and gives each agent a seat."""
        self.section, self.world = section, world
        self.seats = []
        for kind, member in section.by_kind():
            if isinstance(member, Trader) and not member.strategy and kind in self.roles:
                usual = StrategyChoice(name=next(iter(self.roles[kind].built_in), ""))
                member = member.model_copy(update={"strategy": usual})
            self.seats += [Seat(name, kind, member) for name in member.names]

    @classmethod
    def size(cls, section: Any, world: World) -> Size:
        # Asked before the constructor, so it must take little time and memory itself.
        agents = sum(member.count for member in section.members())
        return Size(5000 * agents, 1e-4 * agents, f"{agents:,} agents")

    def doubts(self) -> list[str]:
        """Warnings about settings that run, but may not say what their author meant."""
        return []

    @property
    def earnings(self) -> str:
        # The table whose `value_micro` is the true value that each agent got.
        (name,) = valued_tables([*self.vocabulary.records, *self.measures])
        return name

    @abstractmethod
    def agent(self, seat: Seat) -> Agent:
        """A new agent, for the participant that `seat` describes."""

    @abstractmethod
    def house(self) -> ClearingHouse:
        """A new clearing house, the object that turns orders into awards and payments."""

    def violations(self, tables: Tables) -> list[str]:
        """For the audit: the rules that one stored round breaks, judged without the mechanism.

        A market that comes first is given all its stored rounds at once.
        """
        return []

    def measure(self, tables: Tables) -> Tables:
        """What follows from several agents' private records, which the broker may not see.

        `tables` covers one or more whole rounds, and its rows have `round`, as must the result's.
        """
        return {}

    def totals(self, tables: Tables) -> Totals:
        """Numbers or arrays, by name, for some whole rounds. The run adds them up."""
        return {}

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        """The market's own part of the summary: numbers, or a mapping from agent to number."""
        return {}

    def hand_over(self, totals: Totals) -> Sequence[Holding]:
        """If it comes first: who holds what, from the totals of all its rounds."""
        return ()

    def check_spectrum(self, spectrum: Spectrum) -> None:
        """Raises InputError unless its agents could use this band, if they won it earlier."""
        raise InputError("it cannot use spectrum that was won in an earlier market")

    def forecast(
        self, agent: str, spectrum: Spectrum, lots: int, minutes: float
    ) -> Forecast | None:
        """What up to `lots` of a band would be worth to an agent over that time, if it can tell.

        They are its true values, so only that agent may be told them.
        """
        return None

    def with_holdings(self, holdings: Sequence[Holding]) -> "Market":
        """This market, or a new one, in which the agents have what they won earlier."""
        return self

    def zones(self) -> Ints | str:
        """A number for each island: those with the same number are never cleared apart.

        Or else the reason why the market is cleared whole, as it is by default.
        """
        return "it declares no zones"

    def part(self, inside: Bools) -> Part:
        # For the zone of these islands.
        return SomeIslands(self, inside)

    def own_state(self, whole: dict[str, Any]) -> dict[str, Any]:
        return whole

    def islands_of(self, seat: Seat) -> Ints | None:
        # Where it trades, if that is known.
        return None

    def agent_maker(self, seat: Seat) -> Callable[[], Agent]:
        # This is what a host is sent, so it should hold no more of the map than the seat needs.
        return partial(self.agent, seat)

    def faults_of_first_release(self) -> list[str]:
        # What release 0.1 is known to have got wrong in a run of these settings.
        return []

    def holdings(self, tables: Tables) -> Rows | None:
        # For maps, from the awards: `round`, `agent`, `island`, and the `units` held there.
        for layout in self.vocabulary.awards:
            columns = {c.name: c for c in layout.columns if not c.is_list}
            if "units" in columns and "island" in columns and columns["island"].labels == "island":
                return tables[layout.name]
        return None


def valued_tables(layouts: Iterable[Layout]) -> list[str]:
    return [layout.name for layout in layouts if "value_micro" in layout.arrays]
