"""The leasing market's clearing house: from offers and demands to the mechanism, and back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from bandmarket.broker.house import Clearing, ClearingHouse, Objection, Payments
from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.money import MICRO, largest_amount, to_micro
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread
from bandmarket.common.streams import stream_key
from bandmarket.common.subsets import Subset
from bandmarket.markets.leasing.own_rule import OwnPriority
from bandmarket.markets.leasing.rules import Demands, Offers, Sales, Traffic, clear_leases
from bandmarket.markets.leasing.rules.book import MARGINAL, MAX_PROFIT, NO_TRAFFIC
from bandmarket.markets.leasing.rules.clearing import WORK_LIMIT
from bandmarket.protocols.leasing import (
    DEMANDS,
    LEASE_PRICES,
    LEASE_SALES,
    LEASES,
    OFFERS,
    PARTS_PER_MILLION,
    STATED_TRAFFIC,
)
from bandmarket.protocols.rows import Rows, Tables


@dataclass(frozen=True)
class Register:
    """What the broker knows of the operators."""

    islands: int
    band_types: int
    cells: Ints
    """`agent * islands + island` for every cell of every operator, rising."""
    is_pno: Bools
    """By agent."""
    most_channels: Ints
    """By agent and band type: what it could have to offer."""
    cells_in_all: int
    zone: Subset | None = None
    """The islands that `cells` covers, if not all."""

    def part(self, inside: Bools) -> "Register":
        cells = self.cells[inside[self.cells % self.islands]]
        return replace(self, cells=cells, zone=Subset(np.flatnonzero(inside)))

    def place_in_zone(self, rows: Rows) -> Ints:
        islands = self.zone.positions(rows["island"]) if self.zone else rows["island"]
        return islands * np.int64(self.band_types) + rows["band_type"]

    def place(self, rows: Rows) -> Ints:
        return rows["island"] * np.int64(self.band_types) + rows["band_type"]

    def keys(self, rows: Rows, who: str = "agent") -> Ints:
        return rows[who] * np.int64(self.islands * self.band_types) + self.place(rows)

    def find(self, rows: Rows, among: Rows, who: str = "agent") -> Ints:
        """For each of `rows`, the row of `among` with its operator and place, or -1."""
        wanted, keys = self.keys(rows, who), self.keys(among)
        if not len(keys):
            return np.full(len(wanted), -1)
        order = keys.argsort()
        found = order.take(keys.searchsorted(wanted, sorter=order), mode="clip")
        return np.where(keys[found] == wanted, found, -1)

    def cell_of(self, rows: Rows) -> Ints:
        """Positions in `cells`."""
        return self.cells.searchsorted(self._cell_numbers(rows))

    def has_cell(self, rows: Rows) -> Bools:
        return self.cells.take(self.cell_of(rows), mode="clip") == self._cell_numbers(rows)

    def _cell_numbers(self, rows: Rows) -> Ints:
        return rows["agent"] * np.int64(self.islands) + rows["island"]


class LeaseHouse(ClearingHouse):
    remembered = ()

    def __init__(
        self, register: Register, seed: int, work_limit: int | None, priority: OwnPriority | None
    ) -> None:
        self._register, self._seed, self._priority = register, seed, priority
        self._work_limit = WORK_LIMIT if work_limit is None else work_limit
        self._largest_sum = largest_amount(register.cells_in_all * register.band_types)
        islands = register.zone.numbers if register.zone else np.arange(register.islands)
        types = register.band_types
        self._places = (islands[:, None] * types + np.arange(types)).ravel()
        island, band_type = np.divmod(self._places, types)
        self._board: Rows = {
            "island": island.astype(np.int32),
            "band_type": band_type.astype(np.int16),
        }

    def objections(self, kind: str, rows: Rows) -> Iterator[Objection]:
        register, limit = self._register, f"must be at most {self._largest_sum:g}"
        is_pno = register.is_pno[rows["agent"]]
        yield ~register.has_cell(rows), "the sender has no cell there"
        if kind == OFFERS.name:
            held = register.most_channels[rows["agent"], rows["band_type"]]
            worth = rows["available"] * rows["price"]
            yield ~is_pno, "only a PNO may post offers"
            yield rows["available"] > held, "the sender does not hold that many channels"
            yield rows["quality"] > 1, "quality must be at most 1"
            yield worth > self._largest_sum, f"available times price {limit}"
        elif kind == STATED_TRAFFIC.name:
            worth = rows["load"] * rows["value_per_erlang"]
            yield is_pno, "only an SNO may state its traffic"
            yield worth > self._largest_sum, f"load times value_per_erlang {limit}"
        else:
            worth = rows["required"] * rows["selling_price"]
            yield is_pno, "only an SNO may send demands"
            yield worth > self._largest_sum, f"required times selling_price {limit}"

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        posted, asked = orders[OFFERS.name], orders[DEMANDS.name]
        offers = Offers(
            self._register.place_in_zone(posted),
            posted["available"].astype(np.int64),
            to_micro(posted["price"]),
            posted["quality"].copy(),  # writable, or the kernel would be compiled once more
            np.zeros(len(posted["price"]), np.int64),
        )
        demands = Demands(
            self._register.place_in_zone(asked),
            asked["required"].astype(np.int64),
            asked["rule"].astype(np.int64),
            to_micro(asked["budget"]),
            to_micro(asked["selling_price"]),
        )
        key = stream_key(self._seed, "leasing", round_number)
        priority = None
        if self._priority and len(demands.place):
            priority = self._priority(round_number, key, asked["agent"], demands, offers)
        traffic = NO_TRAFFIC
        if np.count_nonzero(demands.rule == MARGINAL):
            traffic = self._traffic(asked, orders[STATED_TRAFFIC.name])
        sales = clear_leases(
            offers, demands, self._places, key, self._work_limit, priority, traffic
        )
        sold, mean_price, lowest_price = _tally(
            offers.place,
            offers.available,
            offers.price,
            sales.offer,
            sales.units,
            len(self._places),
        )
        leases = _cells_of(asked, sales.demand) | {
            "pno": posted["agent"][sales.offer],
            "channels": sales.units.astype(np.int32),
            "charge_micro": sales.units * offers.price[sales.offer],
            "quality_ppm": np.rint(offers.quality * PARTS_PER_MILLION).astype(np.int32)[
                sales.offer
            ],
        }
        sellers = sold.nonzero()[0]
        income = _cells_of(posted, sellers) | {
            "channels": sold[sellers],
            "income_micro": (sold * offers.price)[sellers],
        }
        prices = self._board | {"price_micro": mean_price, "lowest_micro": lowest_price}
        return Clearing(
            {LEASES.name: leases, LEASE_SALES.name: income},
            Payments(leases["agent"], leases["charge_micro"], leases["pno"]),
            {LEASE_PRICES.name: prices},
            _certificate(demands, sales),
        )

    def _traffic(self, asked: Rows, stated: Rows) -> Traffic:
        row = self._register.find(asked, stated)
        # Row -1 is the zero at the end: no traffic, which no channel is worth leasing for.
        load, owned, value = (
            np.append(stated[name], 0)[row] for name in ("load", "channels", "value_per_erlang")
        )
        return Traffic(load, owned.astype(np.int64), value * MICRO)


def _cells_of(rows: Rows, chosen: Ints) -> Rows:
    return {name: rows[name][chosen] for name in ("agent", "island", "band_type")}


def _certificate(demands: Demands, sales: Sales) -> Certificate | None:
    """Of the demands whose rules search, each against the stock that it met."""
    searched = (demands.rule == MAX_PROFIT) | (demands.rule == MARGINAL)
    if not searched.any():
        return None
    profit = int(sales.profit[searched].sum())
    return Certificate(profit / MICRO, (profit + int(sales.unproved.sum())) / MICRO)


@njit(cache=True)
def _tally(
    place: Ints, available: Ints, price: Ints, offer: Ints, units: Ints, places: int
) -> tuple[Ints, Ints, Ints]:
    """Channels sold by offer; and by place, the mean price paid and the lowest posted."""
    sold = np.zeros(place.size, np.int32)
    for lease in range(offer.size):
        sold[offer[lease]] += units[lease]
    paid, lowest = np.zeros(places, np.int64), np.zeros(places, np.int64)
    leased, on_offer = np.zeros(places, np.int64), np.zeros(places, np.int64)
    for row in range(place.size):
        here = place[row]
        if available[row] > 0 and (on_offer[here] == 0 or price[row] < lowest[here]):
            lowest[here] = price[row]
        on_offer[here] += available[row]
        leased[here] += sold[row]
        paid[here] += sold[row] * price[row]
    for here in range(places):
        paid[here] //= max(leased[here], 1)
    return sold, paid, lowest
