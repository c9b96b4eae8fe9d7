"""The island auction of Rodriguez, Moessner and Tafazolli, extended to interfering DVB cells."""

from bandmarket.markets.island_auction.rules.auction_map import AuctionMap, Cell
from bandmarket.markets.island_auction.rules.book import Bids
from bandmarket.markets.island_auction.rules.check import violations
from bandmarket.markets.island_auction.rules.clearing import (
    DEFAULT_WORK_LIMIT,
    METHODS,
    Outcome,
    allocate,
    clear,
)
from bandmarket.markets.island_auction.rules.winners import Allocation

__all__ = [
    "DEFAULT_WORK_LIMIT",
    "METHODS",
    "Allocation",
    "AuctionMap",
    "Bids",
    "Cell",
    "Outcome",
    "allocate",
    "clear",
    "violations",
]
