"""The optimum for any values, by CP-SAT."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from bandmarket.agents.award.values import SubsetValues, TableValues, Values
from bandmarket.common.arrays import Ints
from bandmarket.common.solver import Certificate, repeatable_solver
from bandmarket.common.work import Work
from bandmarket.markets.award.optimum import like_lots
from bandmarket.markets.award.optimum.found import Optimum, worth

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

_WORK_PER_VARIABLE = 3e-5
"""For building the model, which CP-SAT does not count."""


def optimum(
    values: Sequence[Values],
    lots: Ints,
    most_lots: Ints,
    known: Ints,
    with_vcg: bool,
    work_limit: float,
) -> Optimum:
    won, certificate = _search(values, lots, most_lots, known, Work(work_limit))
    if not with_vcg:
        return Optimum(won, certificate, None)
    own, work = worth(values, won), Work(work_limit)
    payments, exact = np.zeros(len(values), np.int64), certificate.status == "optimal"
    for bidder in np.flatnonzero(own).tolist() if len(values) > 1 else ():
        rivals = [each for number, each in enumerate(values) if number != bidder]
        limits, start = np.delete(most_lots, bidder), np.delete(won, bidder, axis=0)
        _, without = _search(rivals, lots, limits, start, work)
        payments[bidder] = min(without.objective - (own.sum() - own[bidder]), own[bidder])
        exact &= without.status == "optimal"
    return Optimum(won, certificate, payments, exact)


def _search(
    values: Sequence[Values], lots: Ints, most_lots: Ints, known: Ints, work: Work
) -> tuple[Ints, Certificate]:
    from ortools.sat.python import cp_model

    value, bound = int(worth(values, known).sum()), _plain_bound(values, lots)
    if value >= bound or work.spent:
        return known, Certificate(value, bound)
    model, total = cp_model.CpModel(), cp_model.LinearExpr.sum
    counts, gains = [], []
    for own, most in zip(values, most_lots.tolist(), strict=True):
        by_category, gain = (
            _subsets(model, own, most) if isinstance(own, SubsetValues) else _table(model, own)
        )
        model.add(total(list(by_category.values())) <= most)
        counts.append(by_category)
        gains.append(gain)
    for category, supply in enumerate(lots.tolist()):
        model.add(total([own[category] for own in counts if category in own]) <= supply)
    model.maximize(total(gains))
    solver = repeatable_solver(work.left)
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.linearization_level = 2
    status = solver.solve(model)
    work.spend(solver.deterministic_time + _WORK_PER_VARIABLE * len(model.proto.variables))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return known, Certificate(value, bound)
    found = np.zeros_like(known)
    for bidder, by_category in enumerate(counts):
        found[bidder, list(by_category)] = [solver.value(count) for count in by_category.values()]
    if (better := int(worth(values, found).sum())) > value:
        known, value = found, better
    reached = math.ceil(math.nextafter(solver.best_objective_bound, math.inf))
    return known, Certificate(value, value if status == cp_model.OPTIMAL else min(bound, reached))


def _plain_bound(values: Sequence[Values], lots: Ints) -> int:
    """The tables' optimum with no `most_lots`, plus every other gain that anyone could have."""
    tables = [own for own in values if isinstance(own, TableValues)]
    plain = [TableValues(own.totals, own.packages[:0], own.bonuses[:0]) for own in tables]
    bound = int(like_lots.optimum(plain, lots).certificate.bound) if plain else 0
    bound += sum(int(own.bonuses.max(initial=0)) for own in tables)
    return bound + sum(int(own.by_subset.max()) for own in values if isinstance(own, SubsetValues))


def _table(model: "CpModel", values: TableValues) -> tuple[dict[int, Any], Any]:
    """Its lots by category, and their value. A variable says that it has at least so many."""
    from ortools.sat.python.cp_model import LinearExpr

    at_least, gains = {}, []
    for category, useful in enumerate(values.useful().tolist()):
        steps = at_least[category] = [model.new_bool_var("") for _ in range(useful)]
        for fewer, more in pairwise(steps):
            model.add_implication(more, fewer)
        added = np.diff(values.totals[category, : useful + 1]).tolist()
        gains.append(LinearExpr.weighted_sum(steps, added))
    counted = [model.new_bool_var("") for _ in values.bonuses]
    model.add_at_most_one(counted)
    for counts, package in zip(counted, values.packages, strict=True):
        for category in np.flatnonzero(package).tolist():
            model.add_implication(counts, at_least[category][package[category] - 1])
    gains.append(LinearExpr.weighted_sum(counted, values.bonuses.tolist()))
    return {c: LinearExpr.sum(steps) for c, steps in at_least.items() if steps}, LinearExpr.sum(
        gains
    )


def _subsets(model: "CpModel", values: SubsetValues, most_lots: int) -> tuple[dict[int, Any], Any]:
    from ortools.sat.python.cp_model import LinearExpr

    members = np.arange(len(values.by_subset))[:, None] >> np.arange(len(values.interest)) & 1
    subsets = np.flatnonzero((values.by_subset > 0) & (members.sum(axis=1) <= most_lots))
    wins = [model.new_bool_var("") for _ in subsets]
    model.add_at_most_one(wins)
    counts = {
        category: LinearExpr.sum([wins[row] for row in np.flatnonzero(members[subsets, bit])])
        for bit, category in enumerate(values.interest.tolist())
    }
    return counts, LinearExpr.weighted_sum(wins, values.by_subset[subsets].tolist())
