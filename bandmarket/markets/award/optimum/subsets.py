"""The optimum for a few single lots, from the most that bidders can make of every subset of them.

Such a table has an axis of length 2 for each lot. Adding a bidder that is interested in m lots of
n takes 3**m * 2**(n - m) sums.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bandmarket.agents.award.values import MOST_LOTS_OF_INTEREST, SubsetValues, Values
from bandmarket.common.arrays import Ints
from bandmarket.markets.award.optimum.found import Optimum, proved

_MOST_SUBSETS = 2**16
"""Of the bidders that are added subset by subset, which are all but the two with the most."""


class _Bidder(NamedTuple):
    axes: list[int]
    worth: Ints
    """With an axis for each of `axes`. It is 0 where the bidder may not hold so many lots."""


def suits(values: Sequence[Values], lots: Ints) -> bool:
    useful = np.array([own.useful() for own in values]) > 0
    wanted = useful.any(axis=0)
    if not 0 < wanted.sum() <= MOST_LOTS_OF_INTEREST or (lots[wanted] > 1).any():
        return False
    return bool(np.sort(2 ** useful.sum(axis=1))[:-2].sum() <= _MOST_SUBSETS)


def optimum(values: Sequence[Values], lots: Ints, most_lots: Ints, with_vcg: bool) -> Optimum:
    useful = np.array([own.useful() for own in values]) > 0
    wanted = np.flatnonzero(useful.any(axis=0))
    # The first and the last bidder are only ever added to nobody, which is quick.
    by_size = useful.sum(axis=1).argsort(kind="stable").tolist()
    order = by_size[-1:] + by_size[:-1]
    bidders = [_tabled(values[each], wanted, len(lots), most_lots[each]) for each in order]
    nobody = np.zeros((2,) * len(wanted), np.int64)
    after = list(accumulate(bidders[:0:-1], _with, initial=nobody))[::-1]
    won, left = np.zeros((len(values), len(lots)), np.int64), np.ones(len(wanted), np.int64)
    for number, bidder, others in zip(order, bidders, after, strict=True):
        taken = _best_share(bidder, others, left)
        won[number, wanted], left = taken, left - taken
    if not with_vcg:
        return proved(values, won, None)
    without = np.zeros(len(values), np.int64)
    before = accumulate(bidders[:-1], _with, initial=nobody)
    for number, earlier, later in zip(order, before, after, strict=True):
        without[number] = (earlier.ravel() + later.ravel()[::-1]).max()
    return proved(values, won, without)


def _tabled(values: Values, wanted: Ints, categories: int, most_lots: int) -> _Bidder:
    axes = np.flatnonzero(values.useful()[wanted])
    subsets = np.arange(2 ** len(axes))
    if isinstance(values, SubsetValues):
        worth = values.by_subset
    else:
        packages = np.zeros((len(subsets), categories), np.int8)
        packages[:, wanted[axes]] = subsets[:, None] >> np.arange(len(axes)) & 1
        worth = values.of(packages)
    if most_lots < len(axes):
        worth = worth * (sum(subsets >> bit & 1 for bit in range(len(axes))) <= most_lots)
    return _Bidder(axes.tolist(), worth.reshape((2,) * len(axes)).T)


def _with(others: Ints, bidder: _Bidder) -> Ints:
    leading = range(len(bidder.axes))
    if not others.any():
        best = bidder.worth.copy()
        for axis in leading:
            pairs = best.reshape(2**axis, 2, -1)
            np.maximum(pairs[:, 1], pairs[:, 0], out=pairs[:, 1])
        shape = [2 if axis in bidder.axes else 1 for axis in range(others.ndim)]
        return others + best.reshape(shape)
    # With its lots in front, every sum runs along a row that is all in one piece of memory.
    old = np.moveaxis(others, bidder.axes, leading).reshape(*bidder.worth.shape, -1).copy()
    new = old.copy()
    for subset in np.argwhere(bidder.worth).tolist():
        having = new[tuple(1 if bit else slice(None) for bit in subset)]
        lacking = old[tuple(0 if bit else slice(None) for bit in subset)]
        np.maximum(having, lacking + bidder.worth[tuple(subset)], out=having)
    return np.moveaxis(new.reshape(others.shape), leading, bidder.axes)


def _best_share(bidder: _Bidder, others: Ints, left: Ints) -> Ints:
    """By lot: which of those `left` the bidder takes, if `others` have the rest."""
    rest = [slice(left[a], None, -1) if a in bidder.axes else left[a] for a in range(len(left))]
    own = bidder.worth[tuple(slice(left[axis] + 1) for axis in bidder.axes)]
    total, taken = own + others[tuple(rest)], np.zeros_like(left)
    taken[bidder.axes] = np.unravel_index(total.argmax(), total.shape)
    return taken
