"""Core prices: the least revenue that no coalition can beat, nearest to VCG (Day and Cramton).

A winner's surplus is its bid less its payment. The other bidders could outbid a set of winners
unless that set's surplus is at most what the allocation loses without it. VCG meets this for each
winner alone. A violated set is found and added until there is none.
"""

import math
from collections.abc import Callable

from bandmarket.common.arrays import Ints
from bandmarket.common.core_prices.nearest import NearestPoint

Blocked = tuple[list[int], int]
"""Some winners, by their places in the array of surpluses, and what is lost without them."""


def least_extras(surplus: Ints, most_blocked: Callable[[Ints], Blocked | None]) -> list[int]:
    """What each winner pays above VCG, rounded up so that every constraint still holds.

    `surplus` is under VCG. `most_blocked` is given the surpluses that are being tried.
    """
    extras = [0] * len(surplus)
    nearest = None
    while blocked := most_blocked(surplus - extras):
        members, loss = blocked
        nearest = nearest or NearestPoint(surplus.tolist())
        nearest.require(members, int(surplus[members].sum()) - loss)
        extras = [math.ceil(each) for each in nearest.point]
    return extras
