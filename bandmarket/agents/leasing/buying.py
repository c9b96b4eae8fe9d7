"""SNOs: how many channels to lease, and by which rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from bandmarket.agents.strategies.observation import (
    Action,
    DecisionError,
    Observation,
    Role,
    as_numbers,
    times,
)
from bandmarket.common.arrays import Floats, Ints, read_only

Rule = Literal["min-cost", "max-profit", "random", "marginal"]
_Weight = Annotated[float, Field(gt=0, le=1)]
_LARGEST_LOAD = 1e9


@dataclass(frozen=True)
class BuyObservation(Observation):
    """What a buyer in leasing (an SNO) sees. It answers with channels, or a `Demand`. Arrays are by
    island (row) and band type."""

    islands: Sequence[str]
    """The islands that the rows stand for."""
    band_types: Sequence[str]
    """The band types that the columns stand for."""
    load: Floats
    """Its estimate of this round's load, in erlangs; with `sensing: true-load`, the truth."""
    channels: Ints
    """The channels that it holds."""
    required: Ints
    """How many more it needs to meet its target blocking at that load."""
    selling_price: Floats
    """A leased channel of quality θ is expected to earn this times 1 - exp(-θ)."""
    budget: float | None
    """What it may spend per cell and band type, if there is a limit."""
    target_blocking: float
    """The share of calls that it plans to lose at most."""
    value_per_erlang: float
    """The true value of carrying one erlang."""
    last_load: Floats
    """Last round's load, as measured by counting calls."""
    last_leased: Ints
    """The channels that it leased last round."""
    last_paid: Floats
    """What it paid for them."""
    prices: Floats
    """The mean price paid by all SNOs last round; 0 where nothing was leased."""


@dataclass(frozen=True)
class Demand:
    """An SNO's full answer. Each part but `rule` is a number, or an array as in the observation."""

    channels: ArrayLike | None = None
    """The most to lease. By default, what it needs to meet its target blocking at `load`; under
    `marginal`, which may go past the target, enough to lose only one call in a million."""
    rule: Rule = "min-cost"
    """How the broker chooses among the offers that are left."""
    load: ArrayLike | None = None
    """The load to plan for, in erlangs. By default, its estimate."""
    budget: ArrayLike | None = None
    """Capped at its `budget` in the scenario, which is the default. `min-cost` ignores it."""
    selling_price: ArrayLike | None = None
    """What `max-profit` values a channel by. By default, as in the observation, at `load`."""


def as_loads(answer: Any, shape: tuple[int, ...]) -> Floats:
    load = np.array(as_numbers(answer, shape, "load"), order="C")
    if not (load.min() >= 0 and load.max() <= _LARGEST_LOAD):
        raise DecisionError(f"load must be between 0 and {_LARGEST_LOAD:g} erlangs")
    return read_only(load)


def min_cost(seen: BuyObservation) -> Demand:
    """Meet the target blocking at the least price times quality, whatever the budget."""
    return Demand(rule="min-cost")


def max_profit(seen: BuyObservation) -> Demand:
    """Lease up to the target blocking within the budget, valuing each channel at the mean gain."""
    return Demand(rule="max-profit")


def random(seen: BuyObservation) -> Demand:
    """Go round the PNOs from a random one, until the target is met or the budget is spent."""
    return Demand(rule="random")


def marginal(seen: BuyObservation) -> Demand:
    """Lease while the next channel's Erlang B gain is above its price, within the budget."""
    return Demand(rule="marginal")


class Forecasting:
    """Plan for next round's load: the trend of all cells together, times each cell's share.

    The default weights suit five cells or more. Fewer count too few calls, and need lower ones.
    """

    def __init__(
        self,
        rule: Rule = "min-cost",
        level_weight: _Weight = 0.8,
        trend_weight: _Weight = 0.5,
        share_weight: _Weight = 0.05,
    ) -> None:
        self.rule = rule
        self.weights = (level_weight, trend_weight, share_weight)
        self.level = self.trend = 0.0
        self.history: Floats | None = None

    def __call__(self, seen: BuyObservation) -> Demand:
        level_weight, trend_weight, share_weight = self.weights
        # One cell's count of calls is noisy, and their sum is not. So the sum is followed closely
        # (Holt's method), and the shares slowly.
        total = float(seen.last_load.sum())
        if self.history is None:
            self.level, self.history = total, np.zeros_like(seen.last_load)
        surprise = level_weight * (total - self.level - self.trend)
        self.level += self.trend + surprise
        self.trend += trend_weight * surprise
        self.history = (1 - share_weight) * self.history + seen.last_load
        forecast = max(self.level + self.trend, 0.0) / (self.history.sum() or 1.0)
        return Demand(rule=self.rule, load=forecast * self.history)


def _scaled(answer: Any, factor: float) -> Any:
    if not isinstance(answer, Demand):
        return answer
    budget, selling_price = times(answer.budget, factor), times(answer.selling_price, factor)
    return replace(answer, budget=budget, selling_price=selling_price)


ROLE = Role(
    "SNO",
    BuyObservation,
    {
        "min-cost": min_cost,
        "max-profit": max_profit,
        "random": random,
        "forecasting": Forecasting,
        "marginal": marginal,
    },
    Action("required", 2.0, lambda seen, shares: np.rint(shares * seen.required)),
    money=("selling_price", "budget", "value_per_erlang", "last_paid", "prices"),
    scale_answer=_scaled,
)
