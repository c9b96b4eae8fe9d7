"""Both lease problems on the paper's Table I, against general solvers and against array code.

For min-cost the paper uses the simplex method. OR-Tools' network flow solver can do that problem
too, far faster. For max-profit, CP-SAT was quicker than CBC and SCIP, but the strongest rival is an
enumeration in numpy: Table I's budget buys at most 5 channels, so a cell has only 126 purchases.
Solvers are timed on the first cells and scaled up. Our time covers Erlang B, clearing and the
feasibility check; a rival is handed the channels required.
"""

from itertools import product

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

from bandmarket.common.money import MICRO, to_micro
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.leasing.paper_setup import SELLING_PRICE, problem_one, problem_two
from benchmarks.figures import Figure, timed

CELLS = 100_000
SAMPLE = 10_000
CELLS_IN_CACHE = 500
GUARD = " (a guard against getting slower)"


def by_simplex(required, available, price):
    solver = pywraplp.Solver.CreateSolver("GLOP")
    wanted = min(required, sum(available))
    total, cost = solver.Constraint(wanted, wanted), solver.Objective()
    for most, each in zip(available, price, strict=True):
        units = solver.NumVar(0, most, "")
        total.SetCoefficient(units, 1)
        cost.SetCoefficient(units, each)
    solver.Solve()
    return cost.Value()


def by_network_flow(required, available, price):
    flow = SimpleMinCostFlow()
    for most, each in zip(available, price, strict=True):
        flow.add_arc_with_capacity_and_unit_cost(0, 1, most, each)
    flow.set_node_supply(0, required)
    flow.set_node_supply(1, -required)
    flow.solve_max_flow_with_min_cost()
    return flow.optimal_cost()


def by_cp_sat(required, available, price, profit_micro, budget):
    model = cp_model.CpModel()
    units = [model.new_int_var(0, most, "") for most in available]
    model.add(sum(units) <= required)
    model.add(cp_model.LinearExpr.weighted_sum(units, price) <= budget)
    model.maximize(cp_model.LinearExpr.weighted_sum(units, profit_micro))
    solver = repeatable_solver(work_limit=10)
    solver.solve(model)
    return solver.objective_value / MICRO


def by_enumeration(required, available, price, profit_micro, budget):
    """Every purchase of as many channels as the budget could buy, for a block of cells at once."""
    most = int(budget.max() // price.min())
    purchases = np.array(list(product(range(most + 1), repeat=price.shape[1])), float)
    purchases = purchases[purchases.sum(axis=1) <= most]
    units, best = purchases.sum(axis=1)[:, None], np.empty(len(required))
    for first in range(0, len(required), CELLS_IN_CACHE):
        block = slice(first, first + CELLS_IN_CACHE)
        allowed = (purchases @ price[block].T <= budget[block]) & (units <= required[block])
        if available[block].min() < most:
            allowed &= (purchases[:, None] <= available[block]).all(axis=2)
        best[block] = (purchases @ profit_micro[block].T * allowed).max(axis=0)
    return best / MICRO


def quickest(work):
    return min((timed(work) for _ in range(4)), key=lambda run: run[1])


def cell_by_cell(solve_cell, *columns):
    sample = list(zip(*(column[:SAMPLE].tolist() for column in columns), strict=True))
    optima, sample_s = timed(lambda: [solve_cell(*cell) for cell in sample])
    return optima, sample_s * CELLS / SAMPLE


def compare(rule, cells, rival, their_run, at_least, note=""):
    (ours, our_s), (optima, their_s) = quickest(lambda: cells.buy(rule)), their_run
    scaled = f", scaled from {len(optima):,} cells" if len(optima) < CELLS else ""
    yield Figure(
        f"{rule} on {CELLS:,} cells with 4 PNOs, against {rival}{note}",
        their_s / our_s,
        "times as fast",
        at_least=at_least,
        detail=f"{our_s:.3f} s against {their_s:.3f} s{scaled}",
    )
    objective = ours.cost if rule == "min-cost" else ours.profit
    differing = int((np.abs(objective[: len(optima)] - optima) > 0.5 / MICRO).sum())
    unit = f"of {len(optima):,} cells"
    yield Figure(f"{rule} optima unlike those of {rival}", differing, unit, at_most=0)


def measure():
    cells = problem_one(CELLS)
    columns = (cells.required(), cells.available, cells.price)
    yield from compare("min-cost", cells, "GLOP", cell_by_cell(by_simplex, *columns), 50)
    flow = cell_by_cell(by_network_flow, *columns)
    yield from compare("min-cost", cells, "SimpleMinCostFlow", flow, 15, GUARD)

    cells = problem_two(CELLS)
    profit_micro = to_micro(SELLING_PRICE * -np.expm1(-cells.quality)) - cells.price * MICRO
    budget = np.full(CELLS, int(cells.budget))
    columns = (cells.required(), cells.available, cells.price, profit_micro, budget)
    yield from compare("max-profit", cells, "CP-SAT", cell_by_cell(by_cp_sat, *columns), 50)
    enumerated = quickest(lambda: by_enumeration(*columns))
    yield from compare("max-profit", cells, "a numpy enumeration", enumerated, 0.15, GUARD)
