"""The island auction of Rodriguez, Moessner and Tafazolli, extended to interfering DVB cells."""

from bandmarket.markets.island_auction.rules.auction_map import AuctionMap, Cell, Limits
from bandmarket.markets.island_auction.rules.book import Bids
from bandmarket.markets.island_auction.rules.check import holding_violations, violations
from bandmarket.markets.island_auction.rules.clearing import (
    DEFAULT_WORK_LIMIT,
    METHODS,
    Outcome,
)
from bandmarket.markets.island_auction.rules.set_aside import allocate, clear
from bandmarket.markets.island_auction.rules.winners import Allocation

__all__ = [
    "DEFAULT_WORK_LIMIT",
    "METHODS",
    "Allocation",
    "AuctionMap",
    "Bids",
    "Cell",
    "Limits",
    "Outcome",
    "allocate",
    "clear",
    "holding_violations",
    "violations",
]
