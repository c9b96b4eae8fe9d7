"""The best single award, held for a whole run, while licensees' needs move."""

from itertools import pairwise

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.merit_award.rules.award import window_maxima


def usable_packets(required: Ints, expected: Ints) -> Ints:
    """For each licensee and size of holding, the packets that it could use, summed over rounds.

    The arguments count, for each licensee and number of packets, the rounds in which it required
    or expected that many. A holding below the requirement is of no use, nor is any part of one
    above the expectation.
    """
    held = np.arange(required.shape[1])
    sated = expected.cumsum(axis=1)
    return held * (required.cumsum(axis=1) - sated) + (held * expected).cumsum(axis=1)


def best_fixed_award(usable: Ints, worth: Floats) -> float:
    """The most that one band type can yield, when a usable packet has each licensee's `worth`."""
    size = usable.shape[1]
    spent = np.arange(size)
    best = np.zeros(size)  # by the packets that the licensees so far may have between them
    for packets, each in zip(usable[worth > 0], worth[worth > 0].tolist(), strict=True):
        before = best.copy()
        corners = [0, *(np.flatnonzero(np.diff(packets, 2)) + 1).tolist(), size - 1]
        for least, most in pairwise(corners):
            if packets[most] > packets[least]:
                slope = each * (packets[least + 1] - packets[least])
                rest = window_maxima(before - slope * spent, most - least + 1) + slope * spent
                with_it = rest[: size - least] + each * packets[least]
                np.maximum(best[least:], with_it, out=best[least:])
    return float(best[-1])
