"""Bidders: from the true value of each further band to the bid for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from bandmarket.agents.strategies.observation import Action, Observation, Role, times
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.validation import Share

_MOST_OVERSPEND = 5.0
_SIGNS = 3
_CLEAR_LEAD = 1.5
"""In standard errors."""


class SeededPlaces(NamedTuple):
    """For a network whose places depend on the seed: which of the map's islands they are."""

    islands: Ints
    among: int


@dataclass(frozen=True)
class BidObservation(Observation):
    """What a bidder sees. It answers with an array shaped like `values`, whose rows never rise."""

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
    """The share of the network's places that these rows cover. It is below 1 if the network is
    split by region."""
    _seeded_places: SeededPlaces | None = None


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
            overspend = min(paid * (seen.rounds - seen.round) / left - 1, _MOST_OVERSPEND)
            self.pace = min(1.0, self.pace * float(np.exp(-self.step * overspend)))
        else:  # at full pace, a busy first round could spend the budget of the whole run
            allowed = (1 + _MOST_OVERSPEND) * left / seen.rounds
            self.pace = allowed / max(float(seen.values.sum()), allowed)
        # No rule charges more than the bids, so bids within what is left keep the budget.
        return min(self.pace, left / max(seen.values.sum(), left)) * seen.values


class Bandit:
    """Learn which share of its values earns most, and bid a lower one only once it proves better.

    One factor is played in all places at once, since a bid in one place can move a charge to
    another. A regression tells the factor's effect from that of the time of day.
    """

    def __init__(
        self,
        factors: Annotated[tuple[Share, ...], Field(min_length=1)] = (1.0, 0.85, 0.7, 0.55, 0.4),
        exploration: Annotated[float, Field(ge=0)] = 20.0,
    ) -> None:
        self.factors, self.exploration = np.array(factors), exploration
        # Sums of products of a round's terms: its stake under each factor, its signs, its profit.
        self.products = np.zeros((len(factors) + _SIGNS + 1,) * 2)
        self.terms, self.last_round = np.zeros(len(factors) + _SIGNS), -2
        self.rounds_seen, self.total_stake, self.peak_stake = 0, 0.0, 0.0

    def set_state(self, state: dict[str, Any]) -> None:
        # Release 0.1 kept sums that the time of day had biased, so its learners start again.
        if "products" in state:
            vars(self).update(state)

    def __call__(self, seen: BidObservation) -> Floats:
        arms, stake = len(self.factors), float(seen.values.sum())
        if self.last_round == seen.round - 1:
            terms = np.append(self.terms, seen.last_profit.sum())
            self.products += np.outer(terms, terms) / self.terms[:arms].sum()
            self.rounds_seen += 1
        if stake <= 0:
            return seen.values
        self.total_stake, self.peak_stake = self.total_stake + stake, max(self.peak_stake, stake)
        # Quiet rounds teach little, so they use up little of the exploration.
        explores = seen.rng.random() * self.total_stake < self.exploration * self.peak_stake
        arm = seen.rng.integers(arms) if explores else self._best_arm()
        self.terms = np.append(stake * (np.arange(arms) == arm), _signs_of_profit(seen))
        self.last_round = seen.round
        return self.factors[arm] * seen.values

    def _best_arm(self) -> int:
        """The highest factor that no other is clearly better than."""
        arms, inputs, outputs = len(self.factors), self.products[:-1, :-1], self.products[-1, :-1]
        if not (staked := inputs.diagonal()[:arms]).all():
            return int(staked.argmin())
        # The signs may be 0 or all alike, and a little ridge keeps the fit defined.
        inverse = np.linalg.inv(inputs + 1e-9 * staked.sum() * np.eye(len(inputs)))
        fit = inverse @ outputs
        unexplained = max(self.products[-1, -1] - fit @ outputs, 0.0)
        covariance = inverse[:arms, :arms] * unexplained / max(self.rounds_seen - len(fit), 1)
        variance = covariance.diagonal()
        error = np.sqrt(np.maximum(variance + variance[:, None] - 2 * covariance, 0))
        beaten = (fit[:arms] - fit[:arms, None] > _CLEAR_LEAD * error + 1e-6).any(axis=1)
        return int(np.where(beaten, -1, self.factors).argmax())


def _signs_of_profit(seen: BidObservation) -> list[float]:
    """Amounts that foretell a round's profit, and are known before the factor is chosen."""
    held = np.arange(seen.values.shape[1]) < seen.last_won[:, None]
    surplus = np.maximum(seen.values - seen.prices[:, None], 0)
    return [surplus.sum(), seen.values[held].sum(), seen.last_paid.sum()]


def ring(seen: BidObservation, cover: Share = 0.3) -> Floats:
    """Bid true values in turn with others of its kind in `ring`; else bid `cover` times them."""
    in_earnest = seen.fellows[seen.round % len(seen.fellows)] == seen.agent
    return seen.values if in_earnest else cover * seen.values


def _shares_of_values(seen: BidObservation, shares: Floats) -> Floats:
    """Cut where the bids would otherwise rise, and be rejected."""
    return np.minimum.accumulate(shares * seen.values, axis=1)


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
    Action("values", 2.0, _shares_of_values),
    money=("values", "last_paid", "last_profit", "prices"),
    scale_answer=times,
)
