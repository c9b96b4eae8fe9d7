"""Winner determination for one set of packages, at whatever weights are put on them."""

import math
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.solver import repeatable_solver
from bandmarket.common.work import Work
from bandmarket.markets.award.rules.packages.search import Packages, search

STEPS_PER_WORK = 3e8
MOST_SEARCH_STEPS = 3e7
"""A search that needs more than this is better left to CP-SAT."""
_MOST_SEARCH_CELLS = 5_000_000
_WORK_PER_ENTRY = 2e-6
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
        self._searchable = cells <= _MOST_SEARCH_CELLS

    def best(self, weight: Ints, known: Ints, work: Work) -> Packed:
        """The heaviest bids that fit together, which are at worst the `known` ones."""
        weight = np.maximum(weight, 0)
        known = known[weight[known] > 0]
        bound = int(np.maximum.reduceat(weight, self._first_bids).sum()) if len(weight) else 0
        value = int(weight[known].sum())
        if value < bound and self._searchable and not work.spent:
            most_steps = min(MOST_SEARCH_STEPS, work.left * STEPS_PER_WORK)
            found, proved, steps = search(self._packages, weight, value, self._deepest, most_steps)
            work.spend(steps / STEPS_PER_WORK)
            if len(found):
                known, value = found, int(weight[found].sum())
            if proved:
                return Packed(known, value, value)
            # The same packages at other weights are seldom easier.
            self._searchable = False
        if value == bound or work.spent:
            return Packed(known, value, bound)
        return self.by_solver(weight, Packed(known, value, bound), work)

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


def _runs(members: Ints, label: Ints) -> list[Ints]:
    """`members`, cut wherever their label changes."""
    return np.split(members, np.flatnonzero(np.diff(label[members])) + 1) if len(members) else []
