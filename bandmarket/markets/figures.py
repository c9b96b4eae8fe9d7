"""What the figures of a summary mean, for whoever shows them."""

from typing import NamedTuple

MONEY = "{money}"
"""In a unit, it stands for the scenario's currency."""
SHARE = "share"
"""The unit of a figure that is shown in per cent."""


class Figure(NamedTuple):
    title: str
    unit: str = ""

    def unit_in(self, currency: str | None) -> str:
        return self.unit.replace(MONEY, currency or "money units")


FIGURES = {
    "welfare": Figure("Value to the agents", MONEY),
    "value_of_sale": Figure("Value added by the bands sold", MONEY),
    "revenue": Figure("Paid by buyers", MONEY),
    "gain_over_static": Figure("Gain over the best static allocation", SHARE),
    "gain_over_no_trade": Figure("Gain over no trade", SHARE),
    "utilisation": Figure("Spectrum in use", SHARE),
    "hhi": Figure("Concentration of the bands", "HHI"),
    "price": Figure("Price of a band on an island", f"{MONEY}/round"),
    "price_per_mhz_year": Figure("Price per MHz and year", f"{MONEY}/MHz/year"),
    "price_per_mhz_head_year": Figure("Price per MHz, head and year", f"{MONEY}/MHz/head/year"),
    "bands_retuned": Figure("Bands that changed hands", "bands"),
    "retuning_cost": Figure("Cost of retuning", MONEY),
    "population_covered": Figure("Population covered", SHARE),
    "population_covered_by_sale": Figure("Covered at the frequency on sale", SHARE),
    "traffic_carried_gb": Figure("Traffic carried", "GB"),
    "traffic_unserved_gb": Figure("Traffic unserved", "GB"),
    "traffic_unserved_share": Figure("Share of traffic unserved", SHARE),
    "rate_median_mbps": Figure("Median user's rate", "Mbit/s"),
    "rate_worst_tenth_mbps": Figure("Rate of the worst-served tenth", "Mbit/s"),
    "hhi_traffic": Figure("Concentration of the traffic carried", "HHI"),
}
"""Those that are worth comparing between runs, in the order in which to show them."""
OF_ONE_MARKET = {"award": {"efficiency": Figure("Efficiency", SHARE)}}
"""Likewise, where another market means something else by the name."""
_OF_AWARD = ("term_value", "term_revenue", "optimum", "vcg_revenue", "position_value", "payments")
_OTHER_UNITS = {
    "award": dict.fromkeys([*_OF_AWARD, "assignment_revenue"], MONEY)
    | dict.fromkeys(["share_of_term", "optimum_gap"], SHARE)
}


def figures_of(market: str) -> dict[str, Figure]:
    return FIGURES | OF_ONE_MARKET.get(market, {})


def figure_named(key: str, market: str = "") -> Figure:
    """Any figure of a market's summary, with its unit if one is known."""
    unit = MONEY if key.endswith("_welfare") else _OTHER_UNITS.get(market, {}).get(key, "")
    return figures_of(market).get(key, Figure(key, unit))
