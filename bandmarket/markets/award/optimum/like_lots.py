"""The optimum when each category can be shared out on its own: a knapsack for each, all at once."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from bandmarket.agents.award.values import TableValues, Values
from bandmarket.common.arrays import Ints
from bandmarket.markets.award.optimum.found import Optimum, proved


def suits(values: Sequence[Values], most_lots: Ints) -> bool:
    return all(
        isinstance(own, TableValues) and not len(own.bonuses) and own.useful().sum() <= most
        for own, most in zip(values, most_lots, strict=True)
    )


def optimum(values: Sequence[Values], lots: Ints) -> Optimum:
    tables = [own.totals for own in values if isinstance(own, TableValues)]
    nobody = np.zeros_like(tables[0])
    before = list(accumulate(tables[:-1], _together, initial=nobody))
    after = list(accumulate(tables[:0:-1], _together, initial=nobody))[::-1]
    won, left = np.zeros((len(tables), len(lots)), np.int64), lots
    without = np.zeros(len(tables), np.int64)
    for bidder, table in enumerate(tables):
        won[bidder] = _splits(table, after[bidder], left).argmax(axis=1)
        left = left - won[bidder]
        without[bidder] = _splits(before[bidder], after[bidder], lots).max(axis=1).sum()
    return proved(values, won, without)


def _together(first: Ints, second: Ints) -> Ints:
    """By category and number of lots: the most that two parties can make of them."""
    best, size = first.copy(), first.shape[1]
    for taken in range(1, size):
        best[:, taken:] = np.maximum(best[:, taken:], first[:, :-taken] + second[:, taken, None])
    return best


def _splits(first: Ints, second: Ints, lots: Ints) -> Ints:
    """By category and the first party's lots: what both make, if the other has the rest."""
    rest = lots[:, None] - np.arange(first.shape[1])
    return np.where(rest >= 0, first + np.take_along_axis(second, rest.clip(0), axis=1), -1)
