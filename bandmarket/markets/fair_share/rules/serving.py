"""Giving a channel to as many users as possible, and a minimum to all, where prices fail to.

Prices say little about a tangled graph with few channels, which is a problem of colouring.
"""

from itertools import count

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.goals import Throughput
from bandmarket.markets.fair_share.rules.search import optimise

_WORK_PER_STEP = 2.5e-9
_WORK_PER_CUBED_USER = 1e-6
"""On a small graph the local search is soon done, and CP-SAT needs the rest for a proof."""
_FIRST_STEPS_PER_USER = 300
_GROWTH = 1.6
_HEATS = (0.1, 0.05)


def serve_most(component: Component, held: Bools, ceiling: int, work: Work) -> tuple[Bools, int]:
    """An allocation that serves no fewer users than `held`, and a ceiling no higher on any."""
    ceiling = min(ceiling, _clique_ceiling(component))
    if component.served(held) < ceiling:
        one_each = np.ones(component.users, np.int64)
        found = _colour(
            component, component.bandwidth > 0, one_each, component.users - ceiling, work
        )
        held = max(held, found, key=component.served)
    if component.served(held) < ceiling:
        from bandmarket.markets.fair_share.rules import exact

        if exact.affordable(component, work):
            held, bound = exact.Levels(component, work).raise_count(1, held, work)
            ceiling = min(ceiling, bound)
    return held, ceiling


def lift_minimum(component: Component, held: Bools, wanted: int, work: Work) -> Bools:
    """An allocation whose minimum is as near to `wanted` as was found, and no lower than before."""
    # Narrowest channels first, so that any channels of the number needed will do.
    carried = np.sort(component.bandwidth, axis=0).cumsum(axis=0)
    while (reached := component.minimum(held)) < wanted and not work.spent:
        needed = ((carried > 0) & (carried <= reached)).sum(axis=0) + 1
        found = _colour_in_bundles(component, int(needed.max()), reached + 1, work.part(0.5))
        if component.minimum(found) <= reached:
            found = _colour(component, component.bandwidth > 0, needed, 0, work)
        if component.minimum(found) <= reached:
            break
        held = found
    return held


def _colour_in_bundles(component: Component, size: int, minimum: int, work: Work) -> Bools:
    """One bundle of channels for each user is a far smaller search than several channels each."""
    held, channels = component.nothing(), np.concatenate(component.kinds)
    bundles = channels[: len(channels) // size * size].reshape(-1, size)
    suffices = component.bandwidth[bundles].sum(axis=1) >= minimum
    if size > 1 and suffices.any(axis=0).all():
        one_each = np.ones(component.users, np.int64)
        held[bundles] = _colour(component, suffices, one_each, 0, work)[:, None]
    return held & (component.bandwidth > 0)


def most_throughput_serving(component: Component, start: Bools, work: Work) -> tuple[Bools, float]:
    """The most throughput found that serves as many users as `start`, and a bound on any such."""
    from bandmarket.markets.fair_share.rules import exact

    goal = Throughput(component, 1, among=component.throughput(start) > 0)
    held = optimise(goal, start, work.part(0.5))[0]
    if not exact.affordable(component, work):
        return held, np.inf
    return exact.Levels(component, work).most_throughput(held, work)


def _clique_ceiling(component: Component) -> int:
    """Of users who all conflict, no more are served than they have channels between them."""
    counted, unserved = np.zeros(component.users, np.bool_), 0
    for clique in sorted(component.graph.cliques, key=len, reverse=True):
        fresh = [user for user in clique if not counted[user]]
        excess = len(fresh) - int(component.bandwidth[:, fresh].any(axis=1).sum())
        if excess > 0:
            counted[fresh], unserved = True, unserved + excess
    return component.users - unserved


def _colour(
    component: Component, available: Bools, needed: Ints, tolerated: int, work: Work
) -> Bools:
    """The rules take turns from nothing, each for longer than the last time."""
    from bandmarket.markets.fair_share.rules import colouring

    graph, best = component.graph, np.zeros_like(available)
    demands = colouring.Demands(graph.first, graph.rivals, available, needed)
    work = Work(min(0.9 * work.left, component.users**3 * _WORK_PER_CUBED_USER), work)
    steps = float(_FIRST_STEPS_PER_USER * needed.sum() + 10 * len(graph.rivals))
    rules = (colouring.WEIGHTING, colouring.ANNEALING, colouring.TABU)
    for turn in count():
        found, key = np.zeros_like(available), int(component.rng.integers(2**62))
        rule, heat = rules[turn % len(rules)], _HEATS[turn % len(_HEATS)]
        allowed = int(min(steps, work.left / _WORK_PER_STEP)) + 1
        taken = colouring.colour(demands, rule, heat, allowed, tolerated, key, found)
        work.spend((taken + 3 * found.size) * _WORK_PER_STEP)
        best = max(best, found, key=np.count_nonzero)
        if needed.sum() - best.sum() <= tolerated or work.spent:
            break
        steps *= _GROWTH
    return best
