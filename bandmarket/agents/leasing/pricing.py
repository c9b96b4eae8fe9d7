"""PNOs: the price to post for spare channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from bandmarket.agents.strategies.observation import Action, Observation, Role, times
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.validation import Money

_Positive = Annotated[float, Field(ge=1e-30, le=1e30)]
_WholePrice = Annotated[int, Field(ge=0, le=10**9)]


@dataclass(frozen=True)
class PriceObservation(Observation):
    """A PNO answers with prices, or an `Offer`. Arrays are by island (row) and band type."""

    islands: Sequence[str]
    """The islands that the rows stand for."""
    band_types: Sequence[str]
    """The band types that the columns stand for."""
    load: Floats
    """Its own load as the round opens, in erlangs. Bursts come later, and are not in it."""
    channels: Ints
    """The channels that it holds."""
    spare: Ints
    """Those that it does not need to meet its target blocking at that load."""
    gain: Floats
    """This round's channel gain, relative to the median."""
    last_price: Floats
    """What it asked last round."""
    last_offered: Ints
    """The channels that it offered last round."""
    last_sold: Ints
    """Those that were leased."""
    last_income: Floats
    """What it was paid for them."""
    prices: Floats
    """The mean price paid to all PNOs last round; 0 where nothing was leased."""
    lowest_prices: Floats
    """The lowest price posted last round, its own included; 0 where nothing was on offer."""


@dataclass(frozen=True)
class Offer:
    """A PNO's full answer. Each part is a number, or an array by island and band type."""

    price: ArrayLike
    """For one channel."""
    available: ArrayLike | None = None
    """Channels for lease, up to all that it holds. By default, the spare ones."""
    quality: ArrayLike | None = None
    """At most its `quality` in the scenario, which is the default."""


def paper(
    seen: PriceObservation,
    gain: _Positive = 400.0,
    power: _Positive = 1.0,
    noise: _Positive = 1.0,
    coefficient: Money = 1.0,
    minimum: Money = 3.0,
) -> Floats:
    """Ask ln(1 + gain × power / noise) - power × coefficient, but at least `minimum`."""
    return np.maximum(np.log1p(seen.gain * (gain * power / noise)) - power * coefficient, minimum)


def uniform(seen: PriceObservation, low: _WholePrice = 3, high: _WholePrice = 9) -> Ints:
    """Draw whole prices between `low` and `high`, as in the paper's Table I."""
    return seen.rng.integers(min(low, high), max(low, high), seen.spare.shape, endpoint=True)


def fixed(seen: PriceObservation, price: Money = 5.0) -> Floats:
    """Ask the same price everywhere, always."""
    return np.full(seen.spare.shape, price)


def undercutting(
    seen: PriceObservation,
    start: Money = 9.0,
    minimum: Money = 3.0,
    step: Annotated[float, Field(gt=0, lt=1)] = 0.05,
) -> Floats:
    """Go a `step` below the lowest price, or back up towards `start` after selling out."""
    beaten = seen.last_price > seen.lowest_prices + 1e-6
    sold_out = seen.last_sold >= seen.last_offered
    # The cheapest PNO has nobody to undercut, unless it lost a tie and sold nothing.
    lost_a_tie = (seen.last_sold == 0) & (seen.prices > 0)
    price = np.where(beaten | lost_a_tie, seen.lowest_prices * (1 - step), seen.last_price)
    price = np.where(sold_out, np.minimum(seen.last_price * (1 + step), start), price)
    return np.maximum(np.where(seen.last_offered > 0, price, start), minimum)


class Learning:
    """Learn which of `prices` earns most per channel offered, by trying others in some cells."""

    def __init__(
        self,
        prices: Annotated[tuple[Money, ...], Field(min_length=1)] = (3, 4, 5, 6, 7, 8, 9),
        exploration: Annotated[float, Field(ge=0, le=1)] = 0.15,
        forgetting: Annotated[float, Field(ge=0, le=1)] = 0.03,
    ) -> None:
        self.prices, self.exploration, self.kept = np.unique(prices), exploration, 1 - forgetting
        self.income, self.offered = np.zeros((2, len(self.prices)))

    def __call__(self, seen: PriceObservation) -> Floats:
        choices = len(self.prices)
        # The nearest, since scaling a price to a round and back may change its last digit.
        tried = np.searchsorted((self.prices[1:] + self.prices[:-1]) / 2, seen.last_price.ravel())
        income = np.bincount(tried, seen.last_income.ravel(), choices)
        offered = np.bincount(tried, seen.last_offered.ravel(), choices)
        self.income = self.kept * self.income + income
        self.offered = self.kept * self.offered + offered
        # One imagined sale at each price makes an untried price look as good as it could be.
        best = np.argmax((self.income + self.prices) / (self.offered + 1))
        explores = seen.rng.random(seen.spare.shape) < max(self.exploration, 1 / (seen.round + 1))
        return self.prices[
            np.where(explores, seen.rng.integers(choices, size=explores.shape), best)
        ]


def _scaled(answer: Any, factor: float) -> Any:
    if isinstance(answer, Offer):
        return replace(answer, price=times(answer.price, factor))
    return times(answer, factor)


ROLE = Role(
    "PNO",
    PriceObservation,
    {
        "paper": paper,
        "uniform": uniform,
        "fixed": fixed,
        "undercutting": undercutting,
        "learning": Learning,
    },
    Action("spare", 100.0, lambda seen, prices: prices),
    money=("last_price", "last_income", "prices", "lowest_prices"),
    scale_answer=_scaled,
)
