"""What bands are worth to a network: in a round, and in those to come."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.protocols.rows import Tables
from bandmarket.scenario.clock import MINUTES_PER_DAY, Clock

_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 384


@dataclass(frozen=True)
class Territory:
    """The places of one region of a network, and the islands whose people they serve."""

    places: Ints
    names: tuple[str, ...]
    islands: Ints
    weights: Floats
    share: float
    starts: Ints | None = None
    """Where each place's islands begin, unless every place is one island."""
    held: Ints | None = None
    """The bands like those on sale that it already has in each place, if it has any."""

    def by_place(self, by_island: Floats) -> Floats:
        return by_island if self.starts is None else np.add.reduceat(by_island, self.starts)


class Sensed(NamedTuple):
    """A round's demand, with a row for each place."""

    terminals: Ints
    values: Floats
    """Of a first band on sale, a second and so on; never rising."""
    admitted: Ints
    """The terminals that each of those bands would serve."""
    held_value: Floats | None = None
    """Of the spectrum that the network already has, if it has any."""
    held_admitted: Ints | int = 0


class Demand(ABC):
    territory: Territory

    @abstractmethod
    def draw(self, round_number: int) -> Sensed: ...

    @abstractmethod
    def imagine(self, round_number: int, forecast: int, sample: int) -> Floats:
        """Values that the round might have, from other draws than it will have."""

    def records(self, won: Ints) -> Tables:
        """Its own tables for the round that was last drawn."""
        return {}


def samples_for(rounds: int) -> int:
    """How many rounds a network imagines, to value that many."""
    return rounds and min(rounds * -(-_FEWEST_SAMPLES // rounds), _MOST_SAMPLES)


def expected_values(demand: Demand, clock: Clock, rounds: range) -> Floats:
    """The mean, over some rounds to come, of what each further band can be expected to be worth."""
    numbers = np.arange(rounds.start, rounds.stop)
    # Samples are spread evenly over the time of day, so that no long term is valued by its nights.
    time_of_day = (numbers * clock.round_minutes % MINUTES_PER_DAY).round(6)
    by_time, count = numbers[time_of_day.argsort(kind="stable")], samples_for(len(rounds))
    picked = by_time[((np.arange(count) + 0.5) * len(rounds) / count).astype(int)].tolist()
    samples = (demand.imagine(number, rounds.start, at) for at, number in enumerate(picked))
    return sum(samples, start=np.zeros(())) / count
