"""Searching for the bid that would have earned one network most, the others' held fixed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Ints

_FACTORS = (0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 1.1, 1.5)
_HALVINGS = 14

Trial = Callable[[Ints], tuple[int, Ints]]
"""From a network's bids, a row per place, to its profit and its charge in each place."""


@dataclass
class Search:
    """Coordinate search: scale all rows or one, from some band on, and refine what helps.

    Profit is piecewise smooth and tends to peak just before a band is lost, hence the bisection.
    """

    trial: Trial
    values: Ints
    bids: Ints
    trials_left: int

    def __post_init__(self) -> None:
        self.profit, self._charges = self.trial(self.bids)
        self._worth_trying = np.count_nonzero(self.values | self.bids, axis=1)

    def improve(self) -> None:
        self._try(self.values)
        while self.trials_left > 0:
            before = self.profit
            for rows, first_band in self._moves():
                if self.trials_left > 0:
                    self._scale(rows, first_band)
            if self.profit <= before:
                return

    def _moves(self) -> Iterator[tuple[slice, int]]:
        if len(self.bids) > 1:
            yield from ((slice(None), band) for band in range(self._worth_trying.max()))
        for row in np.argsort(-self._charges, kind="stable"):
            yield from ((slice(row, row + 1), band) for band in range(self._worth_trying[row]))

    def _scale(self, rows: slice, first_band: int) -> None:
        start, profit_at_start = self.bids, self.profit

        def profit_at(factor: float) -> int:
            bids = start.copy()
            bids[rows, first_band:] = np.rint(factor * start[rows, first_band:])
            return self._try(np.minimum.accumulate(bids, axis=1))

        profits = {1.0: profit_at_start} | {factor: profit_at(factor) for factor in _FACTORS}
        high = max(profits, key=profits.__getitem__)
        if profits[high] <= profit_at_start:
            return
        low, best = max((f for f in profits if f < high), default=high), profits[high]
        for _ in range(_HALVINGS if low < high else 0):
            middle = (low + high) / 2
            if (profit := profit_at(middle)) >= best:
                high, best = middle, profit
            else:
                low = middle

    def _try(self, bids: Ints) -> int:
        self.trials_left -= 1
        profit, charges = self.trial(bids)
        if profit > self.profit:
            self.profit, self.bids, self._charges = profit, bids, charges
        return profit
