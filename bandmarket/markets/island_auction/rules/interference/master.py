"""The master LP: how many bands each known set of cells gets, in fractions.

A row stands for a cell or a region, and its variables for that row's bids. Only the bids near the
current count are spelled out; the first and last variables extend their slopes to either end. That
keeps the LP small, and keeps its prices from swinging while few sets are known.
"""

from dataclasses import dataclass

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from bandmarket.common.arrays import Bools, Floats
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem, rows_used
from bandmarket.markets.island_auction.rules.interference.work_rates import CellWork

_SLACK = 1e-7


@dataclass(frozen=True)
class Answer:
    uses: Floats
    """Of each set."""
    row_prices: Floats
    band_price: float


class Master:
    def __init__(self, problem: CellProblem, held: Bools) -> None:
        """`held` is a good allocation, which gives the first sets and the first counts."""
        self._contest = problem
        self._cells, self._bands = held.shape
        self.scale = float(problem.gains.max())
        self._slopes = np.vstack([np.maximum(problem.gains, 0), -problem.costs]) / self.scale
        self._signs = [1] * self._cells + [-1] * len(problem.costs)
        counts = rows_used(problem, held.T).sum(axis=0)
        self._first = np.clip(counts - 2, 0, self._bands - 1)
        self._last = np.clip(counts + 1, 0, self._bands - 1)
        self._ends: list[list[int]] = []

        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.LoadModelFromProto(self._model())
        self._rows = self._solver.constraints()
        self.sets = np.zeros((0, self._cells), np.bool_)
        self._used = np.zeros((0, len(self._signs)))
        self._known: set[bytes] = set()
        self._set_variables: list[int] = []
        self.add(held.T)

    def _model(self) -> linear_solver_pb2.MPModelProto:
        """Each row has a head, for the bids before `first`, and a tail, for those after `last`."""
        model = linear_solver_pb2.MPModelProto(maximize=True)
        windows = zip(self._first.tolist(), self._last.tolist(), strict=True)
        for slopes, sign, (first, last) in zip(
            self._slopes.tolist(), self._signs, windows, strict=True
        ):
            head = len(model.variable)
            runs = [(first, slopes[first]), *((1, slope) for slope in slopes[first : last + 1])]
            for width, slope in [*runs, (self._bands - 1 - last, slopes[last])]:
                model.variable.add(lower_bound=0, upper_bound=width, objective_coefficient=slope)
            variables = range(head, len(model.variable))
            model.constraint.add(
                upper_bound=0, var_index=variables, coefficient=[sign] * len(variables)
            )
            self._ends.append([head, variables[-1]])
        model.constraint.add(upper_bound=self._bands)
        return model

    def add(self, sets: Bools) -> bool:
        """Take in the sets that are new, and say if there were any."""
        fresh = {key: n for n, one in enumerate(sets) if (key := one.tobytes()) not in self._known}
        self._known.update(fresh)
        sets = sets[list(fresh.values())]
        used = rows_used(self._contest, sets)
        for rows in used:
            variable = self._solver.NumVar(0, np.inf, "")
            self._set_variables.append(variable.index())
            self._rows[-1].SetCoefficient(variable, 1)
            for row in np.flatnonzero(rows).tolist():
                self._rows[row].SetCoefficient(variable, -self._signs[row])
        self.sets, self._used = np.vstack([self.sets, sets]), np.vstack([self._used, used])
        return bool(fresh)

    def use_at_least(self, number: int, bands: float) -> None:
        self._solver.variable(self._set_variables[number]).SetLb(bands)

    def spell_out(self, uses: Floats) -> bool:
        """Add the bids that these uses reach into, and say if there were any."""
        counts = (uses[:, None] * self._used[: len(uses)]).sum(axis=0)
        first = np.clip(np.floor(counts + _SLACK), 0, self._first).astype(np.int64)
        last = np.clip(np.ceil(counts - _SLACK) - 1, self._last, self._bands - 1).astype(np.int64)
        rows = np.flatnonzero((first < self._first) | (last > self._last)).tolist()
        objective = self._solver.Objective()
        for row in rows:
            slopes = self._slopes[row].tolist()
            for rank in [
                *range(first[row], self._first[row]),
                *range(self._last[row] + 1, last[row] + 1),
            ]:
                variable = self._solver.NumVar(0, 1, "")
                objective.SetCoefficient(variable, slopes[rank])
                self._rows[row].SetCoefficient(variable, self._signs[row])
            head, tail = map(self._solver.variable, self._ends[row])
            head.SetUb(int(first[row]))
            tail.SetUb(self._bands - 1 - int(last[row]))
            objective.SetCoefficient(head, slopes[first[row]])
            objective.SetCoefficient(tail, slopes[last[row]])
        self._first, self._last = first, last
        return bool(rows)

    def solve(self, work: CellWork) -> Answer | None:
        """None if the work runs out, or GLOP gives up."""
        size = len(self._rows), self._solver.NumVariables()
        # Presolve would throw away the basis that each solve leaves for the next.
        self._solver.SetSolverSpecificParametersAsString(
            "use_preprocessing:false use_scaling:false "
            f"max_number_of_iterations:{work.affordable_pivots(*size)}"
        )
        solved = self._solver.Solve() == pywraplp.Solver.OPTIMAL
        work.spend_on_pivots(self._solver.iterations(), *size)
        if not solved:
            return None
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        duals = np.maximum(np.array(response.dual_value), 0) * self.scale
        uses = np.array(response.variable_value)[self._set_variables]
        return Answer(uses, duals[:-1], duals[-1])
