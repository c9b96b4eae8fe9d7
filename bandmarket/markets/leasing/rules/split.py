"""The best fixed split of each place's channels among its operators.

Carried traffic is concave in the number of channels, so handing out channels one at a time, each to
the operator that gains most from it, is exact.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.money import MICRO
from bandmarket.radio.erlang import loss


class Split(NamedTuple):
    channels: Ints
    """By operator and place."""
    value_micro: int
    unproved_micro: int
    """How much more a split outside the known counts of channels might be worth."""


@njit(cache=True, error_model="numpy")
def add_values(values: Ints, fewest: Ints, rows: Ints, load: Floats, value: Floats) -> None:
    """Add to `values[row, k]` what each load would be worth on `fewest[row] + k` channels."""
    for entry in range(rows.size):
        row, erlangs = rows[entry], load[entry]
        if erlangs > 0.0:
            # The recursion is for 1 / B, so that no step waits for a division.
            inverse, step = 1.0 / loss(erlangs, fewest[row]), 1.0 / erlangs
            for more in range(values.shape[1]):
                carried = erlangs * (1.0 - 1.0 / inverse)
                values[row, more] += np.int64(np.rint(value[row] * carried * MICRO))
                inverse = 1.0 + inverse * ((fewest[row] + more + 1) * step)


def best_split(values: Ints, fewest: Ints, bounds: Ints, stock: Ints) -> Split:
    """Place p has `stock[p]` channels and the rows from `bounds[p]` to `bounds[p + 1]`.

    `values` is as `add_values` leaves it. Outside those counts, concavity bounds the values.
    """
    more, unproved = np.zeros(len(values), np.int64), np.zeros(len(stock))
    _hand_out(values, fewest, bounds, stock, more, unproved)
    value = int(values[np.arange(len(values)), more].sum())
    return Split(fewest + more, value, int(unproved.sum()))


@njit(cache=True)
def _hand_out(
    values: Ints, fewest: Ints, bounds: Ints, stock: Ints, more: Ints, unproved: Floats
) -> None:
    width = values.shape[1] - 1
    for place in range(stock.size):
        first, end, left = bounds[place], bounds[place + 1], stock[place]
        for row in range(first, end):
            left -= fewest[row]
        while True:
            taker, price = -1, 0
            for row in range(first, end):
                if more[row] < width:
                    gain = values[row, more[row] + 1] - values[row, more[row]]
                    if taker < 0 or gain > price:
                        taker, price = row, gain
            if taker < 0 or left == 0:
                break
            more[taker] += 1
            left -= 1
        # At the `price` of the best gain left over, no operator wants another of the known counts.
        # What it might gain from an unknown one bounds what any other split could add.
        for row in range(first, end):
            lowest_gain = values[row, width] - values[row, width - 1]
            highest_gain = values[row, 1] - values[row, 0]
            above = max(stock[place] - fewest[row] - width, 0)
            unproved[place] += max(
                above * float(lowest_gain - price), fewest[row] * float(price - highest_gain), 0.0
            )
