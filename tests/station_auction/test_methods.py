import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandmarket.common.errors import RunError
from bandmarket.markets.solving import solve
from bandmarket.markets.station_auction.paper_setup import GSM, paper_auction
from bandmarket.markets.station_auction.problem import StationAuctionProblem
from bandmarket.markets.station_auction.rules import clearing, paper
from bandmarket.markets.station_auction.rules.blocks import sell_jointly
from bandmarket.markets.station_auction.rules.check import is_valid
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.coupling import sinr_coupling
from bandmarket.markets.station_auction.rules.greedy import tie_order
from bandmarket.markets.station_auction.rules.model import NO_GRANTS, Grants
from bandmarket.markets.station_auction.rules.search import Search
from bandmarket.radio.interference import Pairwise, Sinr
from tests.station_auction import oracles
from tests.station_auction.problems import PAIRWISE, SINR, problem_of, random_problem

NOISY = {**SINR, "alpha": 3, "noise": 1.5e-5, "power": 2}
MODELS = {"pairwise": (PAIRWISE, 100), "sinr": (SINR, 120), "noisy": (NOISY, 150)}


def earned(auction, method, work_limit=0.05):
    return clear(auction, method, 0, work_limit).certificate.objective


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_small_problems_against_exhaustive_search(model, seed):
    problem = random_problem(seed, 5, *MODELS[model])
    optimum = oracles.optimum(problem)
    methods = ["exact", "best", "ga", *(() if model == "pairwise" else ("gaht", "gacp"))]
    results = {method: solve(problem, method) for method in methods}
    assert (results["exact"]["revenue"], results["exact"]["status"]) == (optimum, "optimal")
    for method, result in results.items():
        assert result["valid"] == oracles.is_valid(problem, oracles.triples(result["grants"]))
        assert sum(result["payments"].values()) == pytest.approx(result["revenue"])
        assert result["bound"] >= optimum
        if result["valid"] and method != "exact":
            assert result["revenue"] <= results["best"]["revenue"] <= optimum


@pytest.mark.parametrize(("model", "side"), [(PAIRWISE, 140), (SINR, 180)])
def test_best_averages_within_2_percent_of_exact(model, side):
    problems = [random_problem(seed, 12, model, side, band_khz=1200) for seed in range(5)]
    shares = [solve(p, "best")["revenue"] / solve(p, "exact")["bound"] for p in problems]
    assert 0.98 <= np.mean(shares) <= 1


