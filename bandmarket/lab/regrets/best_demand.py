"""An SNO's best demands at its true load, with all other orders held fixed.

Each number of channels is tried by each rule. `min-cost` gets the cheapest channels where all are
of one quality. `max-profit` weighs quality against price as the SNO truly does, if it is told the
mean true value of that many channels.
"""

import math
from typing import Any

import numpy as np

from bandmarket.agents.leasing.settings import Sno
from bandmarket.common.arrays import Bools
from bandmarket.common.money import LARGEST_AMOUNT, MICRO
from bandmarket.lab.regrets.lease_round import BestOrders, LeaseRound, is_proved
from bandmarket.markets.base import Seat
from bandmarket.protocols.leasing import BUYING_RULES, DEMANDS, LEASES, LOADS
from bandmarket.protocols.rows import Rows, Tables, take
from bandmarket.radio.erlang import erlang_b

_RULES = ("min-cost", "max-profit")


def best_demand(sale: LeaseRound, seat: Seat, trials: int) -> dict[str, Any]:
    spec, agent, loads = seat.member, sale.world.agent_numbers[seat.agent], sale.tables[LOADS.name]
    assert isinstance(spec, Sno)
    cells = take(loads, loads["agent"] == agent)
    best, count = BestOrders(sale, agent, cells), len(cells["load"])
    load, held = cells["load"], cells["channels"].astype(np.int64)
    lost, worth = erlang_b(load, held), spec.value_per_erlang * load
    budget = np.full(count, LARGEST_AMOUNT if spec.budget is None else spec.budget)
    offers, cheapest = sale.stocked_offers, np.full(sale.places, LARGEST_AMOUNT)
    np.minimum.at(cheapest, sale.market.register.place(offers), offers["price"])
    done, proved = np.zeros(count, np.bool_), True
    for channels in range(max(trials // len(_RULES), 1)):
        mean_value = (
            worth * np.maximum(lost - erlang_b(load, held + channels), 0) / max(channels, 1)
        )
        demand = {
            "required": np.full(count, channels),
            "budget": budget,
            "selling_price": np.minimum(
                mean_value / -math.expm1(-1), sale.largest_sum / MICRO / max(channels, 1)
            ),
        }
        for rule in _RULES:
            sent = demand | {"rule": np.full(count, BUYING_RULES.index(rule))}
            clearing = sale.clear(_replaced(sale, agent, cells, sent))
            best.consider(clearing, sent)
            proved &= is_proved(clearing)
            if rule == "min-cost":
                leases = clearing.awards[LEASES.name]
                got = sale.by_place(leases, leases["channels"] * (leases["agent"] == agent))
                done |= got[best.places] < channels
        # Further channels would cost more than could be gained by carrying all its traffic.
        done |= worth - (channels + 1) * cheapest[best.places] < best.profits / MICRO
        if done.all():
            break
    better, found = best.improved()
    result = best.confirmed(_replaced(sale, agent, take(cells, better), found))
    exact = (done & _reaches_best_purchase(sale, spec)[best.places]).all()
    return result | {
        "exact": bool(exact and proved and sale.can_be_exact),
        "better_demands": {
            name: _as_answer(found, row)
            for row, name in enumerate(best.names(better) if result["gain"] else ())
        },
    }


def _as_answer(demands: Rows, row: int) -> dict[str, Any]:
    """The arguments of a strategy's `Demand`."""
    answer = {"channels": int(demands["required"][row]), "rule": BUYING_RULES[demands["rule"][row]]}
    if answer["rule"] == "max-profit":
        answer["selling_price"] = float(demands["selling_price"][row])
    return answer


def _replaced(sale: LeaseRound, agent: int, cells: Rows, demand: Rows) -> Tables:
    """The round's orders, with `demand` in place of all that the agent sent for `cells`."""
    place = sale.market.register.place
    orders = {
        name: take(rows, (rows["agent"] != agent) | ~np.isin(place(rows), place(cells)))
        for name, rows in sale.orders.items()
    }
    new, kept = cells | demand, orders[DEMANDS.name]
    joined = {
        name: np.concatenate([kept[name], new[name].astype(kept[name].dtype)])
        for name in ("agent", *DEMANDS.arrays)
    }
    # The draw that orders the buyers starts from their rows, which come in the order of the seats.
    seats = [sale.world.agent_numbers[seat.agent] for seat in sale.market.seats]
    seat_of = np.zeros(len(sale.world.agents), np.int64)
    seat_of[seats] = np.arange(len(seats))
    return orders | {DEMANDS.name: take(joined, seat_of[joined["agent"]].argsort(kind="stable"))}


def _reaches_best_purchase(sale: LeaseRound, spec: Sno) -> Bools:
    """By place: whether no demand can earn more than the best of those that are tried."""
    offers = sale.stocked_offers
    sellers = sale.by_place(offers, np.ones(len(offers["quality"]), np.int64))
    if sale.market.leasing.sharing == "reclaim":
        # Whose channels it takes then changes its blocking, and what later buyers share with it.
        return sellers <= 1
    if spec.budget is None:
        return np.ones(sale.places, np.bool_)
    place, best = sale.market.register.place(offers), np.zeros(sale.places)
    np.maximum.at(best, place, offers["quality"])
    return sale.by_place(offers, offers["quality"] < best[place]) == 0
