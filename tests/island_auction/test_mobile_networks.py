"""LTE and NR networks, against sums done by hand and against what physics says."""

from itertools import pairwise

import numpy as np
import pytest

import bandmarket
from bandmarket.radio.capacity import Sectors, by_rate, rate_quantile

EVENING = {"start_hour": 19, "rounds": 3, "population.samples": 64}


def town(**changes):
    overrides = EVENING | {key.replace("__", "."): value for key, value in changes.items()}
    return bandmarket.run("town", runtime="local", overrides=overrides).markets["auction"]


def one_site(**network):
    """Two zones, at 0.3 and 1.5 km from one site, with nothing left to chance."""
    radio = {"path_loss": "hata", "sectors": 1, "shadowing_db": 0, "indoor_share": 0}
    return {
        "rounds": 1,
        "geography": {"count": 1},
        "population": {
            "x_km": [0.3, 0],
            "y_km": [0, 1.5],
            "people": [3000, 1000],
            "samples": 1,
            "activities": {"all": {"profile": "flat"}},
        },
        "auction": {
            "bands": 12,
            "band_khz": 10_000,
            "carrier_mhz": 1800,
            "radio": radio | {"power_dbm_per_mhz": 25},
            "lte": [{"name": "A", "sites": {"x_km": [0], "y_km": [0]}, "burstiness": 0} | network],
        },
    }


def test_a_band_is_worth_the_traffic_that_the_harmonic_mean_of_rates_carries(tmp_path):
    scenario = one_site(gigabytes_per_month=10, value_per_gigabyte=2)
    radio = bandmarket.load_scenario(scenario).auction.radio
    found = radio.coverage([[0, 0, 0]], [[0.3, 0, 0], [0, 1.5, 0]], 1800, 0)
    near, far = radio.bits_per_hz(found, "lte")
    assert near > 1.3 * far > 0
    a_band_gb = 10 / (0.75 / near + 0.25 / far) * 900 / 8000
    wanted_gb = 4000 * 10 / (365 * 96 / 12)
    carried = np.minimum(a_band_gb * np.arange(13), wanted_gb)

    summary = bandmarket.run(scenario, runtime="local", out=tmp_path / "run")
    (values,) = bandmarket.open_run(tmp_path / "run").table("service")["values"].to_pylist()
    needed = np.count_nonzero(np.diff(carried))
    assert 2 < needed < 12
    assert values[:needed] == pytest.approx(2 * np.diff(carried)[:needed])
    assert 0 < values[-1] <= values[needed] < 1e-4 * 2 * wanted_gb
    figures = summary.markets["auction"]
    assert figures["traffic_carried_gb"] == pytest.approx(wanted_gb)
    assert (figures["hhi"], figures["population_covered"]) == (10_000, 1)
    idle = 1 - wanted_gb / (12 * a_band_gb)
    rates = [12 * 10 * own * max(idle, 1 / 20) for own in (near, far)]
    measured = [figures["rate_median_mbps"], figures["rate_worst_tenth_mbps"]]
    assert measured == pytest.approx(rates, rel=0.13)  # the width of a bin


def test_held_spectrum_counts_as_bands_do_and_lowers_the_bids():
    def carried(bands, **network):
        scenario = one_site(**network)
        scenario["auction"]["bands"] = bands
        return bandmarket.run(scenario, runtime="local").markets["auction"]

    bought, held = carried(3), carried(1, holdings=[{"carrier_mhz": 1800, "mhz": 20}])
    assert bought["traffic_unserved_share"] > 0
    for own in (held, carried(0, held_bands=3)):
        assert own["welfare"] == pytest.approx(bought["welfare"])
    assert held["value_of_sale"] == pytest.approx(bought["value_of_sale"] / 3)


