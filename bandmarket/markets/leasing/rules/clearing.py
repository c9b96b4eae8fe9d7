"""One pass over every place: SNOs in a seeded order, each buying by its own rule."""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import substream
from bandmarket.markets.leasing.rules.book import (
    MARGINAL,
    MAX_PROFIT,
    MIN_COST,
    NO_BUDGET,
    NO_TRAFFIC,
    RANDOM,
    Demands,
    Offers,
    Sales,
    Traffic,
)
from bandmarket.markets.leasing.rules.check import require_feasible
from bandmarket.markets.leasing.rules.knapsack import (
    BOUGHT,
    PRICE,
    PROFIT,
    STOCK,
    buy_most_profit,
    new_table,
)
from bandmarket.markets.leasing.rules.marginal import buy_while_it_pays
from bandmarket.markets.leasing.rules.ranking import (
    group_by_place,
    highest_first,
    rotate,
    shuffle,
    sort_by,
)

WORK_LIMIT = 1_000_000
"""For one search for the most profit: nodes of the search, times offers."""


def clear_leases(
    offers: Offers,
    demands: Demands,
    places: int | Ints,
    key: int,
    work_limit: int = WORK_LIMIT,
    priority: Floats | None = None,
    traffic: Traffic = NO_TRAFFIC,
) -> Sales:
    """Serve every demand. `key` decides the order of SNOs, ties, and the `random` rule.

    With a `priority` for each demand, the highest is served first, and `key` only breaks ties.
    `places` is their count or, for a part of a map, the number of each on the whole map.
    """
    streams = places if isinstance(places, np.ndarray) else np.arange(places)
    priority = np.zeros(0) if priority is None else priority
    if traffic.load.size != demands.rule.size and (demands.rule == MARGINAL).any():
        raise ValueError("`marginal` needs a row of traffic for each demand")
    leases, profit, unproved = _clear(
        *offers, *demands, *traffic, priority, streams, key, work_limit
    )
    sales = Sales(leases[0], leases[1], leases[2], profit, unproved)
    require_feasible(offers, demands, sales)
    return sales


@njit(cache=True)
def _clear(
    offer_place: Ints,
    available: Ints,
    price: Ints,
    quality: Floats,
    revenue: Ints,
    demand_place: Ints,
    required: Ints,
    rule: Ints,
    budget: Ints,
    selling_price: Ints,
    load: Floats,
    owned: Ints,
    value_per_erlang: Floats,
    priority: Floats,
    streams: Ints,
    key: int,
    work_limit: int,
) -> tuple[Ints, Ints, Ints]:
    places = len(streams)
    listed_rows, offer_bounds = group_by_place(offer_place, places)
    offer_rows = listed_rows.copy()
    demand_rows, demand_bounds = group_by_place(demand_place, places)
    most_offers, most_leases = _room_needed(offer_bounds, demand_place, required)
    table = new_table(most_offers)
    sort_key, qualities = np.empty(most_offers), np.empty(most_offers)
    order = np.zeros(most_offers, np.int64)
    leases = np.empty((3, most_leases), np.int64)
    profit = np.zeros(required.size, np.int64)
    unproved = np.zeros(required.size, np.int64)
    stock = available.copy()
    made = 0

    for place in range(places):
        first, end = offer_bounds[place], offer_bounds[place + 1]
        count = end - first
        stream = substream(key, streams[place])
        stream = shuffle(demand_rows, demand_bounds[place], demand_bounds[place + 1], stream)
        if priority.size:
            highest_first(demand_rows[demand_bounds[place] : demand_bounds[place + 1]], priority)
        for turn in range(demand_bounds[place], demand_bounds[place + 1]):
            demand = demand_rows[turn]
            if rule[demand] == RANDOM:
                stream = rotate(listed_rows, offer_rows, first, end, stream)
            else:
                stream = shuffle(offer_rows, first, end, stream)
            for column in range(count):
                offer = offer_rows[first + column]
                earned = revenue[offer]
                if selling_price[demand] > 0:
                    earned += round(selling_price[demand] * -math.expm1(-quality[offer]))
                table[PRICE, column], table[PROFIT, column] = price[offer], earned - price[offer]
                table[STOCK, column], qualities[column] = stock[offer], quality[offer]
                order[column], sort_key[column] = column, price[offer] * quality[offer]

            if rule[demand] == MAX_PROFIT:
                unproved[demand] = buy_most_profit(
                    table, sort_key, count, required[demand], budget[demand], work_limit
                )
            elif rule[demand] == MARGINAL:
                traffic = load[demand], owned[demand], value_per_erlang[demand]
                unproved[demand] = buy_while_it_pays(
                    table, sort_key, qualities[:count], required[demand], budget[demand], traffic,
                    work_limit,
                )  # fmt: skip
            else:
                if rule[demand] == MIN_COST:
                    sort_by(order, count, sort_key)
                spendable = NO_BUDGET if rule[demand] == MIN_COST else budget[demand]
                _buy_in_order(table, order, count, required[demand], spendable)

            for column in range(count):
                offer, units = offer_rows[first + column], table[BOUGHT, column]
                if units > 0:
                    stock[offer] -= units
                    profit[demand] += units * table[PROFIT, column]
                    leases[0, made], leases[1, made], leases[2, made] = demand, offer, units
                    made += 1
    return leases[:, :made], profit, unproved


@njit(cache=True)
def _room_needed(offer_bounds: Ints, demand_place: Ints, required: Ints) -> tuple[int, int]:
    """The most offers that one demand meets, and the most leases that there can be."""
    most_offers = most_leases = 0
    for demand in range(required.size):
        offers = offer_bounds[demand_place[demand] + 1] - offer_bounds[demand_place[demand]]
        most_offers = max(most_offers, offers)
        most_leases += min(offers, required[demand])
    return most_offers, most_leases


@njit(cache=True, error_model="numpy")
def _buy_in_order(table: Ints, order: Ints, offers: int, required: int, budget: int) -> None:
    for rank in range(offers):
        column = order[rank]
        units, price = min(required, table[STOCK, column]), table[PRICE, column]
        if units * price > budget:
            units = budget // price
        table[BOUGHT, column] = units
        required -= units
        budget -= units * price
