"""The best bands for a hard component's cells, and a bound on what any others could be worth."""

import math
from dataclasses import dataclass

import numpy as np

from bandmarket.broker.mechanisms.islands.interference import diagram as diagrams
from bandmarket.broker.mechanisms.islands.interference.contest import Contest
from bandmarket.broker.mechanisms.islands.interference.relaxation import relax
from bandmarket.broker.mechanisms.islands.interference.search import anneal, settle
from bandmarket.broker.mechanisms.islands.interference.work import Work
from bandmarket.common.arrays import Bools, Floats

_FEW_SETS = 40
"""Up to this many, all sets go into the LP at once."""
_MOST_SETS = 2000
"""More near-best sets than this, and CP-SAT is not asked for a proof."""


@dataclass(frozen=True)
class Solution:
    held: Bools
    """By cell and band."""
    value: int
    bound: int


class _Search:
    """The best allocation so far, and the best bound."""

    def __init__(self, contest: Contest, start: Bools, seed: int, work: Work) -> None:
        self.contest, self.seed, self.work = contest, seed, work
        self.held = start.copy()
        self.value = settle(contest, self.held)
        gains = np.maximum(contest.gains, 0)
        self.bound = int(gains.sum())
        # Every allocation is worth a multiple of this.
        self.step = max(math.gcd(np.gcd.reduce(gains, None), np.gcd.reduce(contest.costs, None)), 1)

    @property
    def open(self) -> bool:
        return self.value < self.bound

    def offer(self, held: Bools) -> None:
        if (value := settle(self.contest, held)) > self.value:
            self.held, self.value = held, value

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, int(bound) // self.step * self.step)

    def anneal(self, sweeps: int, share_of_work: float, hot: float) -> None:
        """`hot` is the starting temperature, as a share of a typical cell's first gain."""
        moves = self.work.buy_moves(self.contest, sweeps * self.held.size, share_of_work)
        if moves and self.open:
            first = self.contest.gains[:, 0]
            typical = float(np.median(first[first > 0]))
            held = self.held.copy()
            anneal(self.contest, held, moves, hot * typical, 0.002 * typical, self.seed)
            self.offer(held)


def solve(contest: Contest, start: Bools, seed: int, work_limit: float) -> Solution:
    """Never worse than `start`."""
    search = _Search(contest, start, seed, Work(work_limit))
    if search.open:
        diagram = diagrams.build(contest, search.work.affordable_nodes())
        if diagram is None:
            from bandmarket.broker.mechanisms.islands.interference.cliques import clique_bound

            search.anneal(sweeps=2000, share_of_work=0.5, hot=0.04)
            search.tighten(clique_bound(contest, search.work))
        else:
            search.work.spend_on_building(len(diagram.skip))
            _solve_over_sets(search, diagram)
    return Solution(search.held, search.value, search.bound)


def _solve_over_sets(search: _Search, diagram: diagrams.Diagram) -> None:
    contest, work = search.contest, search.work
    cells, bands = contest.gains.shape
    unpriced = diagrams.longest(diagram, np.zeros(cells), np.zeros(len(contest.costs)))
    sets = diagrams.sets_worth(diagram, *unpriced, 0.0, cells, _FEW_SETS)
    if len(sets) > _FEW_SETS:
        search.anneal(sweeps=cells * 2, share_of_work=0.2, hot=0.03)
        sets = search.held.T.copy()
    prices, sets, uses = relax(contest, diagram, sets, work)
    search.tighten(prices.bound)
    search.offer(_rounded(sets, uses, bands))
    search.anneal(sweeps=cells * 4, share_of_work=0.3, hot=0.01)
    if not search.open or work.left <= 0:
        return

    from bandmarket.broker.mechanisms.islands.interference.closing import close_gap

    # A set that falls short of the best by more than this is in no better allocation.
    room = prices.bound - (search.value + search.step) + prices.margin
    least = prices.ahead[0] - room
    near = diagrams.sets_worth(diagram, prices.worth, prices.ahead, least, cells, _MOST_SETS)
    complete = len(near) <= _MOST_SETS
    candidates = near if complete else sets
    counts, finished = close_gap(contest, candidates, prices, room, search.value, work.left)
    if counts is not None:
        search.offer(_rounded(candidates, counts, bands))
    if complete and finished:
        search.bound = search.value


def _rounded(sets: Bools, uses: Floats, bands: int) -> Bools:
    """Each set on the whole part of its use; spare bands go to the largest remainders."""
    counts = np.floor(uses + 1e-6).astype(np.int64)
    counts[np.argsort(counts - uses, kind="stable")[: max(bands - counts.sum(), 0)]] += 1
    chosen = np.repeat(sets, counts, axis=0)[:bands]
    held = np.zeros((sets.shape[1], bands), np.bool_)
    held[:, : len(chosen)] = chosen.T
    return held
