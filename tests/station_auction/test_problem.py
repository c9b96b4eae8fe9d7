import json

import pytest

from bandmarket.common.errors import InputError
from bandmarket.markets.solving import solve
from tests.station_auction.problems import SINR, problem_of, random_problem

PAIR = [(0, 0, {"narrow": [6, 4]}), (40, 0, {"wide": [11]})]


def package(price, **channels):
    return [{"name": "road", "price": price, "channels": channels}]


@pytest.mark.parametrize("method", [None, "exact"])
def test_the_reference_case_has_an_optimum_of_18(cases, method):
    result = solve(cases / "stations.json", method)
    assert (result["revenue"], result["bound"], result["status"]) == (18, 18, "optimal")
    assert result["grants"] == {"A": {"narrow": [0, 1]}, "B": {}, "C": {"narrow": [0, 1]}}
    assert result["payments"] == {"A": 10, "B": 0, "C": 8}


def test_ga_earns_11_on_the_reference_case(cases):
    result = solve(cases / "stations.json", "ga")
    assert (result["revenue"], result["bound"], result["status"]) == (11, 18, "feasible")
    assert result["grants"]["B"] == {"wide": [0]}


@pytest.mark.parametrize("method", ["best", "ga", "exact"])
def test_bundles_win_whole_or_not_at_all(method):
    both = package(12.000001, s0={"narrow": [0]}, s1={"odd": [1]})
    result = solve(problem_of(PAIR, packages=both), method)
    assert result["packages"] == ["road"]
    assert result["payments"] == {"s0": 6.000001, "s1": 6}

    self_defeating = package(99, s0={"narrow": [1]}, s1={"odd": [1]})
    result = solve(problem_of(PAIR, packages=self_defeating), method)
    assert (result["packages"], result["revenue"]) == ([], 11)

    problem = problem_of(PAIR)
    problem["stations"][0]["super_channels"] = [{"price": 13, "channels": {"narrow": [0, 2]}}]
    result = solve(problem, method)
    assert (result["revenue"], result["grants"]["s0"]) == (19, {"narrow": [0, 1, 2]})


def test_widths_need_not_be_whole_or_divide_the_band():
    stations = [(0, 0, {"pmr": [5, 5, 4]}), (0, 0, {"odd": [4.5]})]
    problem = problem_of(stations, band_khz=40, channel_types={"pmr": 12.5, "odd": 12.6})
    # Of the channels of 12.6 kHz, only the last overlaps fewer than two of 12.5.
    assert solve(problem)["grants"] == {"s0": {"pmr": [0, 1]}, "s1": {"odd": [2]}}


@pytest.mark.parametrize("method", ["gaht", "gacp"])
def test_the_papers_methods_are_reported_invalid_under_noise(method):
    row = [(200 * step, 0, {"wide": [1]}) for step in range(12)]
    problem = problem_of(row, {**SINR, "noise": 0.99999 / 10**0.5 / 25**4})
    result = solve(problem, method)
    assert (result["valid"], result["status"], result["gap"]) == (False, "invalid", None)
    assert "below the SINR threshold" in result["violations"][0]
    assert "not valid" in result["warnings"][0]
    assert solve(problem)["valid"]


@pytest.mark.parametrize("method", ["best", "exact"])
def test_noise_above_the_threshold_sells_nothing_and_says_why(method):
    result = solve(problem_of(PAIR, {**SINR, "noise": 1}), method)
    assert (result["revenue"], result["status"]) == (0, "optimal")
    assert "noise alone" in result["warnings"][0]


@pytest.mark.parametrize("method", ["best", "ga", "gaht", "gacp", "exact"])
@pytest.mark.parametrize(
    ("stations", "model", "revenue"),
    [
        ([], {}, 0),
        ([(0, 0, {}), (1, 1, {"wide": [], "odd": [0]})], {}, 0),
        ([(0, 0, {"wide": [1e9, 1e9, 1e9]})], {}, 1e9),
        (PAIR, {"alpha": 2.0001}, 11),
        (PAIR, {"radius": 1e9, "alpha": 10, "beta_db": 100}, 11),
        ([(1e9, -1e9, {"wide": [2]})] * 2, {"radius": 1e-6, "beta_db": -60}, 2),
    ],
)
def test_extreme_problems_give_strict_json(method, stations, model, revenue):
    result = solve(problem_of(stations, SINR | model), method)
    assert json.loads(json.dumps(result, allow_nan=False))["revenue"] == revenue


def test_exact_says_when_it_ran_out_of_work():
    problem = random_problem(1, 25, SINR, 220, band_khz=1800) | {"work_limit": 1e-4}
    result = solve(problem, "exact")
    assert (result["status"], result["valid"]) == ("feasible", True)
    assert solve(problem, "ga")["revenue"] <= result["revenue"] < result["bound"]
    assert "work_limit" in result["warnings"][0]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (problem_of([(0, 0, {"narrow": [1, 2]})]), "'s0': the 'narrow' prices rise"),
        (problem_of([(0, 0, {"narow": [1]})]), "did you mean 'narrow'"),
        (problem_of([(0, 0, {"wide": [-1]})]), "stations.0.bids.wide.0"),
        (problem_of([(float("nan"), 0, {})]), "stations.0.x"),
        (problem_of([(0, 0, {"wide": [1e9] * 5000})]), "larger unit of money"),
        (problem_of([]) | {"stations": [{"name": "A", "x": 0, "y": 0}] * 2}, "appears 2 times"),
        (problem_of(PAIR, band_khz=500), "widen band_khz"),
        (problem_of(PAIR, band_khz=1e9), "the limit is 100,000"),
        (problem_of([], channel_types={}), "from 1 to 64 types"),
        (problem_of(PAIR, packages=package(1, s9={"wide": [0]})), "unknown station"),
        (problem_of(PAIR, packages=package(1, s0={"wide": [1]})), "numbered from 0 to 0"),
        (problem_of(PAIR, packages=package(1, s0={"odd": [0], "narrow": [1]})), "overlap"),
        (problem_of(PAIR, packages=package(1)), "name from 1 to"),
        (problem_of(PAIR, method="gaht"), "with 'pairwise', use best"),
        (problem_of(PAIR, SINR | {"alpha": 2}, method="gacp"), "alpha above 2"),
        (problem_of(PAIR * 200, method="exact"), "too many for the method 'exact'"),
    ],
)
def test_bad_problems_name_the_cause(problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem)
