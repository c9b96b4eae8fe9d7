"""The rules of the leasing market, checked on one stored round without the mechanism."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import Array, Ints, sum_by
from bandmarket.common.money import to_micro
from bandmarket.markets.leasing.clearing import Register
from bandmarket.protocols.leasing import BUYING_RULES, DEMANDS, LEASE_SALES, LEASES, LOADS, OFFERS
from bandmarket.protocols.rows import Rows, Tables


def lease_violations(tables: Tables, register: Register) -> Iterator[str]:
    offers, demands, leases = tables[OFFERS.name], tables[DEMANDS.name], tables[LEASES.name]
    sales, loads = tables[LEASE_SALES.name], tables[LOADS.name]

    def keys(rows: Rows, who: str = "agent") -> Ints:
        return rows[who] * np.int64(register.islands * register.band_types) + register.place(rows)

    if not (register.has_cell(offers).all() and register.has_cell(demands).all()):
        yield "an operator traded where it has no cell"
        return
    offer, demand = _find(keys(leases, "pno"), keys(offers)), _find(keys(leases), keys(demands))
    seller = _find(keys(sales), keys(offers))
    offering, asking = _find(keys(offers), keys(loads)), _find(keys(demands), keys(loads))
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


def _find(wanted: Ints, keys: Ints) -> Ints:
    """The position of each wanted key, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = keys.argsort()
    found = order.take(keys.searchsorted(wanted, sorter=order), mode="clip")
    return np.where(keys[found] == wanted, found, -1)
