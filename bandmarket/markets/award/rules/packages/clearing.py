"""Winners and payments.

Reserve prices follow the reserve-bidder rule (Day and Cramton): the seller in effect bids the
reserve price for each lot. That is the same as an auction of what each bid offers above the
reserve price of its package, with that price added back to each payment.

Of the allocations of most value, one that sells the most lots wins. Ties after that fall to the
order of search, and bidders, bids and products are put in an order drawn from `key`.
"""

from collections.abc import Sequence

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.core_prices.payments import payments
from bandmarket.common.solver import Certificate
from bandmarket.common.work import Work
from bandmarket.markets.award.rules.packages.bids import (
    LARGEST_SUM,
    NO_BID,
    Outcome,
    PackageBids,
    of_winners,
    require_sound,
)
from bandmarket.markets.award.rules.packages.packing import Packed, Packing

WORK_LIMIT = 20.0
"""For one search. One unit is about a second."""
_PRICING_SEARCHES = 10
"""The payments may use the work limit of this many searches."""
_SHARE_ONCE_UNPROVED = 0.05
"""When the payments can no longer be exact, the work is spread so that each winner gets some."""


def clear(
    bids: PackageBids,
    supply: Ints,
    method: str = "core",
    reserve: Ints | None = None,
    key: int = 0,
    work_limit: float = WORK_LIMIT,
    known: Sequence[int] = (),
) -> Outcome:
    """The best allocation, with payments by one of METHODS.

    `supply` and `reserve`, the least price of a lot, are by product. `known` has the rows of some
    bids that can win together. A search that stops at its work limit finds nothing worse.
    """
    auction = _Auction(bids, supply, reserve, key, work_limit, known)
    above_reserve = auction.above_reserve(auction.best.bids)
    discount = above_reserve - payments(method, above_reserve, auction.rerun)
    paid = of_winners(bids.price, auction.winning_bid) - discount
    return Outcome(auction.winning_bid, paid, auction.certificate, auction.proved)


class _Auction:
    """The bids that could win, in the drawn order, and the best allocation of them."""

    def __init__(
        self,
        bids: PackageBids,
        supply: Ints,
        reserve: Ints | None,
        key: int,
        work_limit: float,
        known: Sequence[int],
    ) -> None:
        supply = np.asarray(supply)
        reserve = np.zeros(len(supply), np.int64) if reserve is None else np.asarray(reserve)
        require_sound(bids, supply, reserve)
        supply, reserve = supply.astype(np.int64), reserve.astype(np.int64)
        rows = np.flatnonzero((bids.quantities <= supply).all(axis=1) & bids.quantities.any(axis=1))
        net = bids.price[rows].astype(np.int64) - bids.quantities[rows] @ reserve
        rows, net = rows[net >= 0], net[net >= 0]

        draw = np.random.default_rng(int(key) % 2**64)
        self._bidders = bids.bidder_count
        rank = draw.permutation(self._bidders)[bids.bidder[rows]]
        order = np.lexsort((draw.permutation(len(rows)), rank))
        products = draw.permutation(len(supply))
        rows, self._net = rows[order], net[order]
        self._bidder = bids.bidder[rows]
        quantities = bids.quantities[rows][:, products]
        self._packing = Packing(rank[order], quantities, supply[products])

        lots, start = quantities.sum(axis=1, dtype=np.int64), np.flatnonzero(np.isin(rows, known))
        self.best = self._best(lots, supply, start, Work(work_limit))
        self.proved = self.best.value == self.best.bound
        self._work_limit, self._pricing_work = work_limit, Work(_PRICING_SEARCHES * work_limit)
        self.winning_bid = np.full(self._bidders, NO_BID, np.int64)
        self.winning_bid[self._bidder[self.best.bids]] = rows[self.best.bids]
        kept = int(reserve @ supply)
        self.certificate = Certificate(self.best.value + kept, self.best.bound + kept)

    def _best(self, lots: Ints, supply: Ints, known: Ints, work: Work) -> Packed:
        """By value, and then by lots sold."""
        unit, scale = max(int(np.gcd.reduce(self._net)), 1), int(supply.sum()) + 1
        if (int(self._net.sum()) // unit + len(lots)) * scale <= LARGEST_SUM:
            bids, value, bound = self._packing.best(self._net // unit * scale + lots, known, work)
            return Packed(bids, value // scale * unit, bound // scale * unit)
        # Both aims do not fit in one integer.
        best = self._packing.best(self._net, known, work)
        fullest = Packed(best.bids, int(lots[best.bids].sum()), scale - 1)
        if fullest.value < fullest.bound:
            fullest = self._packing.by_solver(lots, fullest, work, keeping=self._net)
        return Packed(fullest.bids, int(self._net[fullest.bids].sum()), best.bound)

    def above_reserve(self, bids: Ints) -> Ints:
        """By bidder, for the bids of an allocation."""
        amounts = np.zeros(self._bidders, np.int64)
        amounts[self._bidder[bids]] = self._net[bids]
        return amounts

    def rerun(self, handicap: Ints) -> Ints:
        weight = self._net - handicap[self._bidder]
        limit = self._work_limit * (1 if self.proved else _SHARE_ONCE_UNPROVED)
        work = Work(min(limit, self._pricing_work.left), self._pricing_work)
        found = self._packing.best(weight, self.best.bids, work)
        self.proved &= found.value == found.bound
        return self.above_reserve(found.bids)
