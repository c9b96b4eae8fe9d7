"""Local search: hand each channel in turn to the users that would gain most from it."""

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.goals import Goal

_MOST_SWEEPS = 30
_MOST_DEALS = 60
_FIRST_PACE = 0.3
_LAST_PACE = 0.02


def polish(goal: Goal, held: Bools, work: Work) -> Bools:
    """Improve `held` until no one channel is better used. Nobody falls further short."""
    held = held.copy()
    component = goal.component
    insistence = np.full(component.users, np.inf)
    for _ in range(_MOST_SWEEPS):
        if not _sweep(goal, held, insistence, work) or work.spent:
            break
    return held


def repair(goal: Goal, held: Bools, sweeps: int, work: Work) -> Bools:
    """Try to give everyone the minimum. Users who stay short insist more with each sweep."""
    held = held.copy()
    component = goal.component
    step = goal.slopes(goal.floors).max() or 1.0
    insistence = step * component.rng.uniform(1, 1.2, component.users)
    for _ in range(min(sweeps, 2 * component.users)):
        short = component.throughput(held) < goal.floors
        if not short.any() or work.spent:
            break
        insistence += step * short * component.rng.uniform(0.5, 1.5, component.users)
        _sweep(goal, held, insistence, work)
    return held


def follow_prices(goal: Goal, prices: Floats, work: Work) -> tuple[Floats, Bools]:
    """Deal the channels again and again at prices that rise for those who get too little.

    This subgradient method comes near the best prices where a linear programme is too slow. It
    returns their mean over the last deal, and that deal, which may leave some users short.
    """
    component = goal.component
    held, mean, budget = component.nothing(), prices, work.left
    lowest = goal.slopes(component.most)
    for deal in range(_MOST_DEALS):
        if work.spent:
            break
        progress = max(deal / _MOST_DEALS, 1 - work.left / budget)
        pace = _FIRST_PACE * (_LAST_PACE / _FIRST_PACE) ** progress / component.bandwidth.max()
        mean = np.zeros(component.users)
        for channel in component.rng.permutation(component.channels):
            offered = component.bandwidth[channel]
            held[channel] = component.graph.heavy_set(prices * offered, component.rng, work)
            unmet = offered * (goal.demand(prices) / component.most - held[channel])
            prices = np.maximum(prices * np.exp(pace * unmet), lowest)
            mean += prices / component.channels
    return np.maximum(mean, lowest), held


def _sweep(goal: Goal, held: Bools, insistence: Floats, work: Work) -> bool:
    """`insistence` is what a step towards the minimum counts for; infinite, it comes first."""
    component = goal.component
    throughput = component.throughput(held)
    changed = False
    for channel in component.rng.permutation(component.channels):
        offered = component.bandwidth[channel]
        without = throughput - offered * held[channel]
        gains = goal.utility(without + offered) - goal.utility(without)
        needed = np.clip(goal.floors - without, 0, offered)
        weights = gains + needed * np.minimum(insistence, 1e3 * (gains.sum() + 1))
        members = component.graph.heavy_set(weights, component.rng, work)
        if weights[members].sum() > weights[held[channel]].sum() + 1e-9:
            held[channel], changed = members, True
            throughput = without + offered * members
    return changed
