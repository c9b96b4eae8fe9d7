"""Bidders: from the true value of each further band to the bid for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from bandmarket.agents.strategies.observation import Action, Observation, Role, times
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.validation import Share


@dataclass(frozen=True)
class BidObservation(Observation):
    """A bidder answers with an array shaped like `values`, whose rows never rise."""

    places: Sequence[str]
    """The islands, cells or stations that the rows stand for."""
    values: Floats
    """The true value of a first band, a second, and so on: a row per place."""
    last_won: Ints
    """Bands won in each place last round."""
    last_paid: Floats
    """What was paid in each place last round."""
    last_profit: Floats
    """Value served less payment in each place last round."""
    prices: Floats
    """Last round's public price of a band in each place; for a cell, summed over its islands."""
    share: float = 1.0
    """The part of the network's places that these are: under 1 if it is split by region."""


def truthful(seen: BidObservation) -> Floats:
    """Bid the true values."""
    return seen.values


def shading(seen: BidObservation, factor: Annotated[float, Field(ge=0)] = 0.8) -> Floats:
    """Bid a fixed share of every value."""
    return factor * seen.values


def demand_reduction(seen: BidObservation, decay: Share = 0.7) -> Floats:
    """Bid the value of the first band, and a share that falls by `decay` for each further one."""
    return seen.values * decay ** np.arange(seen.values.shape[1])


def zero_intelligence(seen: BidObservation) -> Floats:
    """Bid at random, but never above value."""
    bids = seen.values * seen.rng.random(seen.values.shape)
    return -np.sort(-bids, axis=1)


class BudgetPacing:
    """Scale bids so that `budget` for each `value_minutes` lasts the run. It is never overspent."""

    def __init__(
        self,
        budget: Annotated[float, Field(gt=0)] = 100.0,
        step: Annotated[float, Field(gt=0, le=1)] = 0.2,
    ) -> None:
        self.budget, self.step = budget, step
        self.pace, self.spent = 1.0, 0.0

    def __call__(self, seen: BidObservation) -> Floats:
        paid = float(seen.last_paid.sum())
        self.spent += paid
        # A round's bids are rounded to micro-units, so half of one is held back for each.
        rounding = 0.5e-6 * seen.values.size * (seen.value_minutes / seen.round_minutes)
        left = self.budget * seen.share * seen.rounds - self.spent - rounding
        if left <= 0:
            return np.zeros_like(seen.values)
        if seen.round:
            overspend = min(paid * (seen.rounds - seen.round) / left - 1, 5.0)
            self.pace = min(1.0, self.pace * float(np.exp(-self.step * overspend)))
        # No rule charges more than the bids, so bids within what is left keep the budget.
        return min(self.pace, left / max(seen.values.sum(), left)) * seen.values


class Bandit:
    """Learn, place by place, which share of its values earns most (epsilon-greedy)."""

    def __init__(
        self,
        factors: Annotated[tuple[Share, ...], Field(min_length=1)] = (1.0, 0.85, 0.7, 0.55, 0.4),
        exploration: Annotated[float, Field(ge=0)] = 20.0,
    ) -> None:
        self.factors, self.exploration = np.array(factors), exploration
        self.earned = self.at_stake = np.zeros((0, len(factors)))
        self.played = np.zeros(0, np.int64)
        self.last_stake, self.last_round = np.zeros(0), -2

    def __call__(self, seen: BidObservation) -> Floats:
        places = np.arange(len(seen.values))
        if self.last_round < 0:
            self.earned, self.at_stake = np.zeros((2, len(places), len(self.factors)))
        elif self.last_round == seen.round - 1:
            self.earned[places, self.played] += seen.last_profit
            self.at_stake[places, self.played] += self.last_stake
        # Profit per unit of value at stake, or the time of day would swamp the factor's effect.
        # Each place starts from the experience of all, worth one round of its own.
        stake = seen.values.sum(axis=1)
        pooled = self.earned.sum(axis=0) / np.maximum(self.at_stake.sum(axis=0), 1e-12)
        prior = stake.mean() + 1e-12
        best = np.argmax((self.earned + prior * pooled) / (self.at_stake + prior), axis=1)
        explores = seen.rng.random(len(places)) * (seen.round + 1) < self.exploration
        self.played = np.where(explores, seen.rng.integers(len(self.factors), size=len(best)), best)
        self.last_stake, self.last_round = stake, seen.round
        return self.factors[self.played, None] * seen.values


def ring(seen: BidObservation, cover: Share = 0.3) -> Floats:
    """Collude with all who play `ring`: take turns to bid in earnest; else bid `cover` of value."""
    in_earnest = seen.fellows[seen.round % len(seen.fellows)] == seen.agent
    return seen.values if in_earnest else cover * seen.values


ROLE = Role(
    "bidder",
    BidObservation,
    {
        "truthful": truthful,
        "shading": shading,
        "demand-reduction": demand_reduction,
        "zero-intelligence": zero_intelligence,
        "budget-pacing": BudgetPacing,
        "bandit": Bandit,
        "ring": ring,
    },
    # Shares of the true values, cut where the bids would otherwise rise and be rejected.
    Action("values", 2.0, lambda seen, shares: np.minimum.accumulate(shares * seen.values, axis=1)),
    money=("values", "last_paid", "last_profit", "prices"),
    scale_answer=times,
)
