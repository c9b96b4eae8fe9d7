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
            # A whole unit of work, so that annealing is never cut short.
            value = float(weights[graph.heavy_set(weights, rng, Work(1))].sum())
            found += channels * value
            if not graph.diagram:
                bound = graph.weight_bound(weights, work.part(1 / (len(kinds) - done)))
                slack += channels * max(bound - value * (1 + 1e-6), 0.0)
    found += float(worth[alone].sum())
    return Certificate(found, found + slack)


def by_same_method(
    mean_bandwidth: Floats, conflicts: Ints, method: str, minimum: float, work_limit: float
) -> Shares:
    """The fixed assignment that the market's own method chooses from the run's mean bandwidths.

    Means are finely graded, which makes proofs dear, so many groups share the work of a few.
    """
    groups = len(conflicting_groups(mean_bandwidth, conflicts, generator("static")))
    work_limit *= min(1.0, _GROUPS_AT_FULL_WORK / max(groups, 1))
    return share(mean_bandwidth, conflicts, method, minimum=minimum, work_limit=work_limit)
