"""The simultaneous multiple-round auction: each lot has a standing high bid, which is binding.

With like lots, a bidder that asks for more than it holds bids for them all again at the round's
price, and the price rises once every lot has a standing bid at it. Among older bids at one price, a
bidder that was already outbid in part loses lots first, so that only one is ever left with a part.
"""

from typing import ClassVar

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.markets.award.rules.auction import Auction, in_turn


class Smra(Auction):
    remembered: ClassVar[tuple[str, ...]] = (*Auction.remembered, "_in_part")

    def __init__(self, book: Rulebook, key: int) -> None:
        super().__init__(book, key)
        self._in_part: Bools = np.zeros(self.held.shape, bool)

    def _commitment(self, bidder: Ints, quantities: Ints) -> Ints:
        return np.where(quantities < 0, quantities, np.maximum(quantities, self.held[bidder]))

    def _apply(self, wanted: Ints) -> tuple[Ints, Bools, bool]:
        is_new = wanted > self.held
        active = np.where(is_new, wanted, self.held)
        offered = np.where(is_new, self.prices, self.held_prices)
        in_part = self._in_part & ~is_new
        ranking = np.lexsort((self._draw().random(wanted.shape), in_part, -offered), axis=0)
        self.held = in_turn(active, self.book.supply, ranking)
        self._in_part = (in_part | (self.held < active)) & (self.held > 0)
        self.held_prices = np.where(self.held > 0, offered, 0)
        at_round_price = (self.held * (offered == self.prices)).sum(axis=0)
        return active, at_round_price == self.book.supply, bool(is_new.any())
