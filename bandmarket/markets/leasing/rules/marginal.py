"""The purchase that adds most to an SNO's carried traffic, net of its price.

With n channels leased, each earns an nth of their Erlang B gain, times the worth of its quality.
That is a `max-profit` problem for each n. The share falls as n grows, so a search that buys fewer
than n channels undervalues them, and the best of all these searches is the best purchase.
"""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.leasing.rules.knapsack import BOUGHT, PRICE, PROFIT, STOCK, buy_most_profit
from bandmarket.radio.erlang import loss

_OWN_QUALITY_YIELD = -math.expm1(-1.0)


@njit(cache=True, error_model="numpy")
def buy_while_it_pays(
    table: Ints,
    key: Floats,
    quality: Floats,
    required: int,
    budget: int,
    traffic: tuple[float, int, float],
    work_limit: int,
) -> int:
    """Fill the rows `BOUGHT` and `PROFIT`. Returns the extra profit not ruled out.

    `traffic` is the buyer's load, its own channels, and its value per erlang in micro-units.
    """
    load, owned, value = traffic
    offers = quality.size
    worth, stock = np.empty(offers), np.empty(offers, np.int64)
    kept = np.zeros((2, offers), np.int64)
    supply, cheapest, finest = 0, budget, 0.0
    for offer in range(offers):
        worth[offer] = -math.expm1(-quality[offer]) / _OWN_QUALITY_YIELD
        stock[offer] = table[STOCK, offer]
        if stock[offer] > 0:
            supply += stock[offer]
            cheapest, finest = min(cheapest, table[PRICE, offer]), max(finest, worth[offer])
    affordable = budget // cheapest if cheapest else supply
    most = _channels_that_pay(
        load, owned, value * finest, cheapest, min(required, supply, affordable)
    )

    before, best, bound = loss(load, owned), 0, 0
    fewest = most - work_limit // (offers + int(math.sqrt(load)) + 1)
    for units in range(most, 0, -1):
        share = value * load * (before - loss(load, owned + units)) / units
        # No purchase of this many channels, or fewer, can make more.
        ceiling = units * (round(share * finest) - cheapest)
        if ceiling <= best or units < fewest:
            bound = max(bound, ceiling)
            break
        for offer in range(offers):
            table[PROFIT, offer] = round(share * worth[offer]) - table[PRICE, offer]
            table[STOCK, offer] = stock[offer]
        unproved, profit = buy_most_profit(table, key, offers, units, budget, work_limit), 0
        for offer in range(offers):
            profit += table[BOUGHT, offer] * table[PROFIT, offer]
        bound = max(bound, profit + unproved)
        if profit > best:
            best = profit
            for offer in range(offers):
                kept[0, offer], kept[1, offer] = table[BOUGHT, offer], table[PROFIT, offer]
    for offer in range(offers):
        table[BOUGHT, offer], table[PROFIT, offer] = kept[0, offer], kept[1, offer]
    return bound - best


@njit(cache=True, error_model="numpy")
def _channels_that_pay(load: float, owned: int, value: float, price: int, most: int) -> int:
    """How many more channels, up to `most`, each add traffic that is worth more than `price`."""
    lost = load * loss(load, owned)
    for more in range(most):
        still_lost = load * lost / (owned + more + 1 + lost)
        if value * (lost - still_lost) <= price:
            return more
        lost = still_lost
    return most
