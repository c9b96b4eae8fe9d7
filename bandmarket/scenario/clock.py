"""Rounds and the time of day."""

from dataclasses import dataclass

MINUTES_PER_DAY = 24 * 60
MINUTES_PER_YEAR = 365 * MINUTES_PER_DAY


def is_whole_days(minutes: float) -> bool:
    """Nearly enough that no hour of the day counts for much more than another."""
    days = minutes / MINUTES_PER_DAY
    return abs(days - round(days)) <= 0.01 * days


@dataclass(frozen=True)
class Clock:
    rounds: int
    round_minutes: float
    """0 for rounds of bidding, in which no time passes."""
    start_hour: float
    value_minutes: float | None = None

    @property
    def periods_per_round(self) -> float:
        """What money for `value_minutes` is multiplied by, to be money for a round."""
        return self.round_minutes / self.value_minutes if self.value_minutes else 1.0

    def minute(self, round_number: int) -> float:
        """When a round starts, counted from the midnight before the run."""
        return self.start_hour * 60 + round_number * self.round_minutes
