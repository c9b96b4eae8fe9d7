"""The ascending clock auction: like lots share a price, and lots once demanded stay sold."""

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.markets.award.rules.auction import Auction, in_turn


class Clock(Auction):
    def _apply(self, wanted: Ints) -> tuple[Ints, Bools, bool]:
        draw, supply = self._draw(), self.book.supply
        queue, products = draw.random(wanted.shape).argsort(axis=0), draw.permutation(len(supply))
        held = self.held
        # A reduction frees points for an increase, which makes room for another's reduction.
        while True:
            held = held - in_turn((held - wanted).clip(0), held.sum(axis=0) - supply, queue)
            increased = self._increased(held, wanted, products)
            if np.array_equal(increased, held):
                break
            held = increased
        # Nobody is held to lots at a price that it has turned down.
        posted = np.where((held > wanted).any(axis=0), self.held_prices.max(axis=0), self.prices)
        self.held, self.held_prices = held, np.where(held > 0, posted, 0)
        rising = held.sum(axis=0) > supply
        return held, rising, bool(rising.any())

    def _increased(self, held: Ints, wanted: Ints, products: Ints) -> Ints:
        """Lots that a bidder could not drop may leave it too little room for all its increases."""
        increased = np.maximum(held, wanted)
        fits = self.book.allows(np.arange(len(held)), increased, self.eligibility)
        for bidder in np.flatnonzero(~fits).tolist():
            more = (increased[bidder] - held[bidder])[products]
            increased[bidder] = self._filled(
                bidder, held[bidder], products[more > 0], more[more > 0]
            )
        return increased

    def _filled(self, bidder: int, held: Ints, products: Ints, more: Ints) -> Ints:
        book, caps, filled = self.book, self.book.caps, held.copy()
        points = int(self.eligibility[bidder] - held @ book.points)
        lots, room = int(book.most_lots[bidder] - held.sum()), caps.room[bidder] - caps.used(held)
        for product, count in zip(products.tolist(), more.tolist(), strict=True):
            each = int(book.points[product])
            if not (count := min(count, lots, points // each)):
                continue
            entries = np.flatnonzero(caps.product == product)
            touched, weights = caps.start.searchsorted(entries, "right") - 1, caps.weight[entries]
            count = int((room[touched] // weights).min(initial=count))
            filled[product] += count
            room[touched] -= count * weights
            points, lots = points - count * each, lots - count
        return filled

    def _end_bidding(self) -> None:
        if self.cut_short:
            queue = self._draw().random(self.held.shape).argsort(axis=0)
            self.held = in_turn(self.held, self.book.supply, queue)
            self.held_prices = np.where(self.held > 0, self.held_prices, 0)
        super()._end_bidding()