@pytest.mark.parametrize("change", [{"carrier_mhz": 700}, {"radio__downlink_share": 0.5}])
def test_what_is_held_does_not_depend_on_bands_that_are_not_sold(change):
    changed = town(auction__bands=0, **{f"auction__{key}": own for key, own in change.items()})
    same = town(auction__bands=0)
    for figure in ("traffic_unserved_gb", "rate_median_mbps", "population_covered"):
        assert changed[figure] == pytest.approx(same[figure], rel=1e-9), figure


def test_a_band_that_shares_its_time_with_the_uplink_is_a_narrower_band():
    shared, narrow = town(auction__radio__downlink_share=0.75), town(auction__band_khz=7500)
    for figure in ("welfare", "revenue", "rate_median_mbps"):
        assert shared[figure] == pytest.approx(narrow[figure])


def test_spectrum_at_the_frequency_on_sale_counts_alike_however_it_is_written():
    low, high = {"carrier_mhz": 800, "mhz": 10}, {"carrier_mhz": 3500, "mhz": 20}
    as_bands = town(**{"auction.nr.*.holdings": [low], "auction.nr.*.held_bands": 2})
    as_holdings = town(**{"auction.nr.*.holdings": [low, high]})
    for figure in ("welfare", "revenue", "hhi", "population_covered_by_sale"):
        assert as_holdings[figure] == pytest.approx(as_bands[figure]), figure


def test_the_usual_sample_points_come_near_to_many_more_and_too_few_are_warned_of(caplog):
    usual, many = town(population__samples=None), town(population__samples=4000)
    assert usual["traffic_unserved_gb"] == pytest.approx(many["traffic_unserved_gb"], rel=0.1)
    assert usual["value_of_sale"] == pytest.approx(many["value_of_sale"], rel=0.05)
    assert "too few" not in caplog.text
    town(population__samples=100)
    assert caplog.text.count("too few") == caplog.text.count("sites of Amber") == 1


def test_a_high_carrier_leaves_the_low_one_to_those_whom_it_cannot_reach():
    bits_per_hz = np.array([[2.0, 0.0], [2.0, 1.0]])
    sectors = Sectors(np.zeros(2, int), bits_per_hz, np.array([[40.0, 10.0]]))
    widths = [np.array([[0.0], [10.0], [20.0]]), np.array([[10.0]])]
    offered, carried = sectors.carried(np.ones((1, 1)), widths)
    assert offered.tolist() == [50]
    assert carried[:, 0] == pytest.approx([50 / 3, 20 + 30 / 2, 50])


def test_quantiles_of_rates_are_those_of_the_rates_themselves():
    rates = np.append(np.random.default_rng(0).lognormal(2, 1.5, 20_000), np.zeros(1500))
    histogram = by_rate(rates, np.ones(len(rates)))
    for share in (0.05, 0.1, 0.5):
        assert rate_quantile(histogram, share) == pytest.approx(np.quantile(rates, share), rel=0.02)


def test_a_day_of_demand_is_people_times_share_times_gigabytes():
    figures = town(rounds=24, round_minutes=60, **{"auction.nr.*.burstiness": 0})
    offered = figures["traffic_carried_gb"] + figures["traffic_unserved_gb"]
    assert offered == pytest.approx(60_000 * 20 * 12 / 365, rel=1e-6)


def test_offices_peak_by_day_and_homes_in_the_evening(tmp_path):
    settings = {"round_minutes": 60, "auction.nr.*.burstiness": 0, "population.samples": 16}
    bandmarket.run("town", rounds=24, overrides=settings, runtime="local", out=tmp_path / "run")
    rows = bandmarket.open_run(tmp_path / "run").table("traffic").to_pylist()

    def busiest_hour(island):
        own = (row for row in rows if (row["agent"], row["place"]) == ("Amber", island))
        return max(own, key=lambda row: row["offered_gb"])["round"]

    assert 9 <= busiest_hour("I1") <= 17 < busiest_hour("I7")


def rises(runs, figure):
    return all(one[figure] < other[figure] for one, other in pairwise(runs))


