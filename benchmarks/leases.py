"""Both lease problems on the paper's Table I, against one OR-Tools solve per cell.

Each baseline is the quickest OR-Tools solver that we found for its problem. It is timed on the
first cells only, and scaled up. Our time covers Erlang B, clearing and the feasibility check; the
baseline is handed the channels required.
"""

import numpy as np
from ortools.linear_solver import pywraplp

from bandmarket.common.money import MICRO
from bandmarket.lab.replication.leasing_cells import SELLING_PRICE, problem_one, problem_two
from benchmarks.figures import Figure, timed

CELLS = 100_000
SAMPLE = 5_000


def least_cost(required, available, price):
    solver = pywraplp.Solver.CreateSolver("GLOP")
    wanted = min(required, sum(available))
    total, cost = solver.Constraint(wanted, wanted), solver.Objective()
    for most, each in zip(available, price, strict=True):
        units = solver.NumVar(0, most, "")
        total.SetCoefficient(units, 1)
        cost.SetCoefficient(units, each)
    solver.Solve()
    return cost.Value()


def most_profit(required, available, price, profit, budget):
    solver = pywraplp.Solver.CreateSolver("SCIP")
    total, spent = solver.Constraint(0, required), solver.Constraint(0, budget)
    gain = solver.Objective()
    for most, cost, each in zip(available, price, profit, strict=True):
        units = solver.IntVar(0, most, "")
        total.SetCoefficient(units, 1)
        spent.SetCoefficient(units, cost)
        gain.SetCoefficient(units, each)
    gain.SetMaximization()
    exactly = pywraplp.MPSolverParameters()
    exactly.SetDoubleParam(exactly.RELATIVE_MIP_GAP, 0.0)
    solver.Solve(exactly)
    return gain.Value()


def compare(rule, cells, objective, solve_cell, *more_columns):
    cells.first_repeated(1).buy(rule)
    ours, our_s = min((timed(lambda: cells.buy(rule)) for _ in range(3)), key=lambda run: run[1])
    columns = (cells.required(), cells.available, cells.price, *more_columns)
    sample = list(zip(*(column[:SAMPLE].tolist() for column in columns), strict=True))
    optima, sample_s = timed(lambda: [solve_cell(*cell) for cell in sample])
    their_s = sample_s * CELLS / SAMPLE
    yield Figure(
        f"{rule} on {CELLS:,} cells with 4 PNOs, against OR-Tools cell by cell",
        their_s / our_s,
        "times as fast",
        at_least=50,
        detail=f"{our_s:.3f} s against {their_s:.1f} s, scaled from {SAMPLE:,} cells",
    )
    differing = np.abs(getattr(ours, objective)[:SAMPLE] - optima) > 0.5 / MICRO
    work = f"{rule} optima that differ from OR-Tools"
    yield Figure(work, int(differing.sum()), f"of {SAMPLE:,} cells", at_most=0)


def measure():
    yield from compare("min-cost", problem_one(CELLS), "cost", least_cost)
    cells = problem_two(CELLS)
    revenue = np.rint(SELLING_PRICE * MICRO * -np.expm1(-cells.quality)) / MICRO
    budget = np.full(CELLS, cells.budget)
    yield from compare("max-profit", cells, "profit", most_profit, revenue - cells.price, budget)
