import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bandmarket.markets.island_auction.rules import METHODS, Cell, allocate, clear, violations
from bandmarket.markets.island_auction.rules.interference import closing, diagram, relaxation, solve
from benchmarks.interfering_cells import band_by_band, contested_map
from tests.island_auction.exhaustive import best_value
from tests.island_auction.markets import Market, easy_market, ring_market, tangled_market
from tests.island_auction.plain import paper_auction


def test_kernels_agree_with_the_plain_version():
    for seed in range(1200):
        market = easy_market(seed, most_networks=40 if seed % 10 == 0 else 5)
        # Scaled up, credits are not lost in rounding and their products overflow an int64.
        market, reserve = market.scaled(10**6), 2 * 10**6 * (seed % 3 == 0)
        outcome = market.clear(reserve=reserve, key=seed)
        won, paid = paper_auction(market, reserve, seed)
        assert outcome.won.tolist() == won, seed
        for charged, exact, bands in zip(
            market.by_network(outcome.charges), paid, market.by_network(won), strict=True
        ):
            assert abs(charged - exact) <= bands, seed
        assert not outcome.vcg_fallback


@pytest.mark.parametrize(
    ("make", "count"), [(easy_market, 300), (tangled_market, 400), (ring_market, 40)]
)
def test_the_allocation_is_the_best(make, count):
    for seed in range(count):
        market, reserve = make(seed), 2 * (seed % 3 == 0)
        outcome = market.clear("pay-as-bid", reserve=reserve, key=seed)
        best = best_value(market, reserve=reserve)
        assert outcome.charges.tolist() == market.worth(outcome.won)
        assert outcome.certificate.objective == outcome.certificate.bound == best, seed
        assert outcome.charges.sum() == best


def test_huge_bids_are_proved_to_the_micro_unit():
    for seed in range(12):
        market = ring_market(seed).scaled(10**13)
        market = replace(market, vectors=[[b + n for b in v] for n, v in enumerate(market.vectors)])
        certificate = allocate(market.auction_map(), market.bids()).certificate
        assert certificate.objective == certificate.bound == best_value(market), seed


def test_the_last_search_finds_the_best_when_rounding_does_not(monkeypatch):
    improved, close_gap = [], closing.close_gap

    def watched(*arguments):
        uses, finished = close_gap(*arguments)
        improved.append(uses is not None)
        return uses, finished

    monkeypatch.setattr(closing, "close_gap", watched)
    monkeypatch.setattr(solve, "anneal", lambda *_: None)
    monkeypatch.setattr(relaxation.Relaxation, "dive", lambda *_: False)
    monkeypatch.setattr(relaxation.Relaxation, "rounded", lambda _: np.zeros((5, bands), bool))
    for seed in range(30):
        market = ring_market(seed)
        bands = market.bands
        certificate = market.clear("pay-as-bid", key=seed).certificate
        assert certificate.objective == certificate.bound == best_value(market), seed
    assert sum(improved) >= 20


@pytest.mark.parametrize("seed", range(3))
def test_a_dozen_cells_agree_with_the_direct_model(seed):
    auction = contested_map(12, 24, seed, bands=3)
    direct = band_by_band(*auction, seconds=60)
    assert direct.status == "optimal"
    assert allocate(*auction).certificate == direct


def test_an_odd_ring_gets_real_bands():
    # Each pair of neighbours could have one band each, but five cells in a ring need three.
    cells = [Cell(n, (n,), ((n + 1) % 5,)) for n in range(5)]
    outcome = Market(2, 5, 5, [], cells, [[10]] * 5).clear()
    assert outcome.won.sum() == 4
    assert outcome.certificate.bound == 40


@pytest.mark.parametrize(
    ("network", "sfn", "winners"), [(0, "a", 2), (0, "b", 1), (0, None, 1), (1, "a", 1)]
)
def test_only_one_networks_sfn_shares_a_band(network, sfn, winners):
    cells = [Cell(0, (0, 1), sfn="a"), Cell(network, (0, 1), sfn=sfn)]
    assert Market(1, 2, 2, [], cells, [[5], [4]]).clear().won.sum() == winners


def test_cells_with_a_common_guard_island_outbid_it_together():
    cells = [Cell(1, (0,), (2,)), Cell(2, (1,), (2,))]
    assert Market(1, 3, 3, [(0, 2)], cells, [[10], [6], [6]]).clear().won.tolist() == [0, 1, 1]


OVERLAP = [Cell(0, (0, 1)), Cell(1, (1, 2))]
TIES = {
    "island": Market(1, 3, 1, [(0, 0), (1, 0), (2, 0)], [], [[5]] * 3),
    "cell": Market(1, 3, 2, [], [Cell(n, (0, 1)) for n in range(3)], [[5]] * 3),
    "cell and island": Market(1, 2, 1, [(0, 0)], [Cell(1, (0,))], [[5]] * 2),
    "overlapping cells": Market(1, 2, 3, [], OVERLAP, [[5]] * 2),
    "ring": Market(1, 5, 5, [], [Cell(n, (n,), ((n + 1) % 5,)) for n in range(5)], [[5]] * 5),
    "overlapping cell and island": Market(1, 3, 3, [(2, 0)], OVERLAP, [[5], [5], []]),
}


