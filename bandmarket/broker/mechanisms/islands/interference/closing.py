"""The last step to a proof: CP-SAT on the few choices that the LP's prices leave open."""

from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from bandmarket.broker.mechanisms.islands.interference.contest import Contest, rows_used
from bandmarket.broker.mechanisms.islands.interference.relaxation import Prices
from bandmarket.broker.mechanisms.solver import repeatable_solver
from bandmarket.common.arrays import Bools, Floats


def close_gap(
    contest: Contest, sets: Bools, prices: Prices, room: float, value: int, work_limit: float
) -> tuple[Floats | None, bool]:
    """The best use of `sets` that is worth more than `value`, and whether the search finished.

    Going against the prices on one bid loses its distance from them. An allocation that loses
    more than `room` is no better than `value`, so bids further off than that are fixed.
    """
    bands = contest.gains.shape[1]
    model = cp_model.CpModel()
    counts = [model.new_int_var(0, bands, "") for _ in sets]
    model.add(cp_model.LinearExpr.sum(counts) <= bands)

    cells = len(contest.gains)
    amounts = np.vstack([np.maximum(contest.gains, 0), contest.costs])
    margins = amounts - np.concatenate([prices.cells, prices.regions])[:, None]
    margins[cells:] *= -1
    members = rows_used(contest, sets).T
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
