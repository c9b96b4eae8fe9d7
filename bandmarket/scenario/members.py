"""What the markets' sections of a scenario share: named agents, and their strategies."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from bandmarket.common.validation import Name, Schema, require_unique
from bandmarket.protocols.common import BROKER
from bandmarket.scenario.choices import StrategyChoice

MOST_AGENTS = 200_000


def _weigh_equally(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given
    require_unique(map(str, given), "island")
    return dict.fromkeys(map(str, given), 1.0)


Coverage = Annotated[
    Annotated[dict[Name, Annotated[float, Field(ge=0, le=1e6)]], Field(min_length=1)] | None,
    BeforeValidator(_weigh_equally, json_schema_input_type=list[str] | dict[str, float] | None),
]
"""Islands as a list, or as a mapping to the agent's relative load on each. None is all."""


class Member(Schema):
    """An entry in a list of agents."""

    name: Name
    """The agent's name. A name used in several markets is one account."""
    count: Annotated[int, Field(ge=1, le=MOST_AGENTS)] = 1
    """With more than 1, that many alike, named `NAME-1`, `NAME-2` and so on."""

    @property
    def names(self) -> list[str]:
        if self.count == 1:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]

    def singly(self) -> list[Self]:
        """An entry for each of its agents."""
        return [self.model_copy(update={"name": name, "count": 1}) for name in self.names]


class Trader(Member):
    """A member that plays a strategy."""

    strategy: StrategyChoice | None = None
    """By default, the first that its role lists."""


class Section(Schema):
    """A market's settings. Its agents are those of the fields that list a kind of `Member`."""

    def by_kind(self) -> Iterator[tuple[str, Member]]:
        for kind, value in self:
            if isinstance(value, list | tuple):
                yield from ((kind, entry) for entry in value if isinstance(entry, Member))

    def members(self) -> Iterator[Member]:
        return (member for _, member in self.by_kind())

    @property
    def agent_names(self) -> list[str]:
        return [name for member in self.members() for name in member.names]

    @model_validator(mode="after")
    def _has_distinct_agents(self) -> Self:
        agents = sum(member.count for member in self.members())
        if not 1 <= agents <= MOST_AGENTS:
            raise ValueError(f"a market needs from 1 to {MOST_AGENTS:,} agents, not {agents:,}")
        require_unique(self.agent_names, "agent")
        if BROKER in self.agent_names:
            raise ValueError(f"the name {BROKER} is kept for the seller's account")
        return self
