"""The simultaneous multiple-round auction: each lot has a standing high bid, which is binding.

With like lots, a bidder that asks for more than it holds bids for them all again at the round's
price, and the price rises once every lot has a standing bid at it.
"""

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.notices import Demands
from bandmarket.markets.award.rules.auction import Auction, in_turn


class Smra(Auction):
    def _commitment(self, bids: Demands) -> Ints:
        with_standing = np.maximum(bids.quantities, self.held[bids.bidder])
        return np.where(bids.quantities < 0, bids.quantities, with_standing)

    def _apply(self, wanted: Ints) -> tuple[Ints, Bools, bool]:
        is_new = wanted > self.held
        active = np.where(is_new, wanted, self.held)
        offered = np.where(is_new, self.prices, self.held_prices)
        ranking = np.lexsort((self._draw().random(wanted.shape), -offered, active == 0), axis=0)
        self.held = in_turn(active, self.book.supply, ranking)
        self.held_prices = np.where(self.held > 0, offered, 0)
        at_round_price = (self.held * (offered == self.prices)).sum(axis=0)
        return active, at_round_price == self.book.supply, bool(is_new.any())
