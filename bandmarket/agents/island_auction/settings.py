"""What a scenario says of a CDMA, DVB, LTE or NR network."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bandmarket.common.validation import Name, Schema, Share
from bandmarket.scenario.choices import StrategyChoice
from bandmarket.scenario.members import Coverage, Member
from bandmarket.scenario.periods import PER_PERIOD
from bandmarket.scenario.points import Points


class RateClass(Schema):
    kbps: Annotated[float, Field(gt=0, le=1e7)]
    """The data rate, in kbit/s."""
    share: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    """How common the class is, relative to the others."""


Cap = Annotated[float, Field(gt=0, le=1)]
CarrierMhz = Annotated[float, Field(ge=100, le=100_000)]
_Bands = Annotated[int, Field(ge=0, le=1000)]


class Network(Member):
    strategy: StrategyChoice = StrategyChoice(name="truthful")
    """How the network bids."""
    cap: Cap | None = None
    """Its own cap, in the place of the auction's. With 1, it has none."""
    entrant: bool = False
    """Whether it is a new entrant, which may win the bands of `set_aside`. A DVB network cannot be
    one."""
    held_bands: _Bands | dict[Name, _Bands] = 0
    """How many bands it already has at the frequency on sale. Give one number for all its places,
    or one for each island or cell."""


class NetworkOfTerminals(Network):
    willingness_to_pay: Annotated[float, Field(gt=0, le=1e6), PER_PERIOD] = 0.01
    """What a terminal will pay, on average, for 1 kbit/s over `value_minutes`."""
    willingness_spread: Annotated[float, Field(ge=0, le=3)] = 0.5
    """The standard deviation of its logarithm."""

    @property
    @abstractmethod
    def mean_kbps(self) -> float: ...


class CdmaNetwork(NetworkOfTerminals):
    islands: Coverage = None
    """Where it has cells: a list, or a mapping to its relative load on each. By default, all."""
    terminals: Annotated[float, Field(ge=0, le=1e6)] = 30.0
    """The mean number of users' devices on an island of weight 1, when its profile is at 1."""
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
    """The length of a packet, which sets the operating signal-to-noise ratio. At a gain of 1, a
    band carries its width divided by that ratio."""

    @property
    def mean_kbps(self) -> float:
        total = sum(rate.share for rate in self.rate_classes)
        return sum(rate.kbps * rate.share for rate in self.rate_classes) / total


class DvbNetwork(NetworkOfTerminals):
    cells: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """Where it has transmitters. By default, in every cell."""
    viewers: Annotated[float, Field(ge=0, le=1e6)] = 30.0
    """The mean number of viewers on a served island of weight 1, when its profile is at 1."""
    profile: Name = "evening"
    """How that number moves through the day."""
    programmes: Annotated[int, Field(ge=1, le=10_000)] = 16
    """How many there are to choose from."""
    popularity_exponent: Annotated[float, Field(ge=0, le=10)] = 0.8
    """The audience of the n-th programme falls with this power of n."""
    programmes_per_band: Annotated[int, Field(ge=1, le=10_000)] | Literal["by-width"] = 4
    """How many fit in a band. With `by-width`, as many as its width carries at `bits_per_hz`."""
    bits_per_hz: Annotated[float, Field(gt=0, le=20)] = 3.0
    """The multiplex's bit rate over the band's width, for `by-width`. An assumption."""
    programme_kbps: Annotated[float, Field(gt=0, le=1e7)] = 64.0
    """The rate that a viewer pays for."""
    minimum_audience: Annotated[int, Field(ge=0, le=10**9)] = 0
    """A programme with fewer viewers in a cell is not aired."""

    @property
    def mean_kbps(self) -> float:
        return self.programme_kbps

    def programmes_in(self, band_khz: float) -> int:
        if isinstance(self.programmes_per_band, int):
            return self.programmes_per_band
        return min(int(band_khz * self.bits_per_hz / self.programme_kbps + 1e-9), self.programmes)


class Holding(Schema):
    carrier_mhz: CarrierMhz
    """The frequency."""
    mhz: Annotated[float, Field(gt=0, le=10_000)]
    """The width, which the network uses at all its sites."""


class MobileNetwork(Network):
    """Its defaults are assumptions."""

    technology: ClassVar[Literal["lte", "nr"]]

    sites: Annotated[int, Field(ge=1, le=10**6)] | Points | None = None
    """Their positions, or how many to place at random among the people. By default, one is so
    placed for every 3,000 people."""
    market_share: Share | dict[Name, Share] | None = None
    """Its share of the customers: of all, or by activity. By default, the networks that have none
    divide what the others leave."""
    gigabytes_per_month: Annotated[float, Field(ge=0, le=1e5)] = 20.0
    """What a customer would download in a month, if all of it were carried."""
    value_per_gigabyte: Annotated[float, Field(gt=0, le=1e6)] = 0.2
    """What carrying a gigabyte is worth to the network."""
    burstiness: Annotated[float, Field(ge=0, le=1)] = 0.2
    """The standard deviation of the logarithm of an island's demand about its mean, each round."""
    holdings: Annotated[tuple[Holding, ...], Field(max_length=16)] = ()
    """The spectrum that it already has on other carriers, or on the same one."""
    most_users: Annotated[int, Field(ge=1, le=10_000)] = 20
    """How many downloads share a full sector at once. It decides users' rates, and nothing else."""


class LteNetwork(MobileNetwork):
    technology = "lte"


class NrNetwork(MobileNetwork):
    technology = "nr"
