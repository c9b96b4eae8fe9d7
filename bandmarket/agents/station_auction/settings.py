"""What a scenario says of a station operator and of the channels that it runs."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from bandmarket.common.validation import (
    Kilohertz,
    Name,
    Schema,
    require_unique,
)
from bandmarket.scenario.choices import StrategyChoice
from bandmarket.scenario.geography import Island
from bandmarket.scenario.members import Coverage, Member
from bandmarket.scenario.periods import PER_PERIOD

MOST_STATIONS = 500_000
_KHZ_PER_CIRCUIT = 25
_Premium = Annotated[float, Field(ge=0, le=100)]
_Spread = Annotated[float, Field(ge=0, le=2)]


class ChannelType(Schema):
    """A bare number is the width."""

    width_khz: Kilohertz
    """Channel c of this type covers [cw, (c + 1)w) of the band."""
    circuits: Annotated[int, Field(ge=1, le=10**8)] | None = None
    """The calls that one channel carries at a time. By default, one for every 25 kHz."""

    @model_validator(mode="before")
    @classmethod
    def _from_width(cls, given: Any) -> Any:
        return {"width_khz": given} if isinstance(given, int | float | str) else given

    @property
    def capacity(self) -> int:
        return self.circuits or max(int(self.width_khz // _KHZ_PER_CIRCUIT), 1)


class Site(Island):
    """A listed station. It is placed and weighted as an island is, and must have a position."""

    name: Name
    """Unique among its operator's stations."""

    @model_validator(mode="after")
    def _has_one_position(self) -> Self:
        given = [value is not None for value in (self.x_km, self.y_km, self.lon, self.lat)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give x_km and y_km, or lon and lat")
        return self


class SuperChannels(Schema):
    channel_type: Name
    """The type of the channels."""
    channels: Annotated[int, Field(ge=2, le=1000)] = 2
    """A station that needs this many or more bids for this many side by side, all or nothing."""
    premium: _Premium = 0.2
    """What being side by side adds to their value, as a share of it."""


class Packages(Schema):
    channel_type: Name
    """The type of the channels."""
    stations: Annotated[int, Field(ge=2, le=1000)] = 3
    """Groups of this many nearby stations bid for a first channel each, all or nothing."""
    premium: _Premium = 0.2
    """What unbroken coverage adds to their value, as a share of it."""


_Placement = Annotated[
    Annotated[int, Field(ge=1, le=MOST_STATIONS, strict=True), Tag("count")]
    | Annotated[tuple[Site, ...], Field(min_length=1, max_length=MOST_STATIONS), Tag("list")],
    Discriminator(lambda given: "list" if isinstance(given, list | tuple) else "count"),
]


class StationOperator(Member):
    stations: _Placement | None = None
    """A list of sites, or how many to scatter at random. By default, one on each of `islands`."""
    islands: Coverage = None
    """Without `stations`: a list, or a mapping to its relative load on each. By default, all."""
    load_erlangs: dict[Name, Annotated[float, Field(ge=0, le=1e6)]] | None = None
    """A station's load for each channel type that it uses, when its weight and its profile are 1.
    By default, half of a channel's circuits for every type."""
    profile: Name = "business"
    """How the load moves through the day."""
    station_spread: _Spread = 0.4
    """The standard deviation of the logarithm of load, from station to station."""
    round_spread: _Spread = 0.1
    """The same, from round to round."""
    value_per_erlang: Annotated[float, Field(gt=0, le=1e6), PER_PERIOD] = 0.1
    """What an erlang carried for `value_minutes` is worth."""
    target_blocking: Annotated[float, Field(ge=1e-12, lt=1)] = 0.02
    """A station bids for no more channels than it takes to meet this."""
    most_channels: Annotated[int, Field(ge=1, le=2000)] = 16
    """The most channels of one type that a station can use."""
    super_channels: SuperChannels | None = None
    """Bids for adjacent channels at a station."""
    packages: Packages | None = None
    """Bids for channels across stations, of another type than `super_channels`."""
    strategy: StrategyChoice = StrategyChoice(name="shading")
    """How it bids. Winners pay their bids, so `truthful` makes next to no profit."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.stations is not None and self.islands is not None:
            raise ValueError("give `stations` or `islands`, not both")
        if isinstance(self.stations, tuple):
            require_unique((site.name for site in self.stations), "station")
        if self.load_erlangs == {}:
            raise ValueError("load_erlangs: name at least one channel type")
        wide, spread = self.super_channels, self.packages
        if wide and spread and wide.channel_type == spread.channel_type:
            raise ValueError("give super_channels and packages different channel types")
        if wide and wide.channels > self.most_channels:
            raise ValueError(f"super_channels: raise most_channels to at least {wide.channels}")
        return self
