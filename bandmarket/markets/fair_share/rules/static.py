"""Assignments of channels that stay fixed for a whole run, chosen in hindsight."""

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.solver import Certificate
from bandmarket.common.streams import generator
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.graph import ConflictGraph
from bandmarket.markets.fair_share.rules.methods import share
from bandmarket.markets.fair_share.rules.network import conflicting_groups
from bandmarket.markets.fair_share.rules.outcome import Shares

_GROUPS_AT_FULL_WORK = 4
_ROUNDING = 1e-6


def most_valuable(worth: Floats, conflicts: Ints, work_limit: float) -> Certificate:
    """The most that a fixed assignment is worth, fair or not.

    `worth` has a row of channels for each user. Each channel is a problem of its own.
    """
    rng, alone = generator("static"), np.ones(len(worth), np.bool_)
    found = slack = 0.0
    for group in conflicting_groups(worth, conflicts, rng):
        alone[group.users], work = False, Work(work_limit)
        graph = ConflictGraph(len(group.users), group.conflicts, work)
        kinds, counts = np.unique(worth[group.users].T, axis=0, return_counts=True)
        for done, (weights, channels) in enumerate(zip(kinds.copy(), counts.tolist(), strict=True)):
            best = _heaviest_set(graph, weights, rng, work.part(1 / (len(kinds) - done)))
            found += channels * best.objective
            slack += channels * (best.bound - best.objective)
    found += float(worth[alone].sum())
    return Certificate(found, found + slack)


def _heaviest_set(
    graph: ConflictGraph, weights: Floats, rng: np.random.Generator, work: Work
) -> Certificate:
    def attempt() -> float:
        # A whole unit of work, so that annealing is never cut short.
        return float(weights[graph.heavy_set(weights, rng, Work(1, work))].sum())

    value = attempt()
    if graph.diagram:
        return Certificate(value, value)
    # The bound is from weights rounded up, so it is met a little early.
    bound = graph.weight_bound(weights, work.part(0.3))
    while bound > value * (1 + _ROUNDING) and not work.spent:
        value = max(value, attempt())
    return Certificate(value, bound if bound > value * (1 + _ROUNDING) else value)


def by_same_method(
    mean_bandwidth: Floats, conflicts: Ints, method: str, minimum: float, work_limit: float
) -> Shares:
    """The fixed assignment that the market's own method chooses from the run's mean bandwidths.

    Means are finely graded, which makes proofs dear, so many groups share the work of a few.
    """
    groups = len(conflicting_groups(mean_bandwidth, conflicts, generator("static")))
    work_limit *= min(1.0, _GROUPS_AT_FULL_WORK / max(groups, 1))
    return share(mean_bandwidth, conflicts, method, minimum=minimum, work_limit=work_limit)
