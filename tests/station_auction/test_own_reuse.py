"""An operator's stations that share a channel, against exhaustive search."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import bandmarket
from bandmarket.common.errors import InputError
from bandmarket.markets.solving import solve
from bandmarket.markets.station_auction.problem import StationAuctionProblem
from bandmarket.markets.station_auction.rules import check
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.coupling import sinr_coupling
from bandmarket.markets.station_auction.rules.model import NO_GRANTS, Grants
from bandmarket.markets.station_auction.rules.sale import Sale, prove, sell
from bandmarket.markets.station_auction.rules.search import Search
from tests.station_auction import oracles
from tests.station_auction.problems import PAIRWISE, SINR, WIDTHS, problem_of, random_problem
from tests.station_auction.test_market import (
    STEADY,
    carried,
    one_round,
    plan_of,
    run,
    scenario,
    sites,
)

REUSED = (["narrow"], ["odd", "wide"], list(WIDTHS))


def owned(problem, operators, own_reuse):
    stations = [
        s | {"operator": name} for s, name in zip(problem["stations"], operators, strict=True)
    ]
    return problem | {"stations": stations, "own_reuse": own_reuse}


def auction_of(problem):
    return StationAuctionProblem.model_validate(problem).auction()


@pytest.mark.parametrize("model", [PAIRWISE, SINR])
@pytest.mark.parametrize("seed", range(6))
def test_every_method_is_valid_and_bounded_and_ours_reach_the_optimum(model, seed):
    problem = owned(
        random_problem(seed, 4, model, 75), "AAAB" if seed % 2 else "ABBA", REUSED[seed // 2]
    )
    most = oracles.optimum(problem)
    for method in ("exact", "best", "ga", *(("gaht", "gacp") if model is SINR else ())):
        result = solve(problem | {"work_limit": 1 if method == "exact" else 0.005}, method)
        assert oracles.is_valid(problem, oracles.triples(result["grants"]))
        assert result["revenue"] <= most <= result["bound"]
        assert result["revenue"] == most or method not in ("exact", "best")


@pytest.mark.parametrize("method", ["best", "ga", "gaht", "gacp", "exact"])
def test_only_the_named_type_is_shared_and_only_by_one_operator(method):
    def revenue(operators, own_reuse, kinds=("wide", "wide")):
        stations = [(x, 0, {kind: [7 - x]}) for x, kind in enumerate(kinds)]
        problem = owned(problem_of(stations, SINR), operators, own_reuse)
        return solve(problem | {"work_limit": 0.1}, method)["revenue"]

    assert revenue("AA", ["wide"]) == 13
    assert revenue("AB", ["wide"]) == revenue([None, None], ["wide"]) == 7
    assert revenue("AA", ["odd"]) == revenue("AA", ["wide", "odd"], ("wide", "odd")) == 7


@pytest.mark.parametrize("model", [PAIRWISE, SINR])
def test_the_checker_agrees_with_the_plain_rule(model):
    random, verdicts = np.random.default_rng(1), []
    bids = {"narrow": [1] * 3, "odd": [1] * 2, "wide": [1]}
    for trial in range(150):
        stations = [(x, y, bids) for x, y in random.uniform(0, 110, (4, 2)).tolist()]
        problem = owned(problem_of(stations, model), "AABA", REUSED[trial % 3])
        auction = auction_of(problem)
        station, channel = random.integers(4, size=3), random.choice(random.integers(6, size=2), 3)
        kind, number = auction.band.type_and_number(channel)
        held = [
            (f"s{s}", list(WIDTHS)[k], n) for s, k, n in zip(station, kind, number, strict=True)
        ]
        verdicts.append(check.is_valid(auction, Grants(station, channel, 3 * station + kind)))
        assert verdicts[-1] == oracles.is_valid(problem, held)
    assert 0.1 < np.mean(verdicts) < 0.9


def test_the_search_keeps_track_of_interference_that_adds_up():
    problem = owned(random_problem(1, 40, SINR, 330, 1200), "AB" * 20, ["narrow", "odd"])
    auction = auction_of(problem)
    coupling, weight = (
        sinr_coupling(auction.positions, auction.interference)[0],
        np.ones(auction.bids.total),
    )
    search = Search(auction.band, auction.bids, coupling, weight, auction.reuse)
    search.fill(NO_GRANTS, 1, 10**6)
    grants = search.anneal(1, 5000, 10**7, 2e6, resell=True)
    assert check.is_valid(auction, grants)
    assert not check.is_valid(auction_of(problem | {"own_reuse": []}), grants)


def test_many_low_bids_that_share_beat_one_high_bid_even_without_a_search():
    stations = [(x, 0, {"wide": [10 if x == 0 else 1]}) for x in range(31)]
    problem = owned(problem_of(stations), "A" + "B" * 30, ["wide"]) | {"work_limit": 0}
    result = solve(problem)
    assert (solve(problem, "ga")["revenue"], result["revenue"], result["bound"]) == (10, 30, 30)


@pytest.mark.parametrize("own_reuse", [["narrow"], ["narrow", "double"], ["double"]])
@pytest.mark.parametrize("price", [9, 30])
def test_an_open_super_channel_is_not_taken_for_a_type_of_its_width(own_reuse, price):
    def with_super_channel_at(first):
        stations = [(0, 0, {"narrow": [0]}), (1, 0, {"double": [8]}), (2, 0, {"narrow": [3, 2]})]
        problem = problem_of(stations, channel_types={"narrow": 200, "double": 400})
        wanted = {"price": price, "channels": {"narrow": [first, first + 1]}}
        problem["stations"][0]["super_channels"] = [wanted]
        return owned(problem, "AAA", own_reuse)

    most = max(oracles.optimum(with_super_channel_at(first)) for first in (0, 1)) * 10**6
    auction, is_open = auction_of(with_super_channel_at(0)), np.ones(1, bool)
    sale = sell(auction, is_open, partial(clear, method="best", seed=0, work_limit=0.002), True)
    proved = prove(auction, is_open, Sale(auction, NO_GRANTS, most + 1, 0), 0, 1)
    assert check.is_valid(sale.auction, sale.grants)
    assert check.is_valid(proved.auction, proved.grants)
    assert sale.revenue <= proved.revenue == proved.bound == most <= sale.bound


def neighbours(**fields):
    """Three stations that all interfere, two of them one operator's."""
    operators = (
        {"name": "A", "stations": sites(0, 0.1), "profile": "business"},
        {"name": "B", "stations": sites(0.2), "profile": "evening", "value_per_erlang": 0.3},
    )
    loaded = (each | {"load_erlangs": {"cdma": 30}, "strategy": "truthful"} for each in operators)
    clock = {"rounds": 8, "round_minutes": 180, "value_minutes": 180}
    return scenario(*loaded, band_khz=1000, channel_types={"cdma": 200}, **fields) | clock