def test_denser_sites_carry_and_cover_more_at_higher_rates():
    runs = [town(**{"auction.nr.*.sites": sites}) for sites in (2, 8, 32)]
    for figure in ("traffic_carried_gb", "population_covered", "rate_median_mbps"):
        assert rises(runs, figure), figure


def test_a_lower_carrier_covers_more_people():
    sparse = {"auction.nr.*.sites": 7, "auction.nr.*.holdings": [], "auction.nr.*.held_bands": 1}
    runs = [town(auction__carrier_mhz=mhz, **sparse) for mhz in (3500, 1800, 700)]
    assert rises(runs, "population_covered")


def test_more_bands_carry_more_and_cost_less():
    runs = [town(auction__bands=bands) for bands in (2, 6, 18)]
    assert rises(runs, "traffic_carried_gb")
    assert rises(runs, "rate_median_mbps")
    assert rises(runs[::-1], "price_per_mhz_head_year")


def test_spare_bands_are_shared_out_at_next_to_no_price():
    figures = town(
        **{"start_hour": 3, "auction.nr.*.gigabytes_per_month": 10, "auction.nr.*.sites": 40}
    )
    assert figures["utilisation"] == 1
    assert figures["hhi"] < 5000
    assert figures["revenue"] < 1e-3 * figures["welfare"]


def test_prices_per_mhz_head_and_year_follow_from_the_revenue():
    figures = town()
    a_year = figures["revenue"] * 365 * 96 / 3
    assert figures["price_per_mhz_year"] == pytest.approx(a_year / 60)
    assert figures["price_per_mhz_head_year"] == pytest.approx(a_year / 60 / 60_000)


def test_a_merger_pools_sites_holdings_and_customers():
    sites = {"x_km": [0, 1, -1], "y_km": [0, 0.5, 1]}
    more = {"x_km": [0.01, 0.5], "y_km": [0, -1]}  # the first stands on the other's mast
    held = [{"carrier_mhz": 800, "mhz": 5}]
    rival = {"name": "R", "sites": 9, "market_share": 0.5}
    parts = [
        {"name": "A", "sites": sites, "market_share": 0.3, "holdings": held, "burstiness": 0},
        {"name": "B", "sites": more, "market_share": 0.2, "holdings": held, "burstiness": 0},
    ]
    whole = parts[0] | {"name": "A+B", "market_share": 0.5, "holdings": held * 2}
    whole["sites"] = {"x_km": [0, 1, -1, 0.5], "y_km": [0, 0.5, 1, -1]}
    merged = town(auction__nr=[*parts, rival], auction__merge=["A", "B"])
    by_hand = town(auction__nr=[whole, rival])
    assert merged["carried_gb"] == pytest.approx(by_hand["carried_gb"])
    assert merged["revenue"] == pytest.approx(by_hand["revenue"])
    shares = np.array(list(merged["carried_gb"].values())) / merged["traffic_carried_gb"]
    assert merged["hhi_traffic"] == pytest.approx(10_000 * shares @ shares)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"auction.nr.Dawn.market_share": 0.5}, "market_share adds up to 1.4"),
        ({"auction.nr.Dawn.market_share": {"home": 0.1}}, "Dawn.market_share: unknown activity"),
        ({"auction.nr.Dawn.market_share": None, "auction.nr.Coral.market_share": 0.4}, "adds up"),
        ({"auction.nr.Dawn.sites": {"lon": [2], "lat": [48]}}, "Dawn.sites: give `x_km`"),
        ({"auction.nr.Dawn.sites": {}}, "Dawn.sites: there are none"),
        ({"auction.nr.Dawn.held_bands": {"I9": 1}}, "held_bands: unknown island 'I9'"),
        ({"population.people": [1, 2]}, "people has 2 numbers for 7 islands"),
        ({"population.people": 0}, "nobody to serve"),
        ({"population.activities.homes.profile": "nights"}, "homes.profile: unknown profile"),
    ],
)
def test_a_fault_in_the_settings_is_named(changes, message):
    with pytest.raises(bandmarket.InputError, match=message):
        bandmarket.load_scenario("town", changes)
