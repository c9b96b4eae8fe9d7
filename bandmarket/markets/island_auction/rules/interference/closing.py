"""The last step to a proof: CP-SAT on the few choices that the LP's prices leave open."""

from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem, rows_used
from bandmarket.markets.island_auction.rules.interference.relaxation import Prices


def close_gap(
    problem: CellProblem, sets: Bools, prices: Prices, room: float, value: int, work_limit: float
) -> tuple[Floats | None, bool]:
    """The best use of `sets` that is worth more than `value`, and whether the search finished.

    Going against the prices on one bid loses its distance from them. An allocation that loses
    more than `room` is no better than `value`, so bids further off than that are fixed.
    """
    bands = problem.gains.shape[1]
    model = cp_model.CpModel()
    counts = [model.new_int_var(0, bands, "") for _ in sets]
    model.add(cp_model.LinearExpr.sum(counts) <= bands)

    cells = len(problem.gains)
    amounts = np.vstack([np.maximum(problem.gains, 0), problem.costs])
    margins = amounts - np.concatenate([prices.cells, prices.regions])[:, None]
    margins[cells:] *= -1
    members = rows_used(problem, sets).T
    choices, worth, fixed = [], [], 0
    for row, (amount, margin) in enumerate(zip(amounts, margins, strict=True)):
        sign = 1 if row < cells else -1
        certain = margin > room
        undecided = amount[abs(margin) <= room].tolist()
        taken = [model.new_bool_var("") for _ in undecided]
        on_air = cp_model.LinearExpr.sum([counts[n] for n in np.flatnonzero(members[row]).tolist()])
        model.add(sign * (on_air - cp_model.LinearExpr.sum(taken) - int(certain.sum())) >= 0)
        for earlier, later in pairwise(taken):
            model.add_implication(later, earlier)
        choices += taken
        worth += [sign * each for each in undecided]
        fixed += sign * int(amount[certain].sum())
    objective = cp_model.LinearExpr.weighted_sum(choices, worth)
    model.add(objective > value - fixed)
    model.maximize(objective)

    # On these models a unit of CP-SAT's own work takes about six of ours.
    solver = repeatable_solver(work_limit / 6)
    solver.parameters.absolute_gap_limit = 0
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    uses = np.array([solver.value(count) for count in counts], float) if found else None
    return uses, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
