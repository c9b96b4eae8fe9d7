"""What a zone's broker holds of a market."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from bandmarket.broker.house import Clearing, ClearingHouse, Objection
from bandmarket.common.arrays import Bools
from bandmarket.common.errors import RunError
from bandmarket.common.spread import Spread
from bandmarket.protocols.rows import Rows, Tables, take


class Part(Protocol):
    """It is given the rows of its own islands. A whole market is a part too.

    Totals and remembered arrays that have a row for each lot are given as a `Patch`.
    """

    def house(self) -> ClearingHouse: ...

    def measure(self, tables: Tables) -> Tables: ...

    def totals(self, tables: Tables) -> dict[str, Any]: ...

    def own_state(self, whole: dict[str, Any]) -> dict[str, Any]:
        """What its house remembers, from what the whole market's house would."""


def measured(parts: Iterable[Part], tables: Tables) -> Tables:
    """`tables`, with those that follow from the agents' private records."""
    for part in parts:
        tables = tables | part.measure(tables)
    return tables


@dataclass(frozen=True)
class SomeIslands:
    """The part of a market that has none of its own: all of it, given only some islands' rows."""

    market: Part
    inside: Bools

    def house(self) -> ClearingHouse:
        return _HouseOfSome(self.market.house(), self.inside)

    def measure(self, tables: Tables) -> Tables:
        return self.market.measure(tables)

    def totals(self, tables: Tables) -> dict[str, Any]:
        return self.market.totals(tables)

    def own_state(self, whole: dict[str, Any]) -> dict[str, Any]:
        return whole


class _HouseOfSome(ClearingHouse):
    def __init__(self, house: ClearingHouse, inside: Bools) -> None:
        self._house, self._inside = house, inside

    def save(self) -> dict[str, Any]:
        return self._house.save()

    def restore(self, state: dict[str, Any]) -> None:
        self._house.restore(state)

    def objections(self, kind: str, rows: Rows) -> Iterable[Objection]:
        return self._house.objections(kind, rows)

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        clearing = self._house.clear(round_number, orders, spread)
        for name, rows in clearing.awards.items():
            if not self._inside[rows["island"]].all():
                raise RunError(
                    f"in round {round_number}, the table {name} has an award on an island of "
                    "another zone; give the islands that depend on each other one number in `zones`"
                )
        boards = {
            name: take(rows, np.flatnonzero(self._inside[rows["island"]]))
            for name, rows in clearing.boards.items()
        }
        return replace(clearing, boards=boards)
