"""Cells drawn from Table I of the merchant-leasing paper, each with one SNO and four PNOs."""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.common.money import MICRO, to_micro
from bandmarket.common.streams import generator, stream_key
from bandmarket.markets.leasing.rules import RULES, Demands, Offers, clear_leases
from bandmarket.markets.leasing.rules.book import NO_BUDGET
from bandmarket.radio.erlang import channels_needed

PNOS = 4
SELLING_PRICE = 35.0
QUALITY = (0.5, 1.0)
"""The paper gives neither. These keep every unit profitable in Problem 2, as it assumes."""


@dataclass(frozen=True)
class Purchases:
    """By cell."""

    units: Floats
    cost: Floats
    profit: Floats


@dataclass(frozen=True)
class Cells:
    """The SNO's figures by cell, and the PNOs' by cell and PNO."""

    offered_load: Floats
    owned: Ints
    available: Ints
    price: Ints
    quality: Floats
    target_blocking: float | Floats = 0.01
    budget: float | None = None

    def required(self) -> Ints:
        return np.maximum(channels_needed(self.offered_load, self.target_blocking) - self.owned, 0)

    def buy(self, rule: str) -> Purchases:
        count = len(self.owned)
        place = np.arange(count)
        offers = Offers(
            place.repeat(PNOS),
            self.available.ravel(),
            self.price.ravel() * MICRO,
            self.quality.ravel(),
            np.zeros(count * PNOS, np.int64),
        )
        budget = NO_BUDGET if self.budget is None else to_micro(self.budget)
        terms = (RULES.index(rule), budget, to_micro(SELLING_PRICE))
        demands = Demands(place, self.required(), *(np.full(count, term) for term in terms))
        sales = clear_leases(offers, demands, count, stream_key("table one", rule))
        units = np.bincount(sales.demand, sales.units, count).astype(np.float64)
        paid = np.bincount(sales.demand, sales.units * offers.price[sales.offer], count)
        return Purchases(units, paid / MICRO, sales.profit / MICRO)

    def first_repeated(self, times: int) -> "Cells":
        columns: list[Array] = [
            self.offered_load,
            self.owned,
            self.available,
            self.price,
            self.quality,
        ]
        load, owned, available, price, quality = (c[:1].repeat(times, axis=0) for c in columns)
        return Cells(load, owned, available, price, quality, self.target_blocking, self.budget)


def problem_one(cells: int) -> Cells:
    rng = generator("table one", "problem 1")
    return Cells(
        offered_load=np.full(cells, 10.0),
        owned=np.ones(cells, np.int64),
        available=rng.integers(5, 10, (cells, PNOS), endpoint=True),
        price=rng.integers(3, 9, (cells, PNOS), endpoint=True),
        quality=np.ones((cells, PNOS)),
    )


def problem_two(cells: int) -> Cells:
    rng = generator("table one", "problem 2")
    return Cells(
        offered_load=rng.uniform(40, 120, cells) / rng.uniform(1, 5, cells),
        owned=rng.integers(1, 5, cells, endpoint=True),
        available=rng.integers(30, 40, (cells, PNOS), endpoint=True),
        price=rng.integers(10, 13, (cells, PNOS), endpoint=True),
        quality=rng.uniform(*QUALITY, (cells, PNOS)),
        budget=50.0,
    )
