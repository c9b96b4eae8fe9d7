"""One round of leasing, which can be cleared and valued again with one operator's orders changed.

No cell and band type affects another, so one clearing tries an order in each of them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.agents.leasing.calls import add_up_trades
from bandmarket.broker.house import Clearing
from bandmarket.common.arrays import Array, Bools, Ints, sum_by
from bandmarket.common.money import MICRO, largest_amount
from bandmarket.common.spread import in_process
from bandmarket.markets.leasing.clearing import LeaseHouse
from bandmarket.markets.leasing.market import LeasingMarket
from bandmarket.protocols.leasing import BLOCKING, LEASES, LOADS, OFFERS
from bandmarket.protocols.rows import Rows, Tables, take
from bandmarket.scenario.world import World


@dataclass(frozen=True)
class LeaseRound:
    number: int
    market: LeasingMarket
    house: LeaseHouse
    world: World
    tables: Tables
    """The orders and the private records, as stored."""

    @property
    def orders(self) -> Tables:
        return {layout.name: self.tables[layout.name] for layout in self.market.vocabulary.orders}

    @property
    def stocked_offers(self) -> Rows:
        posted = self.tables[OFFERS.name]
        return take(posted, posted["available"] > 0)

    @property
    def places(self) -> int:
        return self.market.register.islands * self.market.register.band_types

    @property
    def largest_sum(self) -> int:
        """In micro-units: the broker refuses an order whose channels times price is more."""
        register = self.market.register
        return int(largest_amount(len(register.cells) * register.band_types)) * MICRO

    @property
    def can_be_exact(self) -> bool:
        """A user's priority may answer to any order anywhere, and a simulation has its noise."""
        section = self.market.leasing
        is_simulated = section.sharing == "reclaim" and section.blocking_method == "simulate"
        return not (self.market.plug_in or is_simulated)

    def by_place(self, rows: Rows, amounts: Array) -> Array:
        return sum_by(self.market.register.place(rows), amounts, self.places)

    def clear(self, orders: Tables) -> Clearing:
        return self.house.clear(self.number, orders, in_process)

    def profits(self, agent: int, clearing: Clearing) -> Ints:
        """By place: the true value of the traffic that the agent carries, and its net income."""
        leases = clearing.awards[LEASES.name]
        tables = self.tables | {LOADS.name: self._loads_after(leases)}
        blocking = self.market.measure(tables)[BLOCKING.name]
        side = (leases["pno"] == agent).astype(np.int64) - (leases["agent"] == agent)
        values = self.by_place(blocking, blocking["value_micro"] * (blocking["agent"] == agent))
        return values + self.by_place(leases, leases["charge_micro"] * side)

    def _loads_after(self, leases: Rows) -> Rows:
        loads, find = self.tables[LOADS.name], self.market.register.find
        rows = np.arange(len(loads["load"]), dtype=np.int32)
        # Each row of the loads stands for an island with one band type.
        bought, _, worth = add_up_trades(
            rows, 1, rows[find(leases, loads)],
            np.zeros_like(leases["band_type"]), leases["channels"], leases["charge_micro"],
            leases["quality_ppm"],
        )  # fmt: skip
        sold = sum_by(find(leases, loads, "pno"), leases["channels"], len(rows))
        leased = (bought.ravel() - sold).astype(loads["leased"].dtype)
        return loads | {"leased": leased, "leased_worth": worth.ravel()}


class BestOrders:
    """The most profitable order so far in each of one operator's `cells`."""

    def __init__(self, sale: LeaseRound, agent: int, cells: Rows) -> None:
        self._sale, self._agent, self._cells = sale, agent, cells
        self.places = sale.market.register.place(cells)
        everywhere = sale.profits(agent, sale.clear(sale.orders))
        self._profit, self._as_sent = int(everywhere.sum()), everywhere[self.places]
        self.profits = self._as_sent
        self._columns: Rows = {}

    def consider(self, clearing: Clearing, order: Rows) -> None:
        """`order` has the columns that were changed to get `clearing`."""
        profits = self._sale.profits(self._agent, clearing)[self.places]
        better = profits > self.profits
        self.profits = np.maximum(self.profits, profits)
        self._columns = {
            name: np.where(better, column, self._columns.get(name, column))
            for name, column in order.items()
        }

    def improved(self) -> tuple[Bools, Rows]:
        """The cells in which a better order was found, and those orders."""
        better = self.profits > self._as_sent
        return better, take(self._columns, better)

    def confirmed(self, orders: Tables) -> dict[str, Any]:
        """The gain is what the best orders earn when they are all sent together."""
        profit = int(self._sale.profits(self._agent, self._sale.clear(orders)).sum())
        return {
            "round": self._sale.number,
            "profit": self._profit / MICRO,
            "gain": max(profit - self._profit, 0) / MICRO,
        }

    def names(self, chosen: Bools) -> list[str]:
        islands, band_types = self._sale.world.islands.names, self._sale.market.leasing.band_types
        pairs = zip(self._cells["island"][chosen], self._cells["band_type"][chosen], strict=True)
        return [f"{islands[island]}, {band_types[band_type]}" for island, band_type in pairs]


def is_proved(clearing: Clearing) -> bool:
    return clearing.certificate is None or not clearing.certificate.gap
