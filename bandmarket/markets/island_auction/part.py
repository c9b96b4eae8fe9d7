"""The island auction in one zone, and its totals there or on the whole map."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bandmarket.agents.vectors import add_lists
from bandmarket.common.arrays import Ints, sum_by
from bandmarket.common.subsets import Patch, Subset
from bandmarket.markets.base import Totals
from bandmarket.markets.island_auction.clearing import AuctionHouse, Lots
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.protocols.island_auction import AWARDS, SERVICE
from bandmarket.protocols.rows import Rows, Tables, take


@dataclass(frozen=True)
class Coverage:
    """The islands that each place serves."""

    places: Subset
    islands: Rows
    """A row for each place, with the list `island`."""
    first_cell: int
    overlaps: bool
    """Whether some network serves an island from several cells."""

    def part(self, places: Ints) -> Self:
        return type(self)(
            Subset(places), take(self.islands, places), self.first_cell, self.overlaps
        )

    def band_islands(self, awards: Rows) -> int:
        if self.overlaps:
            return int(self.holdings(awards)["units"].sum())
        served = self.islands["island_count"][self.places.positions(awards["place"])]
        return int(served @ awards["bands_count"])

    def holdings(self, awards: Rows) -> Rows:
        if not self.overlaps:
            return self._by_island(awards, units=awards["bands_count"])
        # Cells of one single-frequency network may hold the same band on an island.
        is_cell = awards["place"] >= self.first_cell
        cdma, dvb = take(awards, ~is_cell), take(awards, is_cell)
        by_band = {key: dvb[key].repeat(dvb["bands_count"]) for key in ("round", "agent", "place")}
        bands = self._by_island(by_band, band=dvb["bands"])
        distinct = np.unique(np.column_stack(list(bands.values())), axis=0)
        once = dict(zip(bands, distinct.T, strict=True)) | {"units": np.ones(len(distinct), int)}
        own = self._by_island(cdma, units=cdma["bands_count"])
        return {key: np.concatenate([own[key], once[key]]) for key in own}

    def _by_island(self, rows: Rows, **more: Ints) -> Rows:
        under = take(self.islands, self.places.positions(rows["place"]))
        columns = {"round": rows["round"], "agent": rows["agent"], **more}
        by_island = {name: column.repeat(under["island_count"]) for name, column in columns.items()}
        return {**by_island, "island": under["island"]}


def auction_totals(tables: Tables, lots: Lots, coverage: Coverage, agents: int) -> Totals:
    service = tables[SERVICE.name]
    summed = np.zeros((len(lots.place), lots.auction_map.bands), np.int64)
    # Every network records every one of its places every round, so rows cycle through the lots.
    add_lists(summed, service["values_count"], service["values"])
    return {
        "terminals": sum_by(service["agent"], service["terminals"], agents),
        "served": sum_by(service["agent"], service["served"], agents),
        "value_micro": int(service["value_micro"].sum()),
        "band_islands": coverage.band_islands(tables[AWARDS.name]),
        "values_micro": summed,
    }


@dataclass(frozen=True)
class AuctionPart:
    terms: Terms
    lots: Lots
    coverage: Coverage
    method: str
    seed: int
    agents: int

    def house(self) -> AuctionHouse:
        return _ZoneHouse(self.terms, self.lots, self.method, self.seed)

    def measure(self, tables: Tables) -> Tables:
        return {}

    def totals(self, tables: Tables) -> Totals:
        totals = auction_totals(tables, self.lots, self.coverage, self.agents)
        return totals | {"values_micro": _patch(self.lots, totals["values_micro"])}

    def own_state(self, whole: dict[str, Any]) -> dict[str, Any]:
        return {"held": whole["held"][self.lots.auction_map.lot_numbers]}


class _ZoneHouse(AuctionHouse):
    def save(self) -> dict[str, Any]:
        return {"held": _patch(self._lots, self.held)}


def _patch(lots: Lots, by_lot: Any) -> Patch:
    return Patch(lots.auction_map.lot_numbers, by_lot, lots.auction_map.lots_in_all)
