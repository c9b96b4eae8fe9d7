"""What the markets' sections of a scenario share: named agents, and their strategies."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bandmarket.common.validation import Name, Schema, require_unique

MOST_AGENTS = 200_000


class StrategyChoice(BaseModel):
    """A strategy's name, or a mapping of its `name` and its parameters."""

    model_config = ConfigDict(frozen=True, extra="allow", use_attribute_docstrings=True)

    name: str
    """A built-in or installed strategy, `FILE.py:NAME` or `MODULE:NAME`."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @field_validator("name")
    @classmethod
    def _anchor_file(cls, name: str, info: ValidationInfo) -> str:
        origin, _, attribute = name.rpartition(":")
        if name.endswith(".py"):
            raise ValueError(f"say which function or class of the file is meant: {name}:NAME")
        if info.context is None or not origin.endswith(".py"):
            return name
        return f"{info.context.locate(origin)}:{attribute}"

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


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
    name: Name
    """The agent's name. A name used in several markets is one account."""
    count: Annotated[int, Field(ge=1, le=MOST_AGENTS)] = 1
    """With more than 1, that many alike, named `NAME-1`, `NAME-2` and so on."""

    @property
    def names(self) -> list[str]:
        if self.count == 1:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]


class Section(Schema):
    """One market's part of a scenario."""

    @abstractmethod
    def members(self) -> Iterator[Member]: ...

    @property
    def agent_names(self) -> list[str]:
        return [name for member in self.members() for name in member.names]

    @model_validator(mode="after")
    def _has_distinct_agents(self) -> Self:
        agents = sum(member.count for member in self.members())
        if not 1 <= agents <= MOST_AGENTS:
            raise ValueError(f"a market needs from 1 to {MOST_AGENTS:,} agents, not {agents:,}")
        require_unique(self.agent_names, "agent")
        return self
