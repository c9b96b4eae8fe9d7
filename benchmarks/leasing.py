"""Both lease problems on the paper's Table I, against one OR-Tools solve per cell.

For min-cost the paper uses the simplex method. OR-Tools' network flow solver can do that problem
too, far faster, and is held to the same target. For max-profit, CP-SAT was
quicker than CBC and SCIP. Baselines are timed on the first cells and scaled up. Our time covers
Erlang B, clearing and the feasibility check; a baseline is handed the channels required.
"""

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


def compare(rule, cells, rival, solve_cell, at_least, *more_columns):
    ours, our_s = min((timed(lambda: cells.buy(rule)) for _ in range(4)), key=lambda run: run[1])
    columns = (cells.required(), cells.available, cells.price, *more_columns)
    sample = list(zip(*(column[:SAMPLE].tolist() for column in columns), strict=True))
    optima, sample_s = timed(lambda: [solve_cell(*cell) for cell in sample])
    their_s = sample_s * CELLS / SAMPLE
    yield Figure(
        f"{rule} on {CELLS:,} cells with 4 PNOs, against {rival} cell by cell",
        their_s / our_s,
        "times as fast",
        at_least=at_least,
        detail=f"{our_s:.3f} s against {their_s:.1f} s, scaled from {SAMPLE:,} cells",
    )
    objective = ours.cost if rule == "min-cost" else ours.profit
    differing = int((np.abs(objective[:SAMPLE] - optima) > 0.5 / MICRO).sum())
    yield Figure(f"{rule} optima unlike {rival}'s", differing, f"of {SAMPLE:,} cells", at_most=0)


def measure():
    cells = problem_one(CELLS)
    yield from compare("min-cost", cells, "GLOP", by_simplex, 50)
    yield from compare("min-cost", cells, "SimpleMinCostFlow", by_network_flow, 50)
    cells = problem_two(CELLS)
    profit_micro = to_micro(SELLING_PRICE * -np.expm1(-cells.quality)) - cells.price * MICRO
    budget = np.full(CELLS, int(cells.budget))
    yield from compare("max-profit", cells, "CP-SAT", by_cp_sat, 50, profit_micro, budget)
