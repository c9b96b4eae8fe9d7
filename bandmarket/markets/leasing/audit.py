"""The rules of the leasing market, checked on one stored round without the mechanism."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import Array, Ints, sum_by
from bandmarket.common.money import to_micro
from bandmarket.markets.leasing.clearing import Register
from bandmarket.protocols.leasing import (
    BLOCKING,
    BUYING_RULES,
    DEMANDS,
    LEASE_SALES,
    LEASES,
    LOADS,
    OFFERS,
)
from bandmarket.protocols.rows import Rows, Tables

_ROUNDING = 1e-9


def lease_violations(tables: Tables, register: Register) -> Iterator[str]:
    offers, demands, leases = tables[OFFERS.name], tables[DEMANDS.name], tables[LEASES.name]
    sales, loads = tables[LEASE_SALES.name], tables[LOADS.name]

    yield from _service_violations(loads, tables[BLOCKING.name], register)
    if not (register.has_cell(offers).all() and register.has_cell(demands).all()):
        yield "an operator traded where it has no cell"
        return
    offer, demand = register.find(leases, offers, "pno"), register.find(leases, demands)
    seller = register.find(sales, offers)
    offering, asking = register.find(offers, loads), register.find(demands, loads)
    if any((rows < 0).any() for rows in (offer, demand, seller, offering, asking)):
        yield "a lease has no offer or no demand, or an order has no record of load"
        return

    def by_offer(rows: Ints, amounts: Array) -> Ints:
        return sum_by(rows, amounts, len(offers["agent"]))

    channels, charge = leases["channels"], leases["charge_micro"]
    sold = by_offer(offer, channels)
    bought = sum_by(demand, channels, len(demands["agent"]))
    paid = sum_by(demand, charge, len(demands["agent"]))
    has_budget = demands["rule"] != BUYING_RULES.index("min-cost")
    pairs = demand * len(offers["agent"]) + offer
    if len(np.unique(pairs)) < len(pairs):
        yield "an SNO was served twice from one offer"
    net = sum_by(np.append(asking, offering), np.append(bought, -sold), len(loads["agent"]))
    faults = {
        "a lease has no channels": channels <= 0,
        "a PNO leased out more than it offered": sold > offers["available"],
        "a PNO offered more than it holds": offers["available"] > loads["channels"][offering],
        "an SNO leased more than it asked for": bought > demands["required"],
        "a charge is not the posted price": charge != channels * to_micro(offers["price"])[offer],
        "an SNO spent more than its budget": has_budget & (paid > to_micro(demands["budget"])),
        "a PNO's sales are not the sum of its leases": (by_offer(seller, sales["channels"]) != sold)
        | (by_offer(seller, sales["income_micro"]) != by_offer(offer, charge)),
        "an operator used channels other than those leased": net != loads["leased"],
    }
    yield from (fault for fault, where in faults.items() if where.any())


def _service_violations(loads: Rows, blocking: Rows, register: Register) -> Iterator[str]:
    """Of the traffic that the run is credited with."""
    keys = register.keys(loads)
    if len(np.unique(keys)) < len(keys):
        yield "an operator's traffic in one cell and band type is counted twice"
    if len(np.unique(keys)) != len(register.cells) * register.band_types:
        yield "an operator has no record of load in one of its cells"
    if not np.array_equal(keys, register.keys(blocking)):
        yield "the rows of blocking are not those of the loads, one for one"
        return
    place, places = register.place(loads), register.islands * register.band_types
    shares = np.array([blocking[stage] for stage in ("before", "promised", "delivered")])
    in_use = loads["channels"] + loads["leased"]
    faults = {
        "a share of calls lost is not from 0 to 1": ~((shares >= 0) & (shares <= 1)),
        "the worth of a leased channel is not from 0 to 1": ~(
            (loads["leased_worth"] >= 0) & (loads["leased_worth"] <= 1 + _ROUNDING)
        ),
        "an operator leased out channels that it does not have": in_use < 0,
        "a channel is held by two operators, or by none": sum_by(place, loads["leased"], places)
        != 0,
    }
    yield from (fault for fault, where in faults.items() if where.any())
