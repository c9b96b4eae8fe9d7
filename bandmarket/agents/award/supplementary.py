"""Which packages are worth a supplementary bid. Packages are by product."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.clock_history import key_of

_MOST_CELLS = 5_000_000
_AT_A_TIME = 2**13


def most_profitable(
    count: int,
    most: Ints,
    profit: Callable[[Ints], Ints],
    allowed: Callable[[Ints], Bools],
    seeds: Ints,
) -> Ints:
    """The best `count` packages that are not empty, of those with at most `most` of each product.

    Where there are too many to try, they are the best found by changing `seeds` a lot at a time.
    """
    total = math.prod((most + 1).tolist())
    if total * len(most) > _MOST_CELLS:
        return _near(count, most, profit, allowed, seeds)
    sizes = most + 1
    strides, best = sizes.cumprod() // sizes, np.zeros((0, len(most)), np.int64)
    # The numbers of a block's packages differ only in their low digits, which are found once.
    block = int(np.append(strides, total)[np.append(strides, total) <= _AT_A_TIME].max())
    low_digits = np.arange(block)[:, None] // strides % sizes
    gains = np.zeros(0, np.int64)
    for first in range(0, total, block):
        packages = (low_digits + first // strides % sizes)[first == 0 :]
        gain = profit(packages)
        rows = np.flatnonzero(gain > gains[-1]) if len(best) == count else np.arange(len(gain))
        rows = rows[allowed(packages[rows])]
        best, gains = np.concatenate([best, packages[rows]]), np.concatenate([gains, gain[rows]])
        kept = (-gains).argsort(kind="stable")[:count]
        best, gains = best[kept], gains[kept]
    return best


def _near(
    count: int,
    most: Ints,
    profit: Callable[[Ints], Ints],
    allowed: Callable[[Ints], Bools],
    seeds: Ints,
) -> Ints:
    queue: list[tuple[int, bytes]] = []
    queued: set[bytes] = set()

    def offer(packages: Ints) -> None:
        packages = packages[allowed(packages)]
        gains = profit(packages)
        for row in (-gains).argsort(kind="stable")[: count + 1].tolist():
            if (key := key_of(packages[row])) not in queued:
                queued.add(key)
                heapq.heappush(queue, (-int(gains[row]), key))

    offer(np.minimum(seeds, most))
    best: list[Ints] = []
    while queue and len(best) < count:
        package = np.frombuffer(heapq.heappop(queue)[1], np.int64)
        if package.any():
            best.append(package)
        fewer, more = np.flatnonzero(package), np.flatnonzero(package < most)
        changed = np.tile(package, (len(fewer) + len(more), 1))
        changed[np.arange(len(fewer)), fewer] -= 1
        changed[len(fewer) + np.arange(len(more)), more] += 1
        offer(changed)
    return np.array(best, np.int64).reshape(-1, len(most))
