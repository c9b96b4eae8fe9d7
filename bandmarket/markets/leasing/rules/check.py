"""Whether sales keep to need, stock and budget, by code that shares nothing with the rules."""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import RunError
from bandmarket.markets.leasing.rules.book import MIN_COST, Demands, Offers, Sales

_FAULTS = (
    "has no units",
    "joins two places",
    "oversells its offer",
    "exceeds what the SNO requires",
    "exceeds the SNO's budget",
)


def require_feasible(offers: Offers, demands: Demands, sales: Sales) -> None:
    lease, fault = _first_fault(
        (sales.demand, sales.offer, sales.units),
        (offers.place, offers.available, offers.price),
        (demands.place, demands.required, demands.rule, demands.budget),
    )
    if lease >= 0:
        raise RunError(f"lease {lease} {_FAULTS[fault]}; this is a fault in bandmarket")


@njit(cache=True)
def _first_fault(
    leases: tuple[Ints, Ints, Ints],
    offers: tuple[Ints, Ints, Ints],
    demands: tuple[Ints, Ints, Ints, Ints],
) -> tuple[int, int]:
    demand_of, offer_of, units_of = leases
    offer_place, available, price = offers
    demand_place, required, rule, budget = demands
    sold = np.zeros(available.size, np.int64)
    bought = np.zeros(required.size, np.int64)
    paid = np.zeros(required.size, np.int64)
    for lease in range(units_of.size):
        demand, offer, units = demand_of[lease], offer_of[lease], units_of[lease]
        sold[offer] += units
        bought[demand] += units
        paid[demand] += units * price[offer]
        if units <= 0:
            return lease, 0
        if offer_place[offer] != demand_place[demand]:
            return lease, 1
        if sold[offer] > available[offer]:
            return lease, 2
        if bought[demand] > required[demand]:
            return lease, 3
        if rule[demand] != MIN_COST and paid[demand] > budget[demand]:
            return lease, 4
    return -1, 0
