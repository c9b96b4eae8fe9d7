"""Sealed package bids: who wins, what each pays, and a check of both."""

from bandmarket.common.core_prices.payments import METHODS
from bandmarket.markets.award.rules.packages.bids import NO_BID, Outcome, PackageBids
from bandmarket.markets.award.rules.packages.check import violations
from bandmarket.markets.award.rules.packages.clearing import WORK_LIMIT, clear

__all__ = [
    "METHODS",
    "NO_BID",
    "WORK_LIMIT",
    "Outcome",
    "PackageBids",
    "clear",
    "violations",
]
