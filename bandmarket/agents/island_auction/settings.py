"""What a scenario says of a CDMA or DVB network."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from bandmarket.common.validation import Name, Schema
from bandmarket.scenario.choices import StrategyChoice
from bandmarket.scenario.members import Coverage, Member
from bandmarket.scenario.periods import PER_PERIOD


class RateClass(Schema):
    kbps: Annotated[float, Field(gt=0, le=1e7)]
    """The data rate, in kbit/s."""
    share: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    """How common the class is, relative to the others."""


class Network(Member):
    willingness_to_pay: Annotated[float, Field(gt=0, le=1e6), PER_PERIOD] = 0.01
    """What a terminal will pay, on average, for 1 kbit/s over `value_minutes`."""
    willingness_spread: Annotated[float, Field(ge=0, le=3)] = 0.5
    """The standard deviation of its logarithm."""
    strategy: StrategyChoice = StrategyChoice(name="truthful")
    """How the network bids."""

    @property
    @abstractmethod
    def mean_kbps(self) -> float: ...


class CdmaNetwork(Network):
    islands: Coverage = None
    """Where it has cells: a list, or a mapping to its relative load on each. By default, all."""
    terminals: Annotated[float, Field(ge=0, le=1e6)] = 30.0
    """The mean number on an island of weight 1, when its profile is at 1."""
    profile: Name = "business"
    """How that number moves through the day."""
    rate_classes: Annotated[tuple[RateClass, ...], Field(min_length=1, max_length=64)] = (
        RateClass(kbps=12.2, share=0.5),
        RateClass(kbps=64, share=0.35),
        RateClass(kbps=144, share=0.15),
    )
    """The rates that terminals ask for."""
    path_loss_exponent: Annotated[float, Field(ge=0, le=8)] = 3.5
    """Channel gain falls with this power of distance, to 1 at the island's edge."""
    shadowing_db: Annotated[float, Field(ge=0, le=20)] = 6.0
    """The standard deviation of log-normal shadowing."""
    packet_bits: Annotated[int, Field(ge=8, le=100_000)] = 80
    """Sets the operating SNR. A band carries its width divided by that SNR, at gain 1."""

    @property
    def mean_kbps(self) -> float:
        total = sum(rate.share for rate in self.rate_classes)
        return sum(rate.kbps * rate.share for rate in self.rate_classes) / total


class DvbNetwork(Network):
    cells: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """Where it has transmitters. By default, in every cell."""
    viewers: Annotated[float, Field(ge=0, le=1e6)] = 30.0
    """The mean number on a served island of weight 1, when its profile is at 1."""
    profile: Name = "evening"
    """How that number moves through the day."""
    programmes: Annotated[int, Field(ge=1, le=10_000)] = 16
    """How many there are to choose from."""
    popularity_exponent: Annotated[float, Field(ge=0, le=10)] = 0.8
    """The audience of the n-th programme falls with this power of n."""
    programmes_per_band: Annotated[int, Field(ge=1, le=10_000)] = 4
    """How many fit in a band."""
    programme_kbps: Annotated[float, Field(gt=0, le=1e7)] = 64.0
    """The rate that a viewer pays for."""
    minimum_audience: Annotated[int, Field(ge=0, le=10**9)] = 0
    """A programme with fewer viewers in a cell is not aired."""

    @property
    def mean_kbps(self) -> float:
        return self.programme_kbps
