"""A budget of counted steps, so that a search stops at the same place on any machine."""

from dataclasses import dataclass
from typing import Self


@dataclass
class Work:
    """One unit is roughly a second of one core."""

    left: float
    whole: "Work | None" = None

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def spend(self, amount: float) -> None:
        self.left -= amount
        if self.whole:
            self.whole.spend(amount)

    def part(self, share: float) -> Self:
        """A budget for one stage. What the stage does not use stays with the whole."""
        return type(self)(max(self.left, 0.0) * share, self)
