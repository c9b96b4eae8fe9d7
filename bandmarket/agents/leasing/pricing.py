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

_PARTS_OF_DAY = 8
_NEARNESS = np.array([1.0, 0.1, *[0.0] * (_PARTS_OF_DAY - 3), 0.1])
"""What each part's record counts for in part 0."""
_ROUNDS_TO_TRUST_A_PART = 3
_OPTIMISM = 0.3
_TINY = 1e-12


@dataclass(frozen=True)
class PriceObservation(Observation):
    """What a seller in leasing (a PNO) sees. It answers with prices, or an `Offer`. Arrays are by
    island (row) and band type."""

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
    # Public prices are rounded to a millionth for a round, and it must not undercut itself.
    rounding = 1e-6 * max(seen.value_minutes / seen.round_minutes, 1)
    beaten = seen.last_price > seen.lowest_prices + rounding
    sold_out = seen.last_sold >= seen.last_offered
    # The cheapest PNO has nobody to undercut, unless it lost a tie and sold nothing.
    lost_a_tie = (seen.last_sold == 0) & (seen.prices > 0)
    price = np.where(beaten | lost_a_tie, seen.lowest_prices * (1 - step), seen.last_price)
    price = np.where(sold_out, np.minimum(seen.last_price * (1 + step), start), price)
    return np.maximum(np.where(seen.last_offered > 0, price, start), minimum)


class Learning:
    """Learn which of `prices` earns most at each time of day, by trying others in some cells."""

    def __init__(
        self,
        prices: Annotated[tuple[Money, ...], Field(min_length=1)] = (3, 4, 5, 6, 7, 8, 9),
        exploration: Annotated[float, Field(ge=0, le=1)] = 0.01,
        forgetting: Annotated[float, Field(ge=0, le=1)] = 0.03,
    ) -> None:
        self.prices, self.exploration, self.kept = np.unique(prices), exploration, 1 - forgetting
        self.income, self.offered = np.zeros((2, len(self.prices)))
        # A price that sells at noon may find no buyer at night, so each part of the day has its
        # own record. One record would compare each price on the hours when it was last tried.
        self.part_sold, self.part_offered, self.part_trials = np.zeros(
            (3, _PARTS_OF_DAY, len(self.prices))
        )
        self.part_rounds = np.zeros(_PARTS_OF_DAY, np.int64)
        self.part = 0

    def __call__(self, seen: PriceObservation) -> Floats:
        self._record(seen)
        self.part = int(seen.hour * _PARTS_OF_DAY / 24)
        if self.part_rounds[self.part] < _ROUNDS_TO_TRUST_A_PART:
            # One imagined sale at each price makes an untried price look as good as it could be.
            best = np.argmax((self.income + self.prices) / (self.offered + 1))
        else:
            best = np.argmax(self._hopes())
        self.part_rounds[self.part] += 1
        explores = seen.rng.random(seen.spare.shape) < max(self.exploration, 1 / (seen.round + 1))
        others = seen.rng.integers(len(self.prices), size=explores.shape)
        return self.prices[np.where(explores, others, best)]

    def _record(self, seen: PriceObservation) -> None:
        # The nearest, since scaling a price to a round and back may change its last digit.
        tried = np.searchsorted((self.prices[1:] + self.prices[:-1]) / 2, seen.last_price.ravel())
        income, sold, offered, trials = (
            np.bincount(tried, own.ravel(), len(self.prices))
            for own in (seen.last_income, seen.last_sold, seen.last_offered, seen.last_offered > 0)
        )
        for record, latest in (
            (self.income, income),
            (self.offered, offered),
            (self.part_sold[self.part], sold),
            (self.part_offered[self.part], offered),
            (self.part_trials[self.part], trials),
        ):
            record[:] = self.kept * record + latest

    def _hopes(self) -> Floats:
        """What a channel on offer might earn at each price, given the benefit of the doubt."""
        near = np.roll(_NEARNESS, self.part)
        sold, offered, trials = (
            near @ record for record in (self.part_sold, self.part_offered, self.part_trials)
        )
        share = sold / (offered + _TINY)
        doubt = _OPTIMISM * (share.max() or 1.0) / np.sqrt(trials + _TINY)
        # A higher price sells no more than a lower one, so what fails at 7 need not be tried at 9.
        return self.prices * np.minimum.accumulate(np.minimum(share + doubt, 1.0))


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
