"""Caps on networks that serve an island from several cells, which no one bid vector can keep."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem, rows_used
from bandmarket.markets.island_auction.rules.interference.geometry import SharedCap
from bandmarket.markets.island_auction.rules.interference.solve import Solution


def within_caps(
    problem: CellProblem, caps: Sequence[SharedCap], free: Solution, start: Bools, work: float
) -> Solution:
    """`free` was solved without the caps, so its bound holds. `start` keeps them."""
    trimmed = _trimmed(problem, caps, free.held)
    if np.array_equal(trimmed, free.held):
        return free
    held = max(trimmed, _only_wanted(problem, start), key=lambda own: _value(problem, own))
    model, holds = _model(problem, caps)
    for variables, flags in zip(holds, held.tolist(), strict=True):
        for variable, flag in zip(variables, flags, strict=True):
            model.add_hint(variable, flag)
    solver = repeatable_solver(work)
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.linearization_level = 2
    status, bound = solver.solve(model), free.bound
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        found = np.array([[solver.value(band) for band in cell] for cell in holds], np.bool_)
        held = max(held, found, key=lambda own: _value(problem, own))
        # The solver minimises the negative, and this bound is a whole number.
        bound = min(bound, -solver.response_proto.inner_objective_lower_bound)
    value = _value(problem, held)
    return Solution(held, value, value if status == cp_model.OPTIMAL else max(bound, value))


def add_caps(
    model: cp_model.CpModel, holds: Sequence[Sequence[IntVar]], caps: Sequence[SharedCap]
) -> None:
    """`holds` is by cell and band."""
    for cells, most in caps:
        uses = [model.new_bool_var("") for _ in holds[0]]
        for cell in cells:
            for held, used in zip(holds[cell], uses, strict=True):
                model.add_implication(held, used)
        model.add(LinearExpr.sum(uses) <= most)


def _value(problem: CellProblem, held: Bools) -> int:
    counts = rows_used(problem, held.T).sum(axis=0)
    amounts = np.vstack([problem.gains, -problem.costs])
    return int(amounts[np.arange(held.shape[1]) < counts[:, None]].sum())


def _only_wanted(problem: CellProblem, held: Bools) -> Bools:
    return held & (held.cumsum(axis=1) <= (problem.gains >= 0).sum(axis=1)[:, None])


def _trimmed(problem: CellProblem, caps: Sequence[SharedCap], held: Bools) -> Bools:
    """Each group of cells gives up the bands that are worth least to it."""
    held = held.copy()
    for cells, most in caps:
        rows = list(cells)
        while len(used := np.flatnonzero(held[rows].any(axis=0))) > most:
            last_gains = problem.gains[rows, held[rows].sum(axis=1) - 1]
            held[rows, used[(last_gains @ held[rows])[used].argmin()]] = False
    return held


def _model(
    problem: CellProblem, caps: Sequence[SharedCap]
) -> tuple[cp_model.CpModel, list[list[IntVar]]]:
    model, bands = cp_model.CpModel(), range(problem.gains.shape[1])
    holds = [[model.new_bool_var("") for _ in bands] for _ in problem.gains]
    denies = [[model.new_bool_var("") for _ in bands] for _ in problem.costs]
    for cell, own in enumerate(holds):
        rivals = problem.rivals[problem.rival_start[cell] : problem.rival_start[cell + 1]]
        regions = problem.reach[problem.reach_start[cell] : problem.reach_start[cell + 1]]
        for band in bands:
            for rival in rivals[rivals > cell].tolist():
                model.add_at_most_one(own[band], holds[rival][band])
            for region in regions.tolist():
                model.add_implication(own[band], denies[region][band])
    add_caps(model, holds, caps)
    gained = [_first(model, own, g[g >= 0]) for own, g in zip(holds, problem.gains, strict=True)]
    lost = [_first(model, own, costs) for own, costs in zip(denies, problem.costs, strict=True)]
    model.maximize(LinearExpr.sum(gained) - LinearExpr.sum(lost))
    return model, holds


def _first(model: cp_model.CpModel, flags: list[IntVar], amounts: Ints) -> LinearExpr:
    """The sum of as many of the first amounts as there are flags set."""
    taken = [model.new_bool_var("") for _ in amounts]
    for earlier, later in pairwise(taken):
        model.add_implication(later, earlier)
    model.add(LinearExpr.sum(taken) == LinearExpr.sum(flags))
    return LinearExpr.weighted_sum(taken, amounts.tolist())
