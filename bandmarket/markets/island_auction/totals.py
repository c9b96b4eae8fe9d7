"""What the island auction adds up as a run goes, in whole numbers."""

import numpy as np

from bandmarket.agents.vectors import add_lists
from bandmarket.common.arrays import sum_by
from bandmarket.common.money import MICRO
from bandmarket.markets.base import Totals
from bandmarket.markets.island_auction.clearing import Lots
from bandmarket.markets.island_auction.coverage import Coverage
from bandmarket.protocols.island_auction import AWARDS, RATES, SERVICE, SPECTRUM_USE, TRAFFIC
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.radio.capacity import RATE_BINS

PARTS_OF_ONE = {"offered_gb": MICRO, "carried_gb": MICRO} | dict.fromkeys(
    ["customers", "covered", "covered_by_sale"], 1000
)
"""The columns of `traffic`, and how finely each is counted."""


def auction_totals(tables: Tables, lots: Lots, coverage: Coverage, agents: int) -> Totals:
    service, awards = tables[SERVICE.name], tables[AWARDS.name]
    summed = np.zeros((len(lots.place), lots.auction_map.bands), np.int64)
    # Every network records every one of its places every round, so rows cycle through the lots.
    add_lists(summed, service["values_count"], service["values"])
    won = coverage.holdings(awards)
    totals = {
        "terminals": sum_by(service["agent"], service["terminals"], agents),
        "served": sum_by(service["agent"], service["served"], agents),
        "value_micro": int(service["value_micro"].sum()),
        "paid_micro": int(awards["charge_micro"].sum()),
        "band_islands": int(won["units"].sum()),
        "values_micro": summed,
        **_concentration(won, service, lots, coverage, agents),
    }
    if use := tables.get(SPECTRUM_USE.name):
        totals |= {
            name: int(use[name].sum()) for name in ("held_micro", "retuned", "retuning_micro")
        }
    if traffic := tables.get(TRAFFIC.name):
        for name, parts in PARTS_OF_ONE.items():
            counted = np.rint(traffic[name] * parts).astype(np.int64)
            totals[name] = sum_by(traffic["agent"], counted, agents)
        rates, histogram = tables[RATES.name], np.zeros((1, RATE_BINS), np.int64)
        add_lists(histogram, rates["gigabytes_count"], rates["gigabytes"])
        totals["rates"] = histogram[0]
    return totals


def _concentration(won: Rows, service: Rows, lots: Lots, coverage: Coverage, agents: int) -> Totals:
    """The sum of squared shares of an island's bands in a round, over those where any are held."""
    if lots.held_already is not None:
        rounds = len(service["place"]) // len(lots.place)
        already = coverage.by_island(service, units=np.tile(lots.held_already, rounds))
        won = {name: np.concatenate([won[name], already[name]]) for name in won}
    if not len(units := won["units"]):
        return {"squared_shares_micro": 0, "islands_held": 0}
    islands = coverage.places.positions(won["island"])
    spot = (won["round"] - won["round"].min()) * np.int64(lots.auction_map.islands) + islands
    if coverage.overlaps or lots.held_already is not None:
        pairs, pair = np.unique(spot * agents + won["agent"], return_inverse=True)
        spot, units = pairs // agents, np.bincount(pair, units)
    units = units.astype(float)
    held, squares = np.bincount(spot, units), np.bincount(spot, units * units)
    shares = np.rint(MICRO * squares / np.where(held > 0, held * held, 1))
    return {"squared_shares_micro": int(shares.sum()), "islands_held": int(np.count_nonzero(held))}
