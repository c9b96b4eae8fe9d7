"""Column generation over sets of cells, and the bound that its prices give."""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem
from bandmarket.markets.island_auction.rules.interference.diagram import Diagram, best_sets, longest
from bandmarket.markets.island_auction.rules.interference.master import Master
from bandmarket.markets.island_auction.rules.interference.work_rates import CellWork

ROUNDING = 1e-13
"""Allowed for, as a share of the sums that make up a bound."""
_WHOLE = 1e-6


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


def price(problem: CellProblem, diagram: Diagram, cells: Floats, regions: Floats) -> Prices:
    worth, ahead = longest(diagram, cells, regions)
    bands = problem.gains.shape[1]
    bound = (
        np.maximum(problem.gains - cells[:, None], 0).sum()
        + np.maximum(regions[:, None] - problem.costs, 0).sum()
        + bands * ahead[0]
    )
    margin = ROUNDING * (bound + bands * (cells.sum() + regions.sum()))
    return Prices(cells, regions, worth, ahead, float(bound + margin), float(margin))


class Relaxation:
    """Starts from the allocation `held`, and adds the sets that the LP's prices favour."""

    def __init__(self, problem: CellProblem, diagram: Diagram, held: Bools) -> None:
        self._contest, self._diagram = problem, diagram
        self._master = Master(problem, held)
        self._uses = np.zeros(0)
        self.prices = price(problem, diagram, np.zeros(len(held)), np.zeros(len(problem.costs)))
        """The best so far."""

    def converge(self, work: CellWork) -> bool:
        """False if the work ran out first."""
        master, cells = self._master, len(self._contest.gains)
        while work.left > 0 and (answer := master.solve(work)):
            self._uses = answer.uses
            prices = price(self._contest, self._diagram, *np.split(answer.row_prices, [cells]))
            work.spend_on_pricing(len(self._diagram.skip))
            self.prices = min(self.prices, prices, key=lambda each: each.bound)
            sets, worth = best_sets(self._diagram, prices.worth, prices.ahead, cells)
            added = master.add(sets[worth > answer.band_price + 1e-12 * master.scale])
            if not (master.spell_out(answer.uses) or added):
                return True
        return False

    def dive(self, work: CellWork) -> bool:
        """Round up the use that is nearest to the next band, and solve again; False if none is."""
        whole = np.floor(self._uses + _WHOLE)
        nearest = int(np.argmax(self._uses - whole))
        if self._uses[nearest] - whole[nearest] < _WHOLE:
            return False
        self._master.use_at_least(nearest, whole[nearest] + 1)
        return self.converge(work)

    def rounded(self) -> Bools:
        sets = self._master.sets[: len(self._uses)]
        return lay_out(sets, self._uses, self._contest.gains.shape[1])


def lay_out(sets: Bools, uses: Floats, bands: int) -> Bools:
    """By cell and band. Each set gets its whole use, and the largest remainders any spare bands."""
    counts = np.floor(uses + _WHOLE).astype(np.int64)
    counts[np.argsort(counts - uses, kind="stable")[: max(bands - counts.sum(), 0)]] += 1
    chosen = np.repeat(sets, counts, axis=0)[:bands]
    held = np.zeros((sets.shape[1], bands), np.bool_)
    held[:, : len(chosen)] = chosen.T
    return held
