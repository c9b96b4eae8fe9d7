"""What must hold of the station auction whatever the scenario."""

import numpy as np
import pytest

import bandmarket
from bandmarket.markets.solving import solve
from tests.station_auction.problems import PAIRWISE, SINR, random_problem
from tests.station_auction.test_market import STEADY, carried, scenario, sites

PHYSICAL = {"model": "sinr", "alpha": 4, "beta_db": 5, "radius": 0.2}


def town(seed, value=0.1, names="AB", **fields):
    """Unlike operators under daily profiles, short of spectrum, with both kinds of bundle."""
    first = {
        "stations": sites(0, 0.3, 0.6, 0.9),
        "load_erlangs": {"gsm": 25},
        "packages": {"channel_type": "gsm", "stations": 2},
    }
    second = {
        "stations": sites(0.2, 0.7),
        "load_erlangs": {"gsm": 5, "wide": 40},
        "profile": "evening",
        "super_channels": {"channel_type": "wide"},
    }
    operators = (
        each | {"name": name, "value_per_erlang": value}
        for name, each in zip(names, (first, second), strict=True)
    )
    clock = {"rounds": 6, "round_minutes": 240, "value_minutes": 60, "seed": seed}
    return scenario(*operators, **{"work_limit": 0.0005} | fields) | clock


def figures(document):
    return bandmarket.run(document, runtime="local").markets["stations"]


@pytest.mark.parametrize("fields", [{}, {"interference": PHYSICAL}, {"method": "ga"}])
def test_doubling_every_value_doubles_welfare(fields):
    once, twice = (figures(town(1, value, **fields)) for value in (0.1, 0.2))
    # Money is rounded to micro-units, which can turn the search at a near tie.
    for name in ("welfare", "revenue", "static_welfare"):
        assert twice[name] == pytest.approx(2 * once[name], rel=2e-3)


def test_splitting_each_round_in_two_leaves_a_days_welfare():
    whole = figures(town(2) | {"rounds": 24, "round_minutes": 60})
    halves = figures(town(2) | {"rounds": 48, "round_minutes": 30})
    for name in ("welfare", "static_welfare"):
        assert halves[name] == pytest.approx(whole[name], rel=0.02)


def test_splitting_a_station_in_two_loses_only_the_gain_of_trunking():
    """The halves stand on one mast, so they share the band. Erlang B favours the larger pool."""

    def welfare(stations):
        load = {"gsm": 60 / stations}
        operator = {"name": "A", "stations": sites(*[0] * stations), "load_erlangs": load}
        return figures(scenario(operator | STEADY))["welfare"]

    whole, halves = welfare(1), welfare(2)
    assert halves / whole == pytest.approx(2 * carried(30, 32) / carried(60, 64), abs=1e-5)
    assert 0.95 < halves / whole < 1


def test_renaming_operators_changes_no_expected_figure():
    noon = {"rounds": 2, "start_hour": 12}

    def sample(names):
        runs = [figures(town(seed, names=names, method="ga") | noon) for seed in range(8)]
        return np.array(
            [[r["welfare"], r["static_welfare"], *map(r["blocking"].get, names)] for r in runs]
        )

    one, other = sample("AB"), sample("ZC")
    error = np.sqrt((one.var(axis=0, ddof=1) + other.var(axis=0, ddof=1)) / len(one))
    assert (np.abs(one.mean(axis=0) - other.mean(axis=0)) < 3 * error).all()


def test_no_name_or_place_in_the_list_wins_ties():
    twins = ({"name": name, "stations": sites(0), **STEADY} for name in "AZ")
    document = scenario(*twins, band_khz=200, channel_types={"gsm": 200}) | {"rounds": 100}
    blocking = figures(document)["blocking"]
    assert blocking["A"] == pytest.approx(blocking["Z"], abs=0.25)


@pytest.mark.parametrize("model", [PAIRWISE, SINR])
@pytest.mark.parametrize("seed", range(3))
def test_more_spectrum_never_lowers_the_optimum(model, seed):
    problem = random_problem(seed, 5, model, 110)
    results = [solve(problem | {"band_khz": khz}, "exact") for khz in (600, 800, 900, 1200)]
    assert {result["status"] for result in results} == {"optimal"}
    revenues = [result["revenue"] for result in results]
    assert revenues == sorted(revenues)
    assert revenues[0] < revenues[-1]
