"""What a fair share yields, and the measures of how fair it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.solver import Certificate


@dataclass(frozen=True)
class Minimum:
    """What became of the throughput that every user was to have."""

    asked: float
    reached: float
    """The throughput of the worst-off user."""
    ceiling: float
    """No allocation gives every user more than this."""

    @property
    def met(self) -> bool:
        return self.reached >= self.asked

    @property
    def proved_impossible(self) -> bool:
        return self.ceiling < self.asked

    @property
    def shortfall(self) -> str:
        """Plain words on a minimum that was not met; empty if it was."""
        if self.met:
            return ""
        if self.proved_impossible:
            verdict = "is proved impossible"
        else:
            verdict = "was not met, but is not proved impossible, so try a higher work_limit"
        if self.reached >= self.ceiling:
            return (
                f"a minimum of {self.asked:g} {verdict}; the largest possible is {self.reached:g}"
            )
        return (
            f"a minimum of {self.asked:g} {verdict}; the largest found is {self.reached:g}, "
            f"and none above {self.ceiling:g} is possible"
        )


@dataclass(frozen=True)
class Service:
    """How many users got a channel."""

    served: int
    ceiling: int
    """No allocation serves more than this."""
    reachable: int
    """The users to whom some channel is available."""
    is_sought: bool
    """Whether the method tries to serve as many as it can."""

    @property
    def shortfall(self) -> str:
        """Plain words on users who could use a channel and got none; empty if there are none."""
        if self.served == self.reachable:
            return ""
        if self.served == self.ceiling:
            verdict = "it is proved that no allocation serves more"
        elif self.is_sought:
            verdict = (
                f"it is not ruled out that {self.ceiling - self.served:,} more could be served, "
                "so try a higher work_limit"
            )
        else:
            verdict = "to serve as many as possible, set a minimum or use the method max-min"
        unserved = self.reachable - self.served
        return f"{unserved:,} of {self.reachable:,} users went without a channel; {verdict}"


@dataclass(frozen=True)
class Unproved(Certificate):
    """For an answer that may be beaten by an aim that the objective does not show."""

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "feasible"


@dataclass(frozen=True)
class FrontierPoint:
    """The most throughput found at one minimum (the paper's ξ)."""

    minimum: float
    certificate: Certificate
    throughput: Floats


@dataclass(frozen=True)
class Shares:
    held: Bools
    """A row of channels for each user."""
    throughput: Floats
    total_throughput: float
    certificate: Certificate
    minimum: Minimum
    service: Service
    total: Certificate | None
    """For `max-min`, how good the total throughput is, given the minimums reached."""
    frontier: list[FrontierPoint]
    rounded: bool
    """Whether some bandwidth had more digits than are kept."""


def jain_index(throughput: Floats) -> float:
    """1 when all have the same, 1/n when one user has everything."""
    squares = float(throughput @ throughput)
    return min(1.0, float(throughput.sum()) ** 2 / (len(throughput) * squares)) if squares else 1.0


def log_utility(throughput: Floats) -> float | None:
    """The sum of ln(throughput), or None for minus infinity."""
    return float(np.log(throughput).sum()) if throughput.all() else None
