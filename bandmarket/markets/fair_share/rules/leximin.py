"""Lexicographic max-min: the most for the worst-off user, then for the next, and so on."""

import numpy as np

from bandmarket.common.arrays import Bools
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.component import Component

_WIDEST_WEIGHTS = 1e12
_IDLE_SWEEPS = 5


def raise_in_turn(component: Component, held: Bools, work: Work) -> tuple[Bools, bool]:
    """An allocation no less fair than `held`, and whether it is proved the fairest."""
    from bandmarket.markets.fair_share.rules import exact

    held = _favour_worst_off(component, held, work.part(0.4))
    if not exact.affordable(component, work):
        return held, False
    levels, settled, is_proved = exact.Levels(component, work), 0, True
    # The `settled` worst-off users can do no better. Next, as few as possible stay at the level
    # of the one after them.
    while settled < component.users:
        if work.spent:
            return held, False
        level = component.ranked(held)[settled]
        levels.require(level, component.users - settled)
        found, bound = levels.raise_count(level + 1, held, work.part(0.5))
        held = max(held, found, key=component.ranked)
        above = int((component.throughput(held) > level).sum())
        is_proved &= above >= bound
        settled = component.users - above
    return held, is_proved


def _favour_worst_off(component: Component, held: Bools, work: Work) -> Bools:
    """Hand each channel in turn to the users who have least without it."""
    held, idle = held.copy(), 0
    throughput = component.throughput(held)
    while idle < _IDLE_SWEEPS:
        idle += 1
        for channel in component.rng.permutation(component.channels):
            offered = component.bandwidth[channel]
            without = throughput - offered * held[channel]
            levels, rank = np.unique(without, return_inverse=True)
            ratio = min(component.users, _WIDEST_WEIGHTS ** (1 / len(levels)))
            # The noise picks among equals, and a change that is no worse may open a better one.
            noise = component.rng.uniform(1, 1 + 0.1 / component.users, component.users)
            weights = (offered > 0) * noise / float(ratio) ** rank
            members = component.graph.heavy_set(weights, component.rng, work)
            changed = without + offered * members
            before, after = np.sort(throughput).tolist(), np.sort(changed).tolist()
            if after >= before:
                held[channel], throughput = members, changed
                idle *= after == before
        if work.spent:
            break
    return held
