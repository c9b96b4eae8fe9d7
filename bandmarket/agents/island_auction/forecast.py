"""What a network expects bands to be worth in rounds to come."""

import math

import numpy as np

from bandmarket.agents.island_auction.demand import Demand
from bandmarket.common.arrays import Floats
from bandmarket.scenario.clock import MINUTES_PER_DAY, Clock

_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 384
_SHARE_FOR_RETUNING = 0.3
"""The part of a band's usual value that a network is content to spend on retuning."""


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


class Outlook:
    """The rounds over which a network means to recover a cost of retuning: a day at most.

    One that looked at a single round would give bands up at night, and never take them on again.
    """

    def __init__(self, demand: Demand, clock: Clock, retuning_cost: float) -> None:
        self._demand, self._imagined = demand, dict[int, Floats]()
        day = min(math.ceil(MINUTES_PER_DAY / clock.round_minutes), _MOST_SAMPLES)
        usual = expected_values(demand, clock, range(day))[:, 0].mean()
        affordable = _SHARE_FOR_RETUNING * usual
        self.rounds = (
            day if retuning_cost >= day * affordable else math.ceil(retuning_cost / affordable)
        )

    def mean_after(self, round_number: int) -> Floats:
        """Each round is imagined once, and in the same way after a restart."""
        known, imagine = self._imagined, self._demand.imagine
        self._imagined = {
            later: known[later] if later in known else imagine(later, later, later % _MOST_SAMPLES)
            for later in range(round_number + 1, round_number + self.rounds)
        }
        return np.mean(list(self._imagined.values()), axis=0)
