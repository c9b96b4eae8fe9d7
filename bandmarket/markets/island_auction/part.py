"""The island auction in one zone."""

from dataclasses import dataclass
from typing import Any

from bandmarket.common.subsets import Patch
from bandmarket.markets.base import Totals
from bandmarket.markets.island_auction.clearing import AuctionHouse, Lots
from bandmarket.markets.island_auction.coverage import Coverage
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.markets.island_auction.totals import auction_totals
from bandmarket.protocols.rows import Tables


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
        return {name: by_lot[self.lots.auction_map.lot_numbers] for name, by_lot in whole.items()}


class _ZoneHouse(AuctionHouse):
    def save(self) -> dict[str, Any]:
        return {name: _patch(self._lots, by_lot) for name, by_lot in super().save().items()}


def _patch(lots: Lots, by_lot: Any) -> Patch:
    return Patch(lots.auction_map.lot_numbers, by_lot, lots.auction_map.lots_in_all)
