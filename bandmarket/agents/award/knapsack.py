"""One option from each group, for the most profit within a few limits.

A price on the limits gives a bound, and a first choice. Other options are then tried group by
group, those that lose least at that price first, until none could lead to a better choice.
"""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints

_MOST_STATES = 3000
_MOST_WORK = 100_000
"""In states tried."""
_MIXTURES = 10


class Choice(NamedTuple):
    options: Ints | None
    """By group, or None if nothing that fits was found."""
    exact: bool


def choose(profit: Ints, allowed: Bools, weights: Ints, room: Ints) -> Choice:
    """`profit` and `allowed` are by group and option, and `weights` by limit, group and option."""
    if len(profit) == 1:
        fits = np.flatnonzero(allowed[0] & (weights[:, 0] <= room[:, None]).all(axis=0))
        return Choice(fits[[profit[0, fits].argmax()]] if len(fits) else None, True)
    possible, groups = np.where(allowed, profit, -np.inf), np.arange(len(profit))
    mix, lowest = 1 / np.maximum(room, 1), None
    # Several limits are priced as one mixture, which is shifted towards the one that is overused.
    for attempt in range(1 if len(room) == 1 else _MIXTURES):
        burden, capacity = np.tensordot(mix, weights, 1), float(mix @ room) * (1 + 1e-13)
        if (priced := _price(possible, burden, capacity)) is None:
            return Choice(None, True)
        price, first = priced
        net = possible - price * burden
        bound = float(net.max(axis=1).sum() + price * capacity)
        if lowest is None or bound < lowest[0]:
            lowest = bound, first, net
        load = (weights[:, groups, first].sum(axis=1) - room) / np.maximum(room, 1)
        mix[load.argmax()] *= 1 + 4 * 0.6**attempt
    assert lowest is not None
    bound, first, net = lowest
    return _improve(profit, weights, room, first, net.max(axis=1, keepdims=True) - net, bound)


def _price(profit: Floats, burden: Floats, capacity: float) -> tuple[float, Ints] | None:
    """The price of burden that gives the lowest bound, and a best choice at it within capacity."""
    groups = np.arange(len(profit))

    def totals(options: Ints) -> tuple[float, float]:
        return profit[groups, options].sum(), burden[groups, options].sum()

    heavy, light = profit.argmax(axis=1), np.where(profit > -np.inf, burden, np.inf).argmin(axis=1)
    if totals(heavy)[1] <= capacity:
        return 0.0, heavy
    if totals(light)[1] > capacity:
        return None
    while True:
        (high, much), (low, little) = totals(heavy), totals(light)
        price = (high - low) / (much - little)
        between = (profit - price * burden).argmax(axis=1)
        gain, load = totals(between)
        if not little < load < much:
            return price, between if load <= capacity and gain > low else light
        heavy, light = (heavy, between) if load <= capacity else (between, light)


def _improve(
    profit: Ints, weights: Ints, room: Ints, first: Ints, loss: Floats, bound: float
) -> Choice:
    """`loss` is how far each option falls short of its group's best, at the price of the bound."""
    groups = np.arange(len(first))
    other_loss = loss.copy()
    other_loss[groups, first] = np.inf
    least_loss = other_loss.min(axis=1)
    order = least_loss.argsort(kind="stable")
    extra = weights - weights[:, groups, first][:, :, None]
    relief = np.where(loss < np.inf, extra, 0).min(axis=2)
    relief_left = relief.sum(axis=1)

    # A state is the first choice with changes in the groups tried so far.
    used, gain = weights[:, groups, first].sum(axis=1)[None], profit[groups, first].sum()[None]
    lost, fits = np.zeros(1), (used <= room).all()
    best, found = (float(gain[0]), (0, 0, first[order[0]])) if fits else (-np.inf, None)
    steps: list[tuple[Ints, Ints]] = []
    exact, margin, work = True, 1e-12 * abs(bound) - 0.999, 0
    next_losses = np.append(least_loss[order[1:]], np.inf).tolist()
    for group, next_loss in zip(order.tolist(), next_losses, strict=True):
        if not len(gain) or least_loss[group] > bound - best + margin:
            break
        if work > _MOST_WORK:
            exact = False
            break
        is_tried = (loss[group] <= bound - best + margin) & (loss[group] < np.inf)
        is_tried[first[group]] = True
        parent, option = np.nonzero(np.broadcast_to(is_tried, (len(gain), len(is_tried))))
        used = used[parent] + extra[:, group, option].T
        gain = gain[parent] + profit[group, option] - profit[group, first[group]]
        lost = lost[parent] + loss[group, option]
        relief_left, work = relief_left - relief[:, group], work + len(parent)
        better = np.flatnonzero((used <= room).all(axis=1) & (gain > best))
        if len(better):
            state = better[gain[better].argmax()]
            best, found = float(gain[state]), (len(steps), parent[state], option[state])
        # A state is kept only if one more change could still make it the best.
        hopeful = (lost + next_loss <= bound - best + margin) & (used + relief_left <= room).all(1)
        kept = np.flatnonzero(hopeful)
        kept = kept[_undominated(used[kept], gain[kept])]
        if len(kept) > _MOST_STATES:
            kept, exact = kept[lost[kept].argsort(kind="stable")[:_MOST_STATES]], False
        used, gain, lost = used[kept], gain[kept], lost[kept]
        steps.append((parent[kept], option[kept]))
    if found is None:
        return Choice(None, exact)
    chosen, (depth, state, last_option) = first.copy(), found
    chosen[order[depth]] = last_option
    for step in reversed(range(depth)):
        parent, option = steps[step]
        chosen[order[step]], state = option[state], parent[state]
    return Choice(chosen, exact)


def _undominated(used: Ints, gain: Ints) -> Ints:
    """Among states that differ only in the last limit, those that gain more than any lighter."""
    order = np.lexsort((-gain, *used.T[::-1]))
    others = used[order, :-1]
    run = np.cumsum((others != np.roll(others, 1, axis=0)).any(axis=1))
    score = run * len(order) + np.unique(gain[order], return_inverse=True)[1]
    kept = np.ones(len(order), bool)
    kept[1:] = score[1:] > np.maximum.accumulate(score)[:-1]
    return order[kept]
