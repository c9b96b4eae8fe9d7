"""One connected group of users, with its channels sorted into kinds that are interchangeable."""

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.graph import ConflictGraph


class Component:
    """Bandwidths are whole steps. An allocation, `held`, has a row of users for each channel."""

    def __init__(
        self, bandwidth: Ints, conflicts: Ints, rng: np.random.Generator, work: Work
    ) -> None:
        self.bandwidth = bandwidth
        self.channels, self.users = bandwidth.shape
        self.graph = ConflictGraph(self.users, conflicts, work)
        self.rng = rng
        by_row: dict[bytes, list[int]] = {}
        for channel in np.flatnonzero(bandwidth.any(axis=1)).tolist():
            by_row.setdefault(bandwidth[channel].tobytes(), []).append(channel)
        self.kinds = list(by_row.values())
        """The channels of each kind: every user finds them alike."""
        self.most = bandwidth.sum(axis=0)
        """Each user's throughput if it had no rivals."""
        self.least = np.where(bandwidth > 0, bandwidth, self.most).min(axis=0)
        """Each user's smallest throughput above nothing."""
        self.grain = np.gcd.reduce(bandwidth, axis=0)
        """Each user's throughput is a multiple of this."""

    def nothing(self) -> Bools:
        return np.zeros(self.bandwidth.shape, np.bool_)

    def throughput(self, held: Bools) -> Ints:
        return (self.bandwidth * held).sum(axis=0)

    def minimum(self, held: Bools) -> int:
        return int(self.throughput(held).min())

    def served(self, held: Bools) -> int:
        return int(held.any(axis=0).sum())

    def ranked(self, held: Bools) -> list[int]:
        """Throughputs from the lowest up. Of two such lists, the greater is the fairer."""
        return np.sort(self.throughput(held)).tolist()

    def worth_bound(self, prices: Floats, work: Work) -> float:
        """The most that any allocation is worth, at a price for each user's throughput."""
        total = 0.0
        for done, kind in enumerate(self.kinds):
            share = work.part(1 / (len(self.kinds) - done))
            total += len(kind) * self.graph.weight_bound(prices * self.bandwidth[kind[0]], share)
        return total
