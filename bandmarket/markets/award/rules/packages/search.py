"""Branch and bound for the best bids that fit together, with no solver to set up.

At any prices for the products, no allocation is worth more than the lots at those prices plus
each bidder's largest profit. The prices follow excess demand, which lowers that bound. They are
floats and only ever prune, with a margin for rounding; allocations are compared as integers.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Floats, Ints

_FIRST_STEPS = 60
_LATER_STEPS = 6


class Packages(NamedTuple):
    """Bids in order of bidder. Bid b asks for the entries from `start[b]` to `start[b + 1]`."""

    bidder: Ints
    start: Ints
    product: Ints
    quantity: Ints
    supply: Ints


@njit(cache=True)
def search(
    packages: Packages, weight: Ints, floor: int, deepest: int, most_steps: float
) -> tuple[Ints, int, float]:
    """The best bids found, or none if none beat `floor`; a bound on any set; the steps taken.

    At most `deepest` bids fit together. Each level takes one bid, and drops it on coming back.
    """
    live = np.empty((deepest + 1, len(weight)), np.int64)
    count = np.zeros(deepest + 1, np.int64)
    value = np.zeros(deepest + 1, np.int64)
    taken = np.zeros(deepest + 1, np.int64)
    left = np.empty((deepest + 1, len(packages.supply)), np.int64)
    prices = np.zeros((deepest + 1, len(packages.supply)))
    regret = np.zeros(len(weight))
    best, depth, steps, price_steps = taken[:0].copy(), 0, 0.0, _FIRST_STEPS
    ceiling = np.inf
    for product in range(len(packages.supply)):
        left[0, product] = packages.supply[product]
    for bid in range(len(weight)):
        if weight[bid] > 0:
            live[0, count[0]] = bid
            count[0] += 1
    while depth >= 0 and steps < most_steps:
        if value[depth] > floor:
            floor, best = value[depth], taken[:depth].copy()
        bids, needed = live[depth, : count[depth]], floor + 1 - value[depth]
        bound, work = _tighten(
            packages, weight, bids, left[depth], prices[depth], needed, price_steps, regret
        )
        steps, price_steps = steps + work, _LATER_STEPS
        if depth == 0:
            ceiling = min(ceiling, bound)
        choice, kept = -1, 0
        for bid in bids:
            if bound - regret[bid] >= needed:
                bids[kept] = bid
                kept += 1
                if choice < 0 or weight[bid] - regret[bid] > weight[choice] - regret[choice]:
                    choice = bid
        if choice < 0:
            depth -= 1
            continue
        for product in range(len(packages.supply)):
            left[depth + 1, product] = left[depth, product]
            prices[depth + 1, product] = prices[depth, product]
        for entry in range(packages.start[choice], packages.start[choice + 1]):
            left[depth + 1, packages.product[entry]] -= packages.quantity[entry]
        count[depth] = count[depth + 1] = 0
        for bid in bids[:kept]:
            if bid != choice:
                bids[count[depth]] = bid
                count[depth] += 1
            rival = packages.bidder[bid] != packages.bidder[choice]
            if rival and _fits(packages, bid, left[depth + 1]):
                live[depth + 1, count[depth + 1]] = bid
                count[depth + 1] += 1
        taken[depth], value[depth + 1] = choice, value[depth] + weight[choice]
        depth += 1
    return best, floor if depth < 0 else max(floor, int(min(ceiling, 2.0**62))), steps


@njit(cache=True, inline="always")
def _fits(packages: Packages, bid: int, left: Ints) -> bool:
    for entry in range(packages.start[bid], packages.start[bid + 1]):
        if packages.quantity[entry] > left[packages.product[entry]]:
            return False
    return True


@njit(cache=True)
def _tighten(
    packages: Packages,
    weight: Ints,
    bids: Ints,
    left: Ints,
    prices: Floats,
    needed: int,
    price_steps: int,
    regret: Floats,
) -> tuple[float, int]:
    """Move `prices`, and return the most that `bids` can add and the steps taken.

    `regret` is set to how much less they can add if a given bid is among the winners.
    """
    bidder, start, product, quantity, _ = packages
    asked: Bools = np.zeros(len(left), np.bool_)
    work = 20 + 2 * len(left)
    for bid in bids:
        work += 2 + start[bid + 1] - start[bid]
        for entry in range(start[bid], start[bid + 1]):
            asked[product[entry]] = True
    excess, direction = np.zeros(len(left)), np.zeros(len(left))
    trial = prices.copy()
    least, pace, used = np.inf, 1.0, 0
    rounding = 2.0**-50 * (len(bids) + 2) * (len(left) + 2)
    profit = np.empty(len(bids))
    while used < price_steps:
        used += 1
        bound = 0.0
        for each in range(len(left)):
            excess[each] = -left[each] if asked[each] else 0.0
            bound -= trial[each] * excess[each]
        first = 0
        while first < len(bids):
            last, top, wanted = first, 0.0, -1
            while last < len(bids) and bidder[bids[last]] == bidder[bids[first]]:
                gain = float(weight[bids[last]])
                for entry in range(start[bids[last]], start[bids[last] + 1]):
                    gain -= trial[product[entry]] * quantity[entry]
                profit[last] = gain
                if gain > top:
                    top, wanted = gain, bids[last]
                last += 1
            for place in range(first, last):
                profit[place] -= top
            if wanted >= 0:
                bound += top
                for entry in range(start[wanted], start[wanted + 1]):
                    excess[product[entry]] += quantity[entry]
            first = last
        bound *= 1.0 + rounding
        if bound < least:
            least = bound
            for each in range(len(left)):
                prices[each] = trial[each]
            for place in range(len(bids)):
                regret[bids[place]] = -profit[place]
        else:
            pace *= 0.9
        length = 0.0
        for each in range(len(left)):
            # Keeping part of the last direction damps the zigzag of excess demand.
            direction[each] = excess[each] + 0.6 * direction[each]
            if trial[each] <= 0.0 and direction[each] < 0.0:
                direction[each] = 0.0
            length += direction[each] ** 2
        if least < needed or length == 0.0:
            break
        stride = pace * (bound - 0.98 * needed) / length
        for each in range(len(left)):
            trial[each] = max(trial[each] + stride * direction[each], 0.0)
    return least, work * (used + 1)
