"""Users' strategies for the chaos run. Any state that they lose changes their bids."""

from collections import deque

import numpy as np


class SharedReference:
    """`last` is one of `arms`, and must still be after a crash."""

    def __init__(self):
        self.arms = [{"factor": factor, "pulls": 0} for factor in (0.9, 0.6, 0.3)]
        self.last = self.arms[0]

    def __call__(self, seen):
        self.last["pulls"] += 1
        self.last = min(self.arms, key=lambda arm: arm["pulls"])
        return self.last["factor"] * seen.values


class RandomWalk:
    """Its state is an array, a bounded queue, and the memory that it is lent."""

    def __init__(self):
        self.position = np.zeros(2)
        self.recent = deque(maxlen=3)

    def __call__(self, seen):
        self.position += seen.rng.normal(size=2)
        self.recent.append(float(self.position.sum()))
        seen.memory["total"] = seen.memory.get("total", 0.0) + sum(self.recent)
        return (0.7 + 0.3 * np.sin(seen.memory["total"])) * seen.values
