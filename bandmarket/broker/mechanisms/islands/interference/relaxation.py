"""The linear programme over sets of cells, by column generation, and the bound that it gives."""

from dataclasses import dataclass

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from bandmarket.broker.mechanisms.islands.interference.contest import Contest
from bandmarket.broker.mechanisms.islands.interference.diagram import Diagram, best_sets, longest
from bandmarket.broker.mechanisms.islands.interference.work import Work
from bandmarket.common.arrays import Bools, Floats

ROUNDING = 1e-13
"""Allowed for, as a share of the sums that make up a bound."""


@dataclass(frozen=True)
class Prices:
    """Any prices for a band in each cell and region give a bound; the LP only finds good ones."""

    cells: Floats
    regions: Floats
    worth: Floats
    ahead: Floats
    bound: float
    margin: float
    """The part of the bound that allows for rounding."""


def price(contest: Contest, diagram: Diagram, cells: Floats, regions: Floats) -> Prices:
    worth, ahead = longest(diagram, cells, regions)
    bands = contest.gains.shape[1]
    bound = (
        np.maximum(contest.gains - cells[:, None], 0).sum()
        + np.maximum(regions[:, None] - contest.costs, 0).sum()
        + bands * ahead[0]
    )
    margin = ROUNDING * (bound + bands * (cells.sum() + regions.sum()))
    return Prices(cells, regions, worth, ahead, float(bound + margin), float(margin))


def regions_denied(contest: Contest, sets: Bools) -> Bools:
    """By set and region."""
    links = np.diff(contest.reach_start)
    which, link = np.nonzero(np.repeat(sets, links, axis=1))
    denied = np.zeros((len(sets), len(contest.costs)), np.bool_)
    denied[which, contest.reach[link]] = True
    return denied


class Master:
    """Choose how many bands each known set of cells gets, in fractions."""

    def __init__(self, contest: Contest, sets: Bools) -> None:
        self.contest = contest
        self.scale = float(contest.gains.max())
        self.sets = sets[:0]
        self._known: set[bytes] = set()
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.LoadModelFromProto(self._model())
        # Presolve would throw away the basis that each solve leaves for the next.
        self._solver.SetSolverSpecificParametersAsString(
            "use_preprocessing:false use_scaling:false"
        )
        self._rows = self._solver.constraints()
        self._uses: list[pywraplp.Variable] = []
        self.add(sets)

    def _model(self) -> linear_solver_pb2.MPModelProto:
        """A row for each cell, each region and the bands; a variable for each run of equal bids."""
        model = linear_solver_pb2.MPModelProto(maximize=True)
        gains, costs = self.contest.gains, self.contest.costs
        bands = gains.shape[1]
        slopes = np.vstack([np.maximum(gains, 0), -costs])
        row, first = np.nonzero(np.diff(slopes, prepend=slopes[:, :1] + 1))
        widths = np.diff(row * bands + first, append=slopes.size)
        add = model.variable.add
        for width, slope in zip(
            widths.tolist(), (slopes[row, first] / self.scale).tolist(), strict=True
        ):
            add(lower_bound=0, upper_bound=width, objective_coefficient=slope)
        edges = np.searchsorted(row, np.arange(len(slopes) + 1)).tolist()
        for number in range(len(slopes)):
            runs = range(edges[number], edges[number + 1])
            sign = 1 if number < len(gains) else -1
            model.constraint.add(upper_bound=0, var_index=runs, coefficient=[sign] * len(runs))
        model.constraint.add(upper_bound=bands)
        return model

    def add(self, sets: Bools) -> int:
        """Take in those of the sets that are new, and count them."""
        fresh = {key: n for n, one in enumerate(sets) if (key := one.tobytes()) not in self._known}
        self._known.update(fresh)
        sets = sets[list(fresh.values())]
        uses = [self._solver.NumVar(0, np.inf, "") for _ in sets]
        in_row = np.hstack(
            [sets, regions_denied(self.contest, sets), np.ones((len(sets), 1), bool)]
        )
        cells = sets.shape[1]
        for use, row in np.argwhere(in_row).tolist():
            self._rows[row].SetCoefficient(uses[use], -1 if row < cells else 1)
        self._uses += uses
        self.sets = np.vstack([self.sets, sets])
        return len(sets)

    def solve(self, work: Work) -> tuple[Floats, Floats, float] | None:
        """The use of each set, the price of each row, and the value; None if GLOP gives up."""
        solved = self._solver.Solve() == pywraplp.Solver.OPTIMAL
        work.spend_on_simplex(
            self._solver.iterations(), len(self._rows), self._solver.NumVariables()
        )
        if not solved:
            return None
        answer = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(answer)
        uses = np.array(answer.variable_value[len(answer.variable_value) - len(self._uses) :])
        duals = np.maximum(np.array(answer.dual_value), 0) * self.scale
        return uses, duals, answer.objective_value * self.scale


def relax(
    contest: Contest, diagram: Diagram, sets: Bools, work: Work
) -> tuple[Prices, Bools, Floats]:
    """The best prices found, the sets generated on the way, and the LP's last use of each."""
    cells = len(contest.gains)
    master = Master(contest, sets)
    best = price(contest, diagram, np.zeros(cells), np.zeros(len(contest.costs)))
    uses = np.zeros(0)
    while work.left > 0 and (solved := master.solve(work)):
        uses, duals, value = solved
        prices = price(contest, diagram, duals[:cells], duals[cells:-1])
        work.spend_on_pricing(len(diagram.skip))
        best = min(best, prices, key=lambda each: each.bound)
        if best.bound < value + 0.5:
            break
        sets, worth = best_sets(diagram, prices.worth, prices.ahead, cells)
        if not master.add(sets[worth > duals[-1] + 1e-12 * master.scale]):
            break
    return best, master.sets[: len(uses)], uses
