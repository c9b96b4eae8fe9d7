"""The island auction's figures, from a run's totals."""

from typing import Any

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.markets.base import Totals
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.radio.capacity import rate_quantile
from bandmarket.scenario.clock import MINUTES_PER_YEAR

_HHI_OF_ONE = 10_000


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def against_static(totals: Totals, terms: Terms) -> dict[str, Any]:
    """The static allocation keeps the same caps and set-aside, and never retunes."""
    summed = -np.sort(-totals["values_micro"], axis=1)  # rounding may have swapped near ties
    vectors = rules.Bids.of_rows(summed)
    static = rules.allocate(terms.auction_map, vectors, work_limit=terms.work_limit).certificate
    held = totals.get("held_micro", 0)
    figures = {
        "gain_over_static": totals["value_micro"] / (static.objective + held) - 1
        if static.objective
        else None,
        "static_welfare": (static.objective + held) / MICRO,
        "static_gap": static.gap and (static.bound - static.objective) / (static.bound + held),
    }
    if "held_micro" in totals:
        figures["value_of_sale"] = (totals["value_micro"] - held) / MICRO
        figures["bands_retuned"] = totals["retuned"]
        figures["retuning_cost"] = totals["retuning_micro"] / MICRO
    return figures


def of_bands(
    totals: Totals, auction: Auction, islands: int, rounds: int, round_minutes: float
) -> dict[str, Any]:
    paid, years = totals["paid_micro"] / MICRO, rounds * round_minutes / MINUTES_PER_YEAR
    return {
        "utilisation": _ratio(totals["band_islands"], rounds * auction.bands * islands),
        "hhi": _ratio(_HHI_OF_ONE * totals["squared_shares_micro"], MICRO * totals["islands_held"]),
        "price": _ratio(paid, totals["band_islands"]),
        "price_per_mhz_year": _ratio(paid, auction.bands * auction.band_khz / 1000 * years),
    }


def of_terminals(totals: Totals, names: list[str]) -> dict[str, Any]:
    """For an LTE or NR network, blocking is the share of its traffic that went unserved."""
    asked = totals["terminals"] + totals.get("offered_gb", 0)
    served = totals["served"] + totals.get("carried_gb", 0)
    return {
        "terminals": int(totals["terminals"].sum()),
        "blocking": {
            name: float(1 - served[number] / asked[number]) if asked[number] else 0.0
            for number, name in enumerate(names)
        },
    }


def of_traffic(totals: Totals, numbers: dict[str, int]) -> dict[str, Any]:
    """`numbers` are those of the LTE and NR networks."""
    offered, carried = int(totals["offered_gb"].sum()), int(totals["carried_gb"].sum())
    customers, squares = totals["customers"], (totals["carried_gb"].astype(float) ** 2).sum()
    return {
        "population_covered": _ratio(totals["covered"].sum(), customers.sum()),
        "population_covered_by_sale": _ratio(totals["covered_by_sale"].sum(), customers.sum()),
        "traffic_carried_gb": carried / MICRO,
        "traffic_unserved_gb": (offered - carried) / MICRO,
        "traffic_unserved_share": _ratio(offered - carried, offered),
        "rate_median_mbps": rate_quantile(totals["rates"], 0.5),
        "rate_worst_tenth_mbps": rate_quantile(totals["rates"], 0.1),
        "hhi_traffic": _ratio(_HHI_OF_ONE * squares, float(carried) ** 2),
        "covered": {
            name: _ratio(totals["covered"][n], customers[n]) for name, n in numbers.items()
        },
        "carried_gb": {name: int(totals["carried_gb"][n]) / MICRO for name, n in numbers.items()},
    }
