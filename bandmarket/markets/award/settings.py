"""The award's section of a scenario. Money here is for a licence's whole term."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bandmarket.agents.award import synergies
from bandmarket.agents.award.settings import MOST_LIKE_LOTS, BidderTerms
from bandmarket.common.award.rulebook import Format
from bandmarket.common.validation import Money, Name, Schema, require_unique
from bandmarket.markets.award.terms import MOST_BIDDERS, AuctionRules, Lot
from bandmarket.plugins import Section, Trader
from bandmarket.scenario.choices import StrategyChoice


class AwardBidder(BidderTerms, Trader):
    """A bidder, or with `count` several alike.

    In a scenario, one with no `values`, `packages` or `model` values the lots by what they would
    earn the agent of the same name in the later markets.
    """

    @property
    def has_own_network(self) -> bool:
        return self.model == "table" and self.values is None and not self.packages


class Band(Schema):
    """Like lots, which are sold in each region."""

    name: Name
    """The band's name. For leasing, it is one of the `band_types`."""
    lots: Annotated[int, Field(ge=1, le=MOST_LIKE_LOTS)]
    """How many there are in each region."""
    market: Name | None = None
    """The later market in which winners use them. By default `auction`, or else the first."""
    width_mhz: Annotated[float, Field(ge=0.001, le=10_000)] | None = None
    """The width of one lot. By default, a lot is as wide as a band of the later market."""
    carrier_mhz: Annotated[float, Field(ge=100, le=100_000)] | None = None
    """The frequency. By default, that of the later market's bands."""
    national: bool = False
    """Whether each lot covers the whole map, even if the award has `regions`."""
    points: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """The eligibility points that a bid for one lot in one region takes."""
    reserve_price: Money = 0.0
    """The least for one lot over the whole map. Regions share it by their islands' weights."""
    start_price: Money | None = None
    """The price in the first round, shared in the same way. By default, the reserve price."""

    @model_validator(mode="after")
    def _starts_at_the_reserve_or_above(self) -> Self:
        if self.start_price is not None and self.start_price < self.reserve_price:
            raise ValueError("start_price is below reserve_price; raise it, or leave it out")
        return self


class Award(AuctionRules, Section):
    """Long-term licences, sold in rounds of bidding before any other market opens."""

    format: Format = "clock"
    """The simultaneous multiple-round auction, the clock auction, or the combinatorial clock."""
    term_years: Annotated[float, Field(gt=0, le=100)] = 15.0
    """How long the licences last."""
    bands: Annotated[tuple[Band, ...], Field(max_length=64)] = ()
    """What is for sale on the map. In a region, the lots are called `BAND in REGION`."""
    regions: Literal["islands"] | dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]] = (
        Field(default={})
    )
    """The islands of each region, or `islands` to make each one a region. By default, every lot
    covers the whole map."""
    lots: tuple[Lot, ...] = ()
    """Instead of `bands`: lots that have no place on the map, so that no market can follow."""
    value_model: Literal["gsvm", "lsvm"] | None = None
    """Supplies the model's 18 lots and its bidders, as far as the scenario gives none."""
    strategy: StrategyChoice = StrategyChoice(name="straightforward")
    """The strategy of the bidders that name none."""
    bidders: tuple[AwardBidder, ...] = ()
    """Who takes part."""

    @model_validator(mode="before")
    @classmethod
    def _with_its_value_model(cls, given: Any) -> Any:
        if not isinstance(given, dict) or (model := given.get("value_model")) not in _MODELS:
            return given
        lots = given.get("lots") or (() if given.get("bands") else standard_lots(model))
        return given | {"lots": lots, "bidders": given.get("bidders") or standard_bidders(model)}

    @model_validator(mode="after")
    def _sells_something(self) -> Self:
        if bool(self.bands) == bool(self.lots):
            raise ValueError("give either `bands` or `lots`, or a `value_model` that supplies lots")
        if self.regions and not self.bands:
            raise ValueError("`regions` are for `bands`; each entry of `lots` names its own region")
        if (count := sum(bidder.count for bidder in self.bidders)) > MOST_BIDDERS:
            raise ValueError(f"an award takes at most {MOST_BIDDERS:,} bidders, not {count:,}")
        require_unique((band.name for band in self.bands), "band")
        return self

    @property
    def values_bands_apart(self) -> bool:
        """Whether some bidder's values for several bands are forecasts for its own network."""
        return len(self.bands) > 1 and any(bidder.has_own_network for bidder in self.bidders)


_MODELS = ("gsvm", "lsvm")


def standard_lots(model: str) -> list[Lot]:
    prices = synergies.start_prices(model).tolist()
    return [Lot(name=f"L{number}", start_price=price) for number, price in enumerate(prices)]


def standard_bidders(model: Any) -> tuple[AwardBidder, ...]:
    homes = (
        range(synergies.GSVM_REGIONALS) if model == "gsvm" else [None] * synergies.LSVM_REGIONALS
    )
    regionals = [AwardBidder(name=f"R{n}", model=model, home=home) for n, home in enumerate(homes)]
    return (*regionals, AwardBidder(name="N", model=model, national=True))
