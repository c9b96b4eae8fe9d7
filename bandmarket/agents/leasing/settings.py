"""What a scenario says of a PNO or an SNO."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from bandmarket.common.validation import Name
from bandmarket.scenario.choices import StrategyChoice
from bandmarket.scenario.members import Coverage, Member
from bandmarket.scenario.periods import MoneyPerPeriod

_MOST_CHANNELS = 1_000_000


def _form(given: Any) -> str:
    return "by band type" if isinstance(given, dict) else "for all"


def _not_a_flag(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError(f"must be a number, not {str(given).lower()}")
    return given


_Count = Annotated[int, Field(ge=0, le=_MOST_CHANNELS), BeforeValidator(_not_a_flag)]
_Erlangs = Annotated[float, Field(ge=0, le=1e6), BeforeValidator(_not_a_flag)]
_Channels = Annotated[
    Annotated[_Count, Tag("for all")] | Annotated[dict[Name, _Count], Tag("by band type")],
    Discriminator(_form),
]
_Load = Annotated[
    Annotated[_Erlangs, Tag("for all")] | Annotated[dict[Name, _Erlangs], Tag("by band type")],
    Discriminator(_form),
]


class Operator(Member):
    islands: Coverage = None
    """Where it has cells: a list, or a mapping to its relative load on each. By default, all."""
    channels: _Channels
    """What it holds in each cell: one number for every band type, or a mapping by band type."""
    load: _Load
    """Erlangs on an island of weight 1, when its profile is at 1; in the form of `channels`."""
    profile: Name
    """How that load moves through the day."""
    burstiness: Annotated[float, Field(ge=0, le=1)] = 0.1
    """The standard deviation of the logarithm of a cell's load about its profile, each round."""
    holding_minutes: Annotated[float, Field(ge=0.001, le=1e6)] = 3.0
    """The mean length of a call."""
    target_blocking: Annotated[float, Field(ge=1e-12, lt=1)] = 0.01
    """The share of calls that it plans to lose at most."""
    value_per_erlang: MoneyPerPeriod = 80.0
    """The true value of carrying one erlang for `value_minutes`."""


class Pno(Operator):
    channels: _Channels = 30
    """What it holds in each cell: one number for every band type, or a mapping by band type."""
    load: _Load = 12.0
    """Erlangs on an island of weight 1, when its profile is at 1; in the form of `channels`."""
    profile: Name = "residential"
    """How that load moves through the day."""
    holdings: Literal["fixed", "merit"] = "fixed"
    """With `merit`, the merit market's award replaces `channels` once one has been posted."""
    quality: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The quality that it posts. Traffic on a leased channel of lower quality is worth less."""
    shadowing_db: Annotated[float, Field(ge=0, le=20)] = 4.0
    """The standard deviation of its channel gain, on which the strategy `paper` sets prices."""
    strategy: StrategyChoice = StrategyChoice(name="paper")
    """How it prices."""


class Sno(Operator):
    channels: _Channels = 4
    """What it holds in each cell: one number for every band type, or a mapping by band type."""
    load: _Load = 8.0
    """Erlangs on an island of weight 1, when its profile is at 1; in the form of `channels`."""
    profile: Name = "business"
    """How that load moves through the day."""
    sensing: Literal["calls", "true-load"] = "calls"
    """Whether it estimates its load from the calls that it has seen, or is told the truth."""
    latest_weight: Annotated[float, Field(gt=0, le=1)] = 0.6
    """The weight of the latest round's calls in that estimate."""
    budget: MoneyPerPeriod | None = None
    """The most to spend for `value_minutes`, per cell and band type. `min-cost` ignores it."""
    selling_price: MoneyPerPeriod | None = None
    """The paper's β, for `max-profit`. By default, it follows from the traffic to be gained."""
    strategy: StrategyChoice = StrategyChoice(name="min-cost")
    """How it buys."""