def test_a_run_audits_and_its_baseline_is_the_best_fixed_split(tmp_path):
    summary = run(neighbours(own_reuse=["cdma"]), tmp_path)
    assert bandmarket.audit(tmp_path).violations == []
    rows = bandmarket.open_run(tmp_path).table("station_service").to_pylist()

    def worth(agent, channels):
        loads = (row["offered_erlangs"] for row in rows if row["agent"] == agent)
        return sum(carried(load, 8 * channels) for load in loads)

    best = max(0.1 * worth("A", own) + 0.3 * worth("B", 5 - own) for own in range(6))
    figures = summary.markets["stations"]
    assert figures["static_welfare"] == pytest.approx(best, abs=1e-4)
    assert figures["reuse"] > 1
    assert summary.welfare > bandmarket.run(neighbours(), runtime="local").welfare


def test_the_audit_allows_sharing_only_where_the_scenario_does():
    operator = {"name": "A", "stations": sites(0, 0.1), "load_erlangs": {"gsm": 60}, **STEADY}
    far = {"name": "B", "stations": sites(9)}
    plans = {kind: plan_of(scenario(operator, far, own_reuse=[kind])) for kind in ("gsm", "wide")}
    for granted, judged in product(plans, repeat=2):
        found = plans[judged].markets["stations"].violations(one_round(plans[granted]))
        assert bool(found) == ((granted, judged) == ("gsm", "wide"))


def test_a_misspelt_type_is_refused_and_missing_operators_are_warned_of():
    with pytest.raises(InputError, match="did you mean 'cdma'"):
        bandmarket.run(neighbours(own_reuse=["cmda"]), runtime="local")
    problem = problem_of([(0, 0, {"wide": [1]})])
    with pytest.raises(InputError, match="own_reuse"):
        solve(problem | {"own_reuse": ["lte"]})
    assert "no effect" in solve(problem | {"own_reuse": ["wide"]})["warnings"][0]
