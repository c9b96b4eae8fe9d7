"""A PNO's best prices, with the channels that it offered and all other orders held fixed.

As its price falls, the leases in a cell change at a few points only. Between two of them its income
rises with the price and nothing else changes, so the best price is at the top of such a step. The
steps are found by bisection in the real market.
"""

from typing import Any, NamedTuple

import numpy as np

from bandmarket.broker.house import Clearing
from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.money import MICRO
from bandmarket.common.streams import generator
from bandmarket.lab.regrets.lease_round import BestOrders, LeaseRound, is_proved
from bandmarket.markets.base import Seat
from bandmarket.protocols.leasing import BUYING_RULES, DEMANDS, LEASES, OFFERS, STATED_TRAFFIC
from bandmarket.protocols.rows import Tables, take


class _Trial(NamedTuple):
    clearing: Clearing
    leases: Ints
    """For each offer, a hash of who leased how much from whom in its place."""
    sells: Bools


class _Seller:
    def __init__(self, sale: LeaseRound, agent: int, trials: int) -> None:
        self._sale, self._agent, self.trials_left, self.proved = sale, agent, trials, True
        posted = sale.orders[OFFERS.name]
        self._rows = np.flatnonzero((posted["agent"] == agent) & (posted["available"] > 0))
        self.offers = take(posted, self._rows)
        self.best = BestOrders(sale, agent, self.offers)
        self._hashes = generator(0, "leases").integers(2**62, size=(2, len(sale.world.agents))) | 1

    def orders(self, prices: Ints, chosen: Bools | slice = slice(None)) -> Tables:
        posted = self._sale.orders[OFFERS.name]
        changed = posted["price"].copy()
        changed[self._rows[chosen]] = prices / MICRO
        return self._sale.orders | {OFFERS.name: posted | {"price": changed}}

    def at(self, prices: Ints) -> _Trial:
        self.trials_left -= 1
        clearing = self._sale.clear(self.orders(prices))
        self.proved &= is_proved(clearing)
        leases = clearing.awards[LEASES.name]
        hashes = self._hashes[0, leases["agent"]] * self._hashes[1, leases["pno"]]
        mark = self._sale.by_place(leases, hashes * leases["channels"])
        sold = self._sale.by_place(leases, leases["pno"] == self._agent)
        return _Trial(clearing, mark[self.best.places], sold[self.best.places] > 0)

    def descend(self, top: Ints) -> Bools:
        """Try the top of every step from `top` down, and say where the last one was reached."""
        free, done = self.at(np.zeros_like(top)), np.zeros(len(top), np.bool_)
        while True:
            step = self.at(top)
            done |= step.leases == free.leases
            below, lowest = np.where(done, top, 0), top
            while (lowest - below > 1).any() and self.trials_left > 0:
                middle = (below + lowest) // 2
                same = self.at(middle).leases == step.leases
                below, lowest = np.where(same, below, middle), np.where(same, middle, lowest)
            # All prices that sell nothing earn the same, and the lowest of them says most.
            self.best.consider(step.clearing, {"price": np.where(step.sells, top, lowest)})
            if done.all() or self.trials_left <= 0:
                return done
            top = below


def best_price(sale: LeaseRound, seat: Seat, trials: int) -> dict[str, Any]:
    seller = _Seller(sale, sale.world.agent_numbers[seat.agent], trials)
    best, highest = seller.best, sale.largest_sum // seller.offers["available"].astype(np.int64)
    # Where buyers pay whatever is asked there is no best price. A channel carries under one erlang,
    # so the search there stops at the most that it can be worth to any of them.
    unbounded = seller.at(highest).sells
    worth = max((sno.value_per_erlang for sno in sale.market.leasing.sno), default=0.0)
    done = seller.descend(np.where(unbounded, np.minimum(round(worth * MICRO), highest), highest))
    exact = (done & ~unbounded & _steps_are_whole(sale)[best.places]).all()
    better, found = best.improved()
    prices = zip(best.names(better), (found["price"] / MICRO).tolist(), strict=True)
    result = best.confirmed(seller.orders(found["price"], better))
    return result | {
        "exact": bool(exact and seller.proved and sale.can_be_exact),
        "unbounded_in": best.names(unbounded),
        "better_prices": dict(prices) if result["gain"] else {},
    }


def _steps_are_whole(sale: LeaseRound) -> Bools:
    """By place: whether the same leases at two prices mean the same at every price between.

    A buyer that seeks the most profit within a budget can go back to a purchase that it had left.
    """
    asked = sale.orders[DEMANDS.name]
    rule = np.array(BUYING_RULES)[asked["rule"]]
    stated = sale.orders[STATED_TRAFFIC.name]
    traffic = np.append(stated["load"] * stated["value_per_erlang"], 0)
    most_spent = np.where(
        rule == "marginal",
        traffic[sale.market.register.find(asked, stated)],
        asked["required"] * asked["selling_price"],
    )
    steady = np.isin(rule, ("min-cost", "random")) | (asked["budget"] >= most_spent)
    return sale.by_place(asked, ~steady & (asked["required"] > 0)) == 0
