"""The whole scenario: what all markets share, and a section for each built-in one."""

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
