"""The island auction of Rodriguez, Moessner and Tafazolli, extended to interfering DVB cells."""

from bandmarket.broker.mechanisms.islands.auction_map import AuctionMap, Cell
from bandmarket.broker.mechanisms.islands.book import Bids
from bandmarket.broker.mechanisms.islands.check import violations
from bandmarket.broker.mechanisms.islands.clearing import (
    DEFAULT_WORK_LIMIT,
    METHODS,
    Outcome,
    allocate,
    clear,
)
from bandmarket.broker.mechanisms.islands.winners import Allocation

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
