"""Trying one network's bids in the real auction, the others' held fixed."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints, sum_by

_FACTORS = (0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 1.1, 1.5)
_HALVINGS = 14


class Result(NamedTuple):
    """What some bids bring a network in each of its places."""

    profits: Ints
    won: Ints
    charges: Ints
    proved: bool

    @property
    def profit(self) -> int:
        return int(self.profits.sum())


class Search:
    """Bids have a row per place. `bids` and `best` are the most profitable so far."""

    def __init__(
        self, trial: Callable[[Ints], Result], values: Ints, bids: Ints, to_beat: Ints, trials: int
    ) -> None:
        self._trial, self._values, self._to_beat, self._trials_left = trial, values, to_beat, trials
        self.bids, self.best = bids, trial(bids)
        self._bands = np.arange(bids.shape[1])
        self._valued = np.count_nonzero(values, axis=1)
        self._worth_trying = np.count_nonzero(values | bids, axis=1)

    def attempt(self, bids: Ints) -> Result:
        self._trials_left -= 1
        result = self._trial(bids)
        if result.profit > self.best.profit:
            self.bids, self.best = bids, result
        return result

    def outbid_rivals(self, component: Ints) -> None:
        """Try the least bid that wins each number of bands, and keep each component's best.

        On an island under no cell, one of these is the best of all bids in every built-in rule.
        To win q bands, q bids must beat the q-th lowest rival bid that would otherwise win. No
        charge falls when a bid rises, so it is best to bid just that, q times, and nothing else.
        These few trials are made even if none are left.
        """
        component = np.unique(component, return_inverse=True)[1]
        kept, most = self.bids, sum_by(component, self.best.profits, len(component))
        for bids in self._least_bids():
            profits = sum_by(component, self.attempt(bids).profits, len(component))
            kept = np.where((profits > most)[component, None], bids, kept)
            most = np.maximum(most, profits)
        self.attempt(kept)

    def _least_bids(self) -> Iterator[Ints]:
        yield np.zeros_like(self.bids)
        # An equal bid is enough where the draw breaks the tie in the network's favour.
        for last, more in product(range(self._valued.max(initial=0)), (0, 1)):
            yield (self._to_beat[:, last, None] + more) * (self._bands <= last)

    def improve(self, rows: Ints, near_rivals: bool) -> None:
        """Coordinate search among `rows`: change all of them or one, and refine what helps."""
        while len(rows):
            before = self.best.profit
            for move, chosen, band in self._moves(rows, near_rivals):
                if self._trials_left <= 0:
                    return
                move(chosen, band)
            if self.best.profit <= before:
                return

    def _moves(
        self, rows: Ints, near_rivals: bool
    ) -> Iterator[tuple[Callable[[Ints, int], None], Ints, int]]:
        if len(rows) > 1:
            yield from ((self._scale, rows, b) for b in range(self._worth_trying[rows].max()))
        for row in rows[np.argsort(-self.best.charges[rows], kind="stable"), None]:
            if near_rivals:
                yield from ((self._just_win, row, band) for band in range(self._valued[row].item()))
            yield from ((self._scale, row, band) for band in range(self._worth_trying[row].item()))

    def _just_win(self, row: Ints, last_band: int) -> None:
        """Bid just above the rivals for the bands up to `last_band`, or as little more as wins."""
        start, bands = self.bids, last_band + 1

        def profit_if_won(amount: int) -> int | None:
            bids = start.copy()
            bids[row] = amount * (self._bands < bands)
            result = self.attempt(bids)
            return result.profit if result.won[row].item() == bands else None

        low, high = self._to_beat[row, last_band].item() + 1, int(self._values[row, :bands].sum())
        if low > high or profit_if_won(low) is not None or (profit := profit_if_won(high)) is None:
            return
        # A lower bid saves at most the difference, so the halving stops when that cannot help.
        while high - low > 1 and profit + bands * (high - low) > self.best.profit:
            if self._trials_left <= 0:
                return
            middle = (low + high) // 2
            if (found := profit_if_won(middle)) is None:
                low = middle
            else:
                high, profit = middle, found

    def _scale(self, rows: Ints, first_band: int) -> None:
        """Profit tends to peak just before a band is lost, hence the bisection."""
        start, profit_at_start = self.bids, self.best.profit

        def profit_at(factor: float) -> int:
            bids = start.copy()
            bids[rows, first_band:] = np.rint(factor * start[rows, first_band:])
            return self.attempt(np.minimum.accumulate(bids, axis=1)).profit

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
