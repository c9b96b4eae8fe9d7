"""What is maximised: a sum of concave utilities, with a minimum throughput for every user."""

import math
from abc import ABC, abstractmethod

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.markets.fair_share.rules.component import Component

LOG_STEPS = 10**7
"""Logarithms are compared to the nearest 1/LOG_STEPS for each user."""
_CORNER_RATIO = 1.04


class Goal(ABC):
    resolution = 1.0
    """Two allocations whose values are closer than this are equally good."""

    def __init__(self, component: Component, minimum: int, among: Bools | bool = True) -> None:
        """`among` marks the users who are to have the minimum."""
        self.component = component
        self.minimum = minimum
        self.floors = -(-minimum // component.grain) * component.grain * among

    @abstractmethod
    def utility(self, throughput: Ints) -> Floats:
        """Each user's, whether or not it has its minimum."""

    @abstractmethod
    def demand(self, prices: Floats) -> Ints:
        """The throughput, from its minimum up, that each user would buy at these prices."""

    @abstractmethod
    def slopes(self, throughput: Ints) -> Floats:
        """What one more step would add to each user's utility."""

    @abstractmethod
    def pieces(self, user: int) -> list[tuple[float, float]]:
        """The utility above the minimum, as the length and slope of each straight piece."""

    @property
    def penalty(self) -> float:
        """The price of a step short of the minimum: more than any user would bid for it."""
        return 20.0 * self.component.users * float(self.slopes(self.floors).max())

    def surplus(self, prices: Floats) -> float:
        """What users would gain by buying. With the channels' worth, it bounds the goal."""
        bought = self.demand(prices)
        return float((self.utility(bought) - prices * bought).sum())

    def value(self, held: Bools) -> float:
        """Minus infinity if a user is short of its minimum."""
        throughput = self.component.throughput(held)
        if (throughput < self.floors).any():
            return -math.inf
        return float(self.utility(throughput).sum())

    def tighten(self, bound: float) -> float:
        """Round a bound down to a value that an allocation could have."""
        return math.floor(bound + 1e-6 + 1e-12 * float(self.component.most.sum()))

    def settled(self, value: float, bound: float) -> bool:
        return bound < value + self.resolution


class Throughput(Goal):
    def utility(self, throughput: Ints) -> Floats:
        return throughput.astype(np.float64)

    def demand(self, prices: Floats) -> Ints:
        return np.where(prices < 1, self.component.most, self.floors)

    def slopes(self, throughput: Ints) -> Floats:
        return np.ones(len(throughput))

    def pieces(self, user: int) -> list[tuple[float, float]]:
        return [(math.inf, 1.0)]


class Feasibility(Goal):
    """Worth 0 once everyone has the minimum, so a bound below 0 proves that impossible."""

    penalty = 1.0

    def utility(self, throughput: Ints) -> Floats:
        return np.zeros(len(throughput))

    def demand(self, prices: Floats) -> Ints:
        return self.floors

    def slopes(self, throughput: Ints) -> Floats:
        return np.zeros(len(throughput))

    def pieces(self, user: int) -> list[tuple[float, float]]:
        return []


class LogUtility(Goal):
    """The sum of ln(throughput). Where some must go without, serving more users comes first."""

    def __init__(self, component: Component, minimum: int) -> None:
        super().__init__(component, minimum)
        self.resolution = 2 * component.users / LOG_STEPS
        self._unserved_cost = math.ceil(np.log(component.most).sum()) + 1
        self._lowest = np.maximum(self.floors, component.least)

    def utility(self, throughput: Ints) -> Floats:
        return np.where(throughput > 0, np.log(np.maximum(throughput, 1)), -self._unserved_cost)

    def demand(self, prices: Floats) -> Ints:
        grain = self.component.grain
        below_peak = np.floor(1 / np.maximum(prices, 1e-15) / grain) * grain
        near = np.clip([below_peak, below_peak + grain], self._lowest, self.component.most)
        choices = np.vstack([near.astype(np.int64), self.floors])
        best = np.argmax(self.utility(choices) - prices * choices, axis=0)
        return choices[best, np.arange(len(prices))]

    def slopes(self, throughput: Ints) -> Floats:
        return 1 / np.maximum(throughput, self._lowest)

    def _corners(self, user: int) -> list[int]:
        """Throughputs at which to follow the logarithm: each small one, then ever fewer."""
        grain, most = int(self.component.grain[user]), int(self.component.most[user])
        corners = [int(self._lowest[user])]
        while corners[-1] < most:
            stride = max(1, int(corners[-1] * (_CORNER_RATIO - 1) / grain)) * grain
            corners.append(min(corners[-1] + stride, most))
        return corners

    def pieces(self, user: int) -> list[tuple[float, float]]:
        corners = np.unique([self.floors[user], *self._corners(user)])
        lengths = np.diff(corners)
        slopes = np.diff(self.utility(corners)) / lengths
        return list(zip(lengths.tolist(), slopes.tolist(), strict=True))

    def tighten(self, bound: float) -> float:
        return bound
