"""Rounds and the time of day."""

from dataclasses import dataclass

MINUTES_PER_DAY = 24 * 60


@dataclass(frozen=True)
class Clock:
    rounds: int
    round_minutes: float
    start_hour: float

    def minute(self, round_number: int) -> float:
        """When a round starts, counted from the midnight before the run."""
        return self.start_hour * 60 + round_number * self.round_minutes