def test_exact_allows_for_interference_that_adds_up():
    """Any two of these can share the channel, and all three cannot."""
    corners = [(0, 0, {"wide": [3]}), (59, 0, {"wide": [4]}), (29.5, 51.1, {"wide": [5]})]
    result = solve(problem_of(corners, SINR), "exact")
    assert (result["revenue"], result["status"]) == (9, "optimal")


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 60), st.sampled_from([1e-3, 30.0, 200.0, 1e4]))
def test_ga_grants_what_its_plain_version_does(seed, stations, distance):
    auction = paper_auction(stations, Pairwise(distance), seed, band_hz=31_100_000, side=300)
    # Whole prices, so that there are ties.
    auction = replace(auction, bids=auction.bids._replace(prices=auction.bids.prices // 3_000_000))
    expected = oracles.plain_ga(*oracles.plain_form(auction, tie_order(auction.bids, seed)))
    assert oracles.as_rows(auction, paper.ga(auction, distance, seed)) == expected


def test_ga_carries_on_past_one_batch_of_grants():
    auction = paper_auction(50, Pairwise(1e-3), widths_hz=[GSM])
    grants = paper.ga(auction, 1e-3, 0)
    assert len(grants.bid) == 50 * 1500
    assert auction.revenue(grants) == auction.bids.prices.sum()


@pytest.mark.parametrize("method", ["ga", "best"])
def test_ties_favour_no_station(method):
    problem = problem_of([(0, 0, {"wide": [5]})] * 3)
    results = (solve({**problem, "seed": seed}, method)["payments"] for seed in range(150))
    wins = Counter(max(paid, key=paid.get) for paid in results)
    assert all(32 <= wins[name] <= 68 for name in ("s0", "s1", "s2"))


def test_best_meets_its_revenue_targets_on_a_part_of_the_papers_band():
    pairwise = paper_auction(1500, Pairwise(50), band_hz=30_000_000)
    assert earned(pairwise, "best", 0.1) >= 1.2 * earned(pairwise, "ga")
    sinr = paper_auction(1000, Sinr(4, 5, 25), widths_hz=[GSM], band_hz=4_000_000)
    assert earned(sinr, "best") >= 1.15 * max(earned(sinr, m) for m in ("ga", "gaht", "gacp"))


def test_the_joint_search_earns_more_and_the_sequential_one_what_it_always_did():
    auction = paper_auction(150, Sinr(4, 5, 25), band_hz=41_000_000, side=400)
    joint, sequential = (clear(auction, "best", 0, 0.05, jointly) for jointly in (True, False))
    assert sequential.certificate.objective == 114_577_081_250  # as in release 0.1
    assert joint.certificate.objective > sequential.certificate.objective


@pytest.mark.parametrize("sinr", [Sinr(4, 5, 25), Sinr(2.5, 0, 25), Sinr(6, -5, 25, noise=1e-9)])
def test_the_joint_search_needs_no_checker_where_it_hears_every_station(sinr):
    auction = paper_auction(120, sinr, band_hz=22_000_000, side=400)
    coupling = sinr_coupling(auction.positions, sinr, finely=True)[0]
    grants = sell_jointly(auction, coupling, 0, 2_000_000)
    assert is_valid(auction, grants)
    assert auction.revenue(grants) > earned(auction, "ga")


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.floats(1, 8), st.sampled_from([16, 64]))
def test_sums_at_points_bound_the_interference_all_round_the_edge(seed, alpha, points):
    random, sinr = np.random.default_rng(seed), Sinr(alpha, 5, 1)
    distance, bearing = random.uniform(1.1, 4, 3), random.uniform(-4, 4, 3)
    true = np.abs(oracles.EDGE - (distance * np.exp(1j * bearing))[:, None]) ** -alpha
    assert sinr.point_gains(distance, bearing, points).sum(axis=0).max() >= true.sum(axis=0).max()


@pytest.mark.parametrize("work_limit", [0, 1e-7, 0.01])
def test_best_is_repeatable_and_no_worse_than_the_paper_at_any_work_limit(work_limit):
    auction = paper_auction(80, Sinr(3.5, 5, 25), band_hz=10_000_000, side=400)
    first, second = (clear(auction, "best", 0, work_limit) for _ in range(2))
    assert np.array_equal(first.grants, second.grants)
    assert first.certificate.objective >= max(earned(auction, m) for m in ("ga", "gaht", "gacp"))


def test_best_stays_valid_and_ahead_when_far_stations_matter():
    auction = paper_auction(700, Sinr(2.2, 0, 25), widths_hz=[GSM], band_hz=2_000_000)
    outcome = clear(auction, "best", 0, 0.1)
    assert is_valid(auction, outcome.grants)
    assert outcome.certificate.objective > earned(auction, "ga")


def test_the_search_keeps_true_books():
    """After thousands of moves, the running loads still refuse and admit what fresh ones do."""
    problem = StationAuctionProblem.model_validate(random_problem(1, 25, SINR, 260, band_khz=1800))
    auction = problem.auction()
    coupling = sinr_coupling(auction.positions, auction.interference)[0]
    used, fresh = (
        Search(auction.band, auction.bids, coupling, np.ones(auction.bids.total)) for _ in range(2)
    )
    grants = used.anneal(key=1, moves=5000, steps=10**9, heat=5e6, resell=True)
    assert len(grants.bid) > 20
    assert is_valid(auction, grants)
    filled = used.fill(NO_GRANTS, 2, 10**9), fresh.fill(grants, 2, 10**9)
    assert sorted(zip(*filled[0], strict=True)) == sorted(zip(*filled[1], strict=True))


def test_the_smallest_valid_distance_is_the_first_that_passes():
    sinr = Sinr(3, 5, 25)
    auction = paper_auction(200, sinr, band_hz=10_000_000, side=500)
    distance, grants = paper.smallest_valid_distance(auction, sinr, 0)
    assert sinr.conflict_distance < distance < sinr.mu_prime * 25
    assert is_valid(auction, grants)
    assert not any(
        is_valid(auction, paper.ga(auction, d, 0)) for d in np.arange(50, distance, 6.25)
    )


@pytest.mark.parametrize("model", [Pairwise(50), Sinr(4, 5, 25)])
def test_thousands_of_stations_on_one_mast_need_no_list_of_pairs(model):
    auction = paper_auction(4000, model, widths_hz=[GSM], band_hz=3 * GSM, side=0)
    tracemalloc.start()
    outcome = clear(auction, "best", 0, 0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome.certificate.objective == np.sort(auction.bids.prices)[-3:].sum()
    assert peak < 8 * 4000**2 * 2


def test_an_invalid_outcome_of_our_own_is_never_passed_on(monkeypatch, cases):
    clash = Grants(*np.array([[0, 1], [0, 2], [0, 1]]))
    monkeypatch.setattr(clearing, "best", lambda *_: (clash, 10**9))
    with pytest.raises(RunError, match="within the interference distance"):
        solve(cases / "stations.json")