@pytest.mark.parametrize("market", TIES.values(), ids=TIES)
def test_identical_bidders_win_equally_often(market):
    auction_map, bids, rounds = market.auction_map(), market.bids(), 300
    wins = sum(allocate(auction_map, bids, key=key).won for key in range(rounds))[bids.counts > 0]
    chance = wins.mean() / rounds
    assert 0 < chance < 1
    assert abs(wins - wins.mean()).max() < 3.5 * (rounds * chance * (1 - chance)) ** 0.5


@pytest.mark.parametrize("method", METHODS)
def test_a_bid_of_exactly_the_reserve_wins_a_free_band(method):
    market = Market(3, 3, 4, [(2, 3)], OVERLAP, [[4, 3, 0], [4, 3], [9, 4, 0]])
    for key in range(8):
        outcome = market.clear(method, reserve=4, key=key)
        assert outcome.won.tolist() == [1, 1, 2]


@pytest.mark.parametrize("make", [easy_market, tangled_market])
def test_unchanged_awards_keep_their_bands(make):
    for seed in range(150):
        market = make(seed)
        held = market.clear("pay-as-bid", key=seed).held
        previous = held[:, np.random.default_rng(seed).permutation(market.bands)]
        again = market.clear("pay-as-bid", key=seed, previous=previous)
        assert (again.held == previous).all(), seed


@pytest.mark.parametrize("make", [easy_market, tangled_market])
def test_any_previous_bands_leave_the_awards_sound(make):
    for seed in range(100):
        market = make(seed)
        previous = np.random.default_rng(seed).random((len(market.vectors), market.bands)) < 0.5
        outcome = market.clear("pay-as-bid", previous=previous)
        assert outcome.won.tolist() == market.clear("pay-as-bid").won.tolist()


def test_a_new_cell_takes_the_band_that_cdma_gave_up():
    market = Market(3, 3, 1, [(0, 0), (1, 0)], [Cell(2, (0,))], [[9, 8], [1], [5]])
    previous = np.array([[1, 0, 1], [0, 1, 0], [0, 0, 0]], bool)
    assert market.clear(previous=previous).held.tolist() == [[1, 0, 1], [0, 0, 0], [0, 1, 0]]


def test_a_component_too_wide_for_a_diagram_has_a_valid_bound(monkeypatch):
    monkeypatch.setattr(diagram, "build", lambda *_: None)
    proved = Counter()
    for seed in range(40):
        market = (tangled_market if seed % 2 else ring_market)(seed)
        certificate = market.clear("pay-as-bid", work_limit=0.02).certificate
        assert certificate.objective <= best_value(market) <= certificate.bound, seed
        assert certificate.gap < 0.3
        proved[certificate.status] += 1
    assert proved["optimal"]
    assert proved["feasible"]


def test_any_work_limit_gives_a_sound_answer_and_a_valid_bound():
    auction_map, bids = contested_map(20, 200, seed=0)
    best = allocate(auction_map, bids).certificate
    assert best.status == "optimal"
    for work_limit in (1e-9, 0.002, 0.01):
        outcome = clear(auction_map, bids, "vcg", work_limit=work_limit)
        assert violations(auction_map, bids, outcome.held, outcome.charges) == []
        assert outcome.certificate.objective <= best.objective <= outcome.certificate.bound
        assert outcome.certificate.status == "feasible"
        assert not outcome.payments_exact


def test_fifty_cells_come_within_a_percent_of_their_bound():
    auction_map, bids = contested_map(50, 500, seed=1)
    assert len(auction_map.geometries) == 1
    assert allocate(auction_map, bids, work_limit=0.5).certificate.gap < 0.01


def test_only_heavy_work_is_handed_out_and_the_result_is_the_same():
    handed = []

    def elsewhere(work, shared, pieces):
        """Backwards, and on read-only copies, as another process would have them."""
        buffers = []
        sent = pickle.dumps((work, shared), protocol=5, buffer_callback=buffers.append)
        work, shared = pickle.loads(sent, buffers=[bytes(buffer) for buffer in buffers])
        handed.append(len(pieces))
        return [work(shared, piece) for piece in pieces[::-1]][::-1]

    clear(*contested_map(5, 50, seed=0), "vcg", spread=elsewhere)
    assert handed == []
    auction = contested_map(20, 200, seed=0)
    here, there = clear(*auction, "vcg"), clear(*auction, "vcg", spread=elsewhere)
    assert len(handed) == 1
    assert handed[0] > 1
    assert (here.held == there.held).all()
    assert (here.charges == there.charges).all()
