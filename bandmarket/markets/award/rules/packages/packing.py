"""Winner determination for one set of packages, at whatever weights are put on them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.solver import repeatable_solver
from bandmarket.common.work import Work
from bandmarket.markets.award.rules.packages.search import Packages, search
from bandmarket.markets.award.rules.packages.table import tabulate

_STEPS_PER_WORK = 2e8
_FIRST_TURN = 0.25
_LONGEST_SEARCH = 8.0
"""The search cannot be interrupted, and what it has not proved by then is work for CP-SAT."""
_MOST_CELLS = 10_000_000
"""Of the arrays of the search, or of the table."""
_MOST_TABLE_WORK = 2.0
_WORK_PER_ENTRY = 2e-5
"""For setting CP-SAT up, which it does not count."""


class Packed(NamedTuple):
    bids: Ints
    value: int
    bound: int


class Packing:
    """The bids are in order of bidder, and each fits the supply."""

    def __init__(self, bidder: Ints, quantities: Ints, supply: Ints) -> None:
        bid, product = np.nonzero(quantities)
        start = bid.searchsorted(np.arange(len(bidder) + 1))
        arrays = bidder, start, product, quantities[bid, product], supply
        self._packages = Packages(*(np.array(each, np.int64) for each in arrays))
        self._bid_of_entry = bid
        self._first_bids = np.flatnonzero(np.diff(bidder, prepend=-1))
        self._deepest = min(len(self._first_bids), int(supply.sum()))
        cells = self._deepest * (len(bidder) + len(supply))
        self._methods: list[Callable[[Ints, Packed, Work], Packed]]
        self._methods = [self.by_search, self.by_solver]
        self._turn = _FIRST_TURN if cells <= _MOST_CELLS else math.inf
        self._table_work = _table_work(len(self._first_bids), quantities, supply)
        self._quantities = quantities

    def best(self, weight: Ints, known: Ints, work: Work) -> Packed:
        """The heaviest bids that fit together, which are at worst the `known` ones.

        Where a table is affordable, the search may spend what the table would. Otherwise the
        search and CP-SAT take ever longer turns, for either can be ten times the faster. The one
        that succeeds goes first next time, since the same packages at other weights behave alike.
        """
        weight = np.maximum(weight, 0)
        known = known[weight[known] > 0]
        bound = int(np.maximum.reduceat(weight, self._first_bids).sum()) if len(weight) else 0
        best = Packed(known, int(weight[known].sum()), bound)
        if best.value < best.bound and self._table_work <= min(work.left / 2, _MOST_TABLE_WORK):
            if self._turn < math.inf:
                best = self.by_search(weight, best, Work(self._table_work, work))
            return best if best.value == best.bound else self.by_table(weight, work)
        tried = 0
        while best.value < best.bound and not work.spent:
            if self._turn > _LONGEST_SEARCH:
                return self.by_solver(weight, best, work)
            best = self._methods[0](weight, best, Work(min(self._turn, work.left), work))
            if best.value < best.bound:
                self._methods.reverse()
                tried += 1
                self._turn *= 1 if tried % 2 else 4
        return best

    def by_search(self, weight: Ints, known: Packed, work: Work) -> Packed:
        most_steps = work.left * _STEPS_PER_WORK
        found, bound, steps = search(self._packages, weight, known.value, self._deepest, most_steps)
        work.spend(steps / _STEPS_PER_WORK)
        found = found if len(found) else known.bids
        return Packed(found, int(weight[found].sum()), min(bound, known.bound))

    def by_table(self, weight: Ints, work: Work) -> Packed:
        quantities = np.ascontiguousarray(self._quantities, np.int64)
        first_bids = np.append(self._first_bids, len(weight))
        found = tabulate(first_bids, quantities, self._packages.supply, weight)
        work.spend(self._table_work)
        value = int(weight[found].sum())
        return Packed(found, value, value)

    def by_solver(
        self, weight: Ints, known: Packed, work: Work, keeping: Ints | None = None
    ) -> Packed:
        """Improve on `known` with CP-SAT, without lowering its total of the amounts `keeping`."""
        from ortools.sat.python import cp_model

        total = cp_model.LinearExpr.weighted_sum
        bidder, _, product, quantity, supply = self._packages
        model, bids = cp_model.CpModel(), np.flatnonzero(weight > 0)
        wins = np.empty(len(weight), object)
        wins[bids] = [model.new_bool_var("") for _ in bids]
        for own in _runs(bids, bidder):
            model.add_at_most_one(wins[own].tolist())
        entries = np.flatnonzero(weight[self._bid_of_entry] > 0)
        for asking in _runs(entries[product[entries].argsort(kind="stable")], product):
            asked = total(wins[self._bid_of_entry[asking]].tolist(), quantity[asking].tolist())
            model.add(asked <= int(supply[product[asking[0]]]))
        if keeping is not None:
            least = int(keeping[known.bids].sum())
            model.add(total(wins[bids].tolist(), keeping[bids].tolist()) >= least)
        model.maximize(total(wins[bids].tolist(), weight[bids].tolist()))
        for bid, hint in zip(bids, np.isin(bids, known.bids).tolist(), strict=True):
            model.add_hint(wins[bid], hint)

        solver = repeatable_solver(max(work.left, 0.0))
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.linearization_level = 2
        status = solver.solve(model)
        work.spend(solver.deterministic_time + _WORK_PER_ENTRY * len(entries))
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return known
        found = bids[[solver.boolean_value(wins[bid]) for bid in bids]]
        if (value := int(weight[found].sum())) < known.value:
            found, value = known.bids, known.value
        if status == cp_model.OPTIMAL:
            return Packed(found, value, value)
        bound = math.ceil(math.nextafter(solver.best_objective_bound, math.inf))
        return Packed(found, value, min(bound, known.bound))


def _table_work(bidders: int, quantities: Ints, supply: Ints) -> float:
    cells = (bidders + 1) * math.prod((supply + 1).tolist())
    if cells > _MOST_CELLS:
        return math.inf
    return (cells + int((supply + 1 - quantities).prod(axis=1).sum())) / _STEPS_PER_WORK


def _runs(members: Ints, label: Ints) -> list[Ints]:
    """`members`, cut wherever their label changes."""
    return np.split(members, np.flatnonzero(np.diff(label[members])) + 1) if len(members) else []
