"""The best bands for a hard component's cells, and a bound on what any others could be worth."""

import math
from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Bools
from bandmarket.markets.island_auction.rules.interference import diagram as diagrams
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem
from bandmarket.markets.island_auction.rules.interference.relaxation import (
    Prices,
    Relaxation,
    lay_out,
)
from bandmarket.markets.island_auction.rules.interference.search import anneal, settle
from bandmarket.markets.island_auction.rules.interference.work_rates import CellWork


@dataclass(frozen=True)
class Solution:
    held: Bools
    """By cell and band."""
    value: int
    bound: int


class _Search:
    """The best allocation so far, and the best bound."""

    def __init__(self, problem: CellProblem, start: Bools, seed: int, work: CellWork) -> None:
        self.problem, self.seed, self.work = problem, seed, work
        self.held = start.copy()
        self.value = settle(problem, self.held)
        gains = np.maximum(problem.gains, 0)
        self.bound = int(gains.sum())
        # Every allocation is worth a multiple of this.
        self.step = max(math.gcd(np.gcd.reduce(gains, None), np.gcd.reduce(problem.costs, None)), 1)

    @property
    def open(self) -> bool:
        return self.value < self.bound

    def offer(self, held: Bools) -> None:
        if (value := settle(self.problem, held)) > self.value:
            self.held, self.value = held, value

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, int(bound) // self.step * self.step)

    def anneal(self, sweeps: int, share_of_work: float, hot: float) -> None:
        """`hot` is the starting temperature, as a share of a typical cell's first gain."""
        moves = self.work.buy_moves(self.problem, sweeps * self.held.size, share_of_work)
        if moves and self.open:
            first = self.problem.gains[:, 0]
            typical = float(np.median(first[first > 0]))
            held = self.held.copy()
            anneal(self.problem, held, moves, hot * typical, 0.002 * typical, self.seed)
            self.offer(held)


def solve(problem: CellProblem, start: Bools, seed: int, work_limit: float) -> Solution:
    """Never worse than `start`."""
    work = CellWork(work_limit)
    search = _Search(problem, start, seed, work)
    diagram = None
    if search.open and work.affords_sets_of(int((problem.gains[:, 0] > 0).sum())):
        diagram = diagrams.build(problem, work.affordable_nodes())
    if (diagram is None or not _solve_over_sets(search, diagram)) and search.open:
        from bandmarket.markets.island_auction.rules.interference.cliques import clique_bound

        search.anneal(sweeps=2000, share_of_work=0.4, hot=0.04)
        search.tighten(clique_bound(problem, work))
    return Solution(search.held, search.value, search.bound)


def _solve_over_sets(search: _Search, diagram: diagrams.Diagram) -> bool:
    """Whether column generation came to its end, so that no LP has a better bound to give."""
    problem, work = search.problem, search.work
    cells = len(problem.gains)
    work.spend_on_building(len(diagram.skip))
    search.anneal(sweeps=cells * 2, share_of_work=0.1, hot=0.03)
    relaxation, allowance = Relaxation(problem, diagram, search.held), work.part(0.65)
    converged = relaxation.converge(allowance)
    search.tighten(relaxation.prices.bound)
    search.offer(relaxation.rounded())
    while converged and search.open and relaxation.dive(allowance):
        search.offer(relaxation.rounded())
    if not converged:
        return False
    # The better the allocation, the less there is to search for a proof.
    for sweeps, share_of_work in [(cells * 4, 0.2), (cells * 100, 0.7)]:
        search.anneal(sweeps, share_of_work, hot=0.015)
        if not search.open or work.left <= 0 or _prove(search, diagram, relaxation.prices):
            break
    return True


def _prove(search: _Search, diagram: diagrams.Diagram, prices: Prices) -> bool:
    """Search all that could beat the best so far, and say whether that was few enough to try."""
    cells, bands = search.held.shape
    # A set that falls short of the best set by more than this is in no better allocation.
    room = prices.bound - (search.value + search.step) + prices.margin
    least = prices.ahead[0] - room
    most = search.work.affordable_sets()
    sets = diagrams.sets_worth(diagram, prices.worth, prices.ahead, least, cells, most)
    if len(sets) > most:
        return False

    from bandmarket.markets.island_auction.rules.interference.closing import close_gap

    uses, finished = close_gap(search.problem, sets, prices, room, search.value, search.work.left)
    if uses is not None:
        search.offer(lay_out(sets, uses, bands))
    if finished:
        search.bound = search.value
    return True
