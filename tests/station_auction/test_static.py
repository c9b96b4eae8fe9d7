"""The best fixed grants in hindsight."""

from itertools import product

import numpy as np
import pytest

import bandmarket
from tests.report.reading import report_of
from tests.station_auction.test_market import STEADY, carried, run, scenario, sites


def day_and_night(**fields):
    """Three stations in a row, of which the middle one disturbs both others."""
    ends = {"name": "A", "stations": sites(0, 0.8), "profile": "business", **fields}
    middle = {"name": "B", "stations": sites(0.4), "profile": "evening", "value_per_erlang": 0.3}
    operators = (each | {"load_erlangs": {"gsm": 30}} for each in (ends, middle))
    clock = {"rounds": 8, "round_minutes": 180, "value_minutes": 180}
    return scenario(*operators, band_khz=1000, channel_types={"gsm": 200}) | clock


@pytest.mark.parametrize("premium", [0, 3])
def test_it_is_the_best_of_all_fixed_splits(premium, tmp_path):
    wide = {"channel_type": "gsm", "channels": 3, "premium": premium}
    summary = run(day_and_night(super_channels=wide), tmp_path)
    rows = bandmarket.open_run(tmp_path).table("station_service").to_pylist()

    def worth(station, channels):
        total = 0
        for row in (row for row in rows if row["station"] == station):
            load, has_bundle = row["offered_erlangs"], min(channels, row["channels_needed"]) >= 3
            extra = premium * carried(load, 24) if has_bundle and row["agent"] == "A" else 0
            total += (0.1 if row["agent"] == "A" else 0.3) * (carried(load, 8 * channels) + extra)
        return total

    best = max(
        worth("A/s0", west) + worth("B/s0", middle) + worth("A/s1", east)
        for west, middle, east in product(range(6), repeat=3)
        if middle + max(west, east) <= 5
    )
    figures = summary.markets["stations"]
    assert figures["static_welfare"] == pytest.approx(best, abs=1e-4)
    assert summary.gain_over_static == pytest.approx(summary.welfare / best - 1, abs=1e-6)
    assert summary.gain_over_static > 0.01
    assert (
        f"{summary.gain_over_static:.1%} more value than the best" in report_of(tmp_path).headline
    )


def test_an_auction_can_lose_to_it_and_the_report_says_so(tmp_path):
    operator = {"name": "A", "stations": sites(0), "load_erlangs": {"gsm": 10}, **STEADY}
    summary = run(scenario(operator, reserve_price_per_mhz=3), tmp_path)
    assert summary.gain_over_static == pytest.approx(carried(10, 8) / carried(10, 64) - 1, abs=1e-5)
    assert summary.markets["stations"]["static_gap"] == 0
    report = report_of(tmp_path)
    assert report.headline.endswith("less value than the best static allocation")
    assert "not proved" not in report.lead


def test_an_unproved_one_is_called_so_and_adds_up_alike_in_any_batches(tmp_path):
    options = {"rounds": 3, "overrides": {"start_hour": 17}}
    figures = run("stations", tmp_path / "one", **options).markets["stations"]
    options["overrides"]["faults.commit_s"] = 0
    assert run("stations", tmp_path / "two", **options).markets["stations"] == figures
    bound = figures["static_welfare"] / (1 - figures["static_gap"])
    report = report_of(tmp_path / "one")
    assert report.headline.endswith("the best static allocation found")
    assert f"the gain is {figures['welfare'] / bound - 1:+.1%}" in report.lead


def test_there_is_no_gain_where_nothing_has_value():
    idle = scenario({"name": "A", "stations": 2, "load_erlangs": {"gsm": 0}})
    figures = bandmarket.run(idle, runtime="local").markets["stations"]
    assert (figures["gain_over_static"], figures["static_welfare"]) == (None, 0)


def test_values_near_the_limit_of_what_can_be_counted():
    rich = {"name": "A", "count": 12, "stations": 40, "value_per_erlang": 1e6, **STEADY}
    rich |= {"load_erlangs": {"gsm": 900}, "strategy": {"name": "shading", "factor": 0.1}}
    kinds = {"gsm": {"width_khz": 200, "circuits": 1000}}
    document = scenario(rich, band_khz=200, channel_types=kinds, side_km=0.1)
    summary = bandmarket.run(document | {"rounds": 12}, runtime="local")
    assert np.isclose(summary.gain_over_static, 0, atol=1e-9)


@pytest.mark.parametrize("method", ["ga", "best", "exact"])
def test_a_small_one_with_both_kinds_of_bundle_is_proved_whatever_the_method(method):
    def operator(name, places, load, **fields):
        stations = [{"name": f"s{n}", "x_km": x, "y_km": y} for n, (x, y) in enumerate(places)]
        own = {"name": name, "stations": stations, "load_erlangs": load}
        return {"strategy": "truthful", **own, **fields}

    wide, spread = {"channel_type": "g"}, {"channel_type": "w", "premium": 1, "stations": 2}
    section = {
        "band_khz": 800,
        "channel_types": {
            "g": {"circuits": 7, "width_khz": 200},
            "w": {"circuits": 12, "width_khz": 400},
        },
        "interference": {"model": "pairwise", "distance": 1},
        "method": method,
        "operators": [
            operator("O1", [(0.61, 0.38), (0.72, 0.73)], {"g": 25}, super_channels=wide),
            operator(
                "O2", [(0.44, 0.46), (0.05, 0.09)], {"w": 20}, packages=spread, profile="evening"
            ),
        ],
    }
    clock = {"rounds": 4, "round_minutes": 360, "value_minutes": 60}
    summary = bandmarket.run({"seed": 23, "stations": section, **clock}, runtime="local")
    figures = summary.markets["stations"]
    # Found by trying every set of channels at every station.
    assert figures["static_welfare"] == pytest.approx(52.902, abs=1e-3)
    assert figures["static_gap"] == 0
    assert method == "ga" or summary.unproved == 0
