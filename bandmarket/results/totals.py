"""What a run adds up as it goes, in one process or in each zone."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from bandmarket.common.arrays import sum_by
from bandmarket.common.errors import RunError
from bandmarket.common.subsets import Patch, bytes_in, joined
from bandmarket.markets.base import Totals
from bandmarket.markets.part import Part
from bandmarket.markets.plan import Plan
from bandmarket.protocols.common import CHARGES, FAULTS, REJECTIONS, SOLVES
from bandmarket.protocols.rows import Tables
from bandmarket.results.batch import Batch

_LARGEST = 2**63 - 2**11
_MOST_BYTES_IN_EVERY_COMMIT = 2**21


def tally(plan: Plan, tables: Tables, so_far: Totals) -> Totals:
    """`so_far` with some more whole rounds added."""
    earnings = {name: market.earnings for name, market in plan.markets.items()}
    own = earned(plan.markets, earnings, tables, len(plan.labels["agent"]))
    return add(add(so_far, own), _booked(plan, tables))


def earned(
    parts: Mapping[str, Part], earnings: Mapping[str, str], tables: Tables, accounts: int
) -> Totals:
    """What follows from the markets' own tables. `earnings` names those with the true values."""
    markets = {}
    for name, part in parts.items():
        rows = tables[earnings[name]]
        value = sum_by(rows["agent"], rows["value_micro"], accounts)
        markets[name] = {"value": value, "own": part.totals(tables)}
    return {"markets": markets}


def _booked(plan: Plan, tables: Tables) -> Totals:
    accounts = len(plan.labels["agent"])
    charges, solves = tables[CHARGES.name], tables[SOLVES.name]
    markets = {}
    for number, name in enumerate(plan.markets):
        here = charges["market"] == number
        paid = charges["charge_micro"][here]
        by_buyers = (paid > 0) & (charges["agent"][here] < accounts - 1)  # the last is the broker
        markets[name] = {
            "charges": sum_by(charges["agent"][here], paid, accounts),
            "revenue": int(paid[by_buyers].sum()),
        }
    return {
        "markets": markets,
        "rejections": len(tables[REJECTIONS.name]["round"]),
        "faults": len(tables[FAULTS.name]["round"]),
        "unproved": int(np.sum((solves["status"] != "optimal") | ~solves["payments_exact"])),
    }


def add(so_far: Any, more: Any) -> Any:
    if isinstance(more, dict):
        return so_far | {k: add(so_far[k], new) if k in so_far else new for k, new in more.items()}
    if isinstance(more, Patch):
        return Patch(more.rows, add(so_far.values, more.values), more.length)
    may_overflow = np.asarray(more).dtype.kind == "i" and _size(so_far) + _size(more) > _LARGEST
    if may_overflow and (abs(np.add(so_far, more, dtype=float)) > _LARGEST).any():
        raise RunError(
            "the run's totals are more than can be counted exactly; use a larger unit of money"
        )
    return so_far + more


def _size(numbers: Any) -> float:
    array = np.asarray(numbers)
    return max(float(array.max(initial=0)), -float(array.min(initial=0)))


class RunningTotals:
    """The driver's. Zones keep their own, which are joined only at the end or after a loss."""

    def __init__(self, plan: Plan, start: Totals) -> None:
        self._plan, self._joined = plan, start
        self._zones: Sequence[Totals] = ()
        self._zones_began: int | None = None

    def add(self, batch: Batch) -> None:
        if not batch.zones:
            self._joined = tally(self._plan, batch.tables, self._joined)
            return
        if batch.zones[0].began != self._zones_began:
            self._join()
        self._zones, self._zones_began = [z.totals for z in batch.zones], batch.zones[0].began
        self._joined = add(self._joined, _booked(self._plan, batch.tables))

    def for_checkpoint(self, is_last: bool) -> Totals:
        """Large totals are left out of all but the last, since the tables can give them again."""
        if is_last:
            self._join()
        elif self._zones or bytes_in(self._joined) > _MOST_BYTES_IN_EVERY_COMMIT:
            return {}
        return self._joined

    def _join(self) -> None:
        if self._zones:
            whole = joined(self._zones, lambda values: reduce(add, values))
            self._joined, self._zones = add(self._joined, whole), ()
