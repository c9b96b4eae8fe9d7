"""The formats by name."""

from bandmarket.common.award.rulebook import Rulebook
from bandmarket.markets.award.rules.auction import Auction
from bandmarket.markets.award.rules.cca import CombinatorialClock
from bandmarket.markets.award.rules.clock import Clock
from bandmarket.markets.award.rules.smra import Smra

FORMATS: dict[str, type[Auction]] = {"cca": CombinatorialClock, "clock": Clock, "smra": Smra}


def open_auction(rulebook: Rulebook, key: int) -> Auction:
    """An auction before its first round. `key` decides its ties."""
    return FORMATS[rulebook.format](rulebook, key)
