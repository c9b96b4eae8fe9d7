"""What a package is worth to a bidder, in micro-units. Packages here are by category."""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import LARGEST_AMOUNT, to_micro

MOST_LOTS_OF_INTEREST = 18
"""Of a bidder for which every subset has a value of its own."""


@dataclass(frozen=True)
class TableValues:
    """A value for each number of lots of each category, and a bonus for one listed package."""

    totals: Ints
    """By category and number of lots, from none to as many as the largest category has."""
    packages: Ints
    """By listed package and category."""
    bonuses: Ints
    """What each listed package is worth beyond `totals`."""

    @classmethod
    def of_lots(cls, added: Floats, lots: Ints) -> "TableValues":
        """From what a first lot, a second and so on add, in whole units: a row per category.

        `lots` says how many each category has. The rows may be longer or shorter than that.
        """
        most = int(lots.max())
        steps = np.zeros((len(lots), most + 1))
        steps[:, 1 : added.shape[1] + 1] = added[:, :most]
        steps[np.arange(most + 1) > lots[:, None]] = 0
        if not (steps >= 0).all():
            raise InputError("the value of a lot must be a number that is not negative")
        require_countable(steps.sum())
        return cls(to_micro(steps).cumsum(axis=1), np.zeros((0, len(lots)), int), np.zeros(0, int))

    def with_packages(self, packages: Ints, values: Ints) -> "TableValues":
        bonuses = values - self._without_bonus(packages)
        return TableValues(self.totals, packages[bonuses > 0], bonuses[bonuses > 0])

    def of(self, packages: Ints) -> Ints:
        bonus = np.zeros(packages.shape[:-1], np.int64)
        for listed, amount in zip(self.packages, self.bonuses, strict=True):
            needed = np.flatnonzero(listed)
            bonus = np.maximum(bonus, amount * (packages[..., needed] >= listed[needed]).all(-1))
        return self._without_bonus(packages) + bonus

    def alone(self) -> Ints:
        """`totals`, with the bonuses of the listed packages that lie within one category."""
        bonus = np.zeros_like(self.totals)
        within = np.count_nonzero(self.packages, axis=1) == 1
        places = self.packages[within].argmax(axis=1), self.packages[within].max(axis=1)
        np.maximum.at(bonus, places, self.bonuses[within])
        return self.totals + np.maximum.accumulate(bonus, axis=1)

    def useful(self) -> Ints:
        """By category: the most lots that can add to a package's value."""
        return np.maximum(self.totals.argmax(axis=1), self.packages.max(axis=0, initial=0))

    def _without_bonus(self, packages: Ints) -> Ints:
        return self.totals[np.arange(len(self.totals)), packages].sum(axis=-1)


@dataclass(frozen=True)
class SubsetValues:
    """A value for each subset of some single lots."""

    categories: int
    interest: Ints
    """The categories of those lots."""
    by_subset: Ints
    """Bit i of the index says whether `interest[i]` is in the subset."""

    def of(self, packages: Ints) -> Ints:
        return self.by_subset[packages[..., self.interest] @ (1 << np.arange(len(self.interest)))]

    def useful(self) -> Ints:
        return np.bincount(self.interest, minlength=self.categories)


Values = TableValues | SubsetValues


def require_countable(total: float) -> None:
    if total > LARGEST_AMOUNT:
        raise InputError(
            f"all the lots together are worth {total:.3g} to this bidder, and the limit is "
            f"{LARGEST_AMOUNT:g}; use a larger unit of money, such as thousands"
        )
