"""The whole scenario: what all markets share, and a section for each built-in one."""

from typing import Self

from pydantic import model_validator

from bandmarket.markets.award.settings import Award
from bandmarket.markets.fair_share.settings import FairShare
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.markets.leasing.settings import Leasing
from bandmarket.markets.merit_award.settings import Merit
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.scenario.schema import SharedSettings


class Scenario(SharedSettings):
    """Everything that decides a run. It needs at least one market."""

    auction: Auction | None = None
    """The island auction."""
    leasing: Leasing | None = None
    """Merchant leasing."""
    stations: Stations | None = None
    """The station auction."""
    fair_share: FairShare | None = None
    """Fair shares of open spectrum."""
    merit: Merit | None = None
    """The award on merit."""
    award: Award | None = None
    """An auction of long-term licences, which comes before all the other markets."""

    @model_validator(mode="after")
    def _gives_networks_some_spectrum(self) -> Self:
        auction, may_be_awarded = self.auction, "award" in self.sections or self.markets
        if auction and not (auction.bands or auction.has_own_spectrum or may_be_awarded):
            raise ValueError(
                "auction.bands: Input should be greater than or equal to 1, unless some network "
                "has `held_bands` or `holdings`"
            )
        return self
