import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from bandmarket.common.core_prices.nearest import NearestPoint
from bandmarket.markets.island_auction.rules import METHODS, Cell
from bandmarket.markets.island_auction.rules.payments import core
from bandmarket.markets.island_auction.rules.payments.shares import share
from tests.island_auction.exhaustive import core_constraints, vcg_payments
from tests.island_auction.markets import (
    Market,
    easy_market,
    falling,
    local_and_global_market,
    ring_market,
    tangled_market,
)


@given(st.integers(0, 2**62), st.integers(0, 2**62), st.integers(1, 2**62))
def test_shares_are_exact_at_any_size(amount, part, whole):
    part, whole = sorted([part, whole])
    assert share(amount, part, whole) == amount * part // whole


@pytest.mark.parametrize("method", METHODS)
def test_charges_lie_between_the_reserve_and_the_bids(method):
    for seed in range(160):
        market, reserve = (easy_market if seed % 4 else tangled_market)(seed), seed % 3
        outcome = market.clear(method, reserve=reserve, key=seed)
        assert (outcome.charges >= reserve * outcome.won).all(), seed
        assert (outcome.charges <= market.worth(outcome.won)).all(), seed
        assert outcome.certificate.objective == sum(market.worth(outcome.won))
        assert outcome.payments_exact
        for vector, won in zip(market.vectors, outcome.won, strict=True):
            assert all(bid >= max(reserve, 1) for bid in vector[:won])


@pytest.mark.parametrize(
    ("make", "count"), [(easy_market, 250), (tangled_market, 120), (ring_market, 10)]
)
def test_vcg_charges_the_loss_to_the_others(make, count):
    for seed in range(count):
        market, reserve = make(seed), 2 * (seed % 2)
        outcome = market.clear("vcg", reserve=reserve, key=seed)
        paid = market.by_network(outcome.charges)
        assert paid == vcg_payments(market, outcome.won, reserve), seed


def profits(market, told, method, **options):
    outcome = replace(market, vectors=told).clear(method, **options)
    return market.by_network(np.array(market.worth(outcome.won), np.int64) - outcome.charges)


def profitable_lies(method, seeds):
    for seed in seeds:
        make = (easy_market, tangled_market, easy_market, local_and_global_market)[seed % 4]
        market, draw = make(seed), random.Random(seed)
        options = {"reserve": seed % 3, "key": seed}
        honest = profits(market, market.vectors, method, **options)
        top = max((bid for vector in market.vectors for bid in vector), default=0)
        for attempt in range(6):
            liar, told = draw.randrange(market.networks), list(market.vectors)
            for lot in (lot for lot, owner in enumerate(market.owners) if owner == liar):
                factor = draw.uniform(0.6, 1.2)
                scaled = [round(bid * factor) for bid in told[lot]]
                told[lot] = scaled if attempt % 2 else falling(draw, market.bands, top + 2)
            if profits(market, told, method, **options)[liar] > honest[liar]:
                yield seed


def test_no_lie_pays_under_vcg_even_with_a_reserve():
    assert list(profitable_lies("vcg", range(160))) == []


@pytest.mark.parametrize("method", ["vickrey", "uniform-price", "pay-as-bid"])
def test_the_same_search_finds_a_lie_under_other_rules(method):
    assert next(profitable_lies(method, range(160)), None) is not None


def test_vickrey_charges_vcg_only_where_cells_interfere():
    cells = [Cell(2, (0, 1)), Cell(2, (2, 3)), Cell(3, (3, 4))]
    market = Market(1, 4, 5, [(0, 0), (1, 1)], cells, [[10], [10], [12], [7], [5]])
    outcome = market.clear("vickrey")
    assert outcome.charges.tolist() == [6, 6, 0, 5, 0]
    assert outcome.vcg_fallback
    assert outcome.island_prices.tolist() == [6, 6, 2, 2, 0]


def test_a_lower_dvb_bid_can_give_an_island_the_higher_credit():
    # 110 is divided like the row (100, 100) and 90 like (95, 0): island 0 gets 55 and 90.
    pairs, cell = [(0, 0), (1, 0), (0, 1)], Cell(2, (0, 1))
    market = Market(2, 3, 2, pairs, [cell], [[100, 95], [300], [300, 100], [110, 90]])
    assert market.clear().charges.tolist() == [90, 95, 55, 0]


def test_uniform_price_is_the_highest_losing_bid():
    pairs = [(0, 0), (1, 0), (0, 1), (1, 1)]
    vectors = [[50, 35, 20], [45, 40, 10], [30, 25, 20], [45, 40, 10], [80, 65, 45]]
    outcome = Market(3, 3, 2, pairs, [Cell(2, (0, 1))], vectors).clear("uniform-price")
    assert outcome.charges.tolist() == [40, 40, 0, 60, 70]
    threshold = Market(1, 3, 2, [(0, 0), (1, 1)], [Cell(2, (0, 1))], [[30], [10], [20]])
    assert threshold.clear("uniform-price").charges.tolist() == [15, 5, 0]
    rivals = Market(2, 2, 3, [], [Cell(0, (0, 1)), Cell(1, (1, 2))], [[9, 8], [6, 1]])
    assert rivals.clear("uniform-price").charges.tolist() == [12, 0]


def assert_best_core_point(market, reserve=0):
    """Whether VCG was blocked. Bids are scaled so that a micro-unit is small beside them."""
    market, reserve = market.scaled(1000), reserve * 1000
    outcome = market.clear("core", reserve=reserve)
    assert outcome.payments_exact
    paid = np.array(market.by_network(outcome.charges))
    vcg = np.array(vcg_payments(market, outcome.won, reserve))
    constraints = core_constraints(market, outcome.won, reserve)
    for payers, least in constraints:
        assert paid[list(payers)].sum() >= least
    if (paid == vcg).all():
        return False

    rows = [[-(n in payers) for n in range(market.networks)] for payers, _ in constraints]
    floors = [-least for _, least in constraints]
    box = [(0, value) for value in market.by_network(market.worth(outcome.won))]
    revenue = linprog(np.ones(len(paid)), rows, floors, bounds=box).fun
    assert paid.sum() <= revenue + len(paid)
    # The point is the nearest if no other of least revenue lies towards VCG from it.
    away = (paid - vcg) / np.linalg.norm(paid - vcg)
    rival = linprog(away, [*rows, [1] * len(paid)], [*floors, revenue + 1e-3], bounds=box)
    assert rival.fun >= away @ paid - 10 * len(paid)
    return True


def test_core_payments_are_unblocked_least_and_nearest():
    blocked = [assert_best_core_point(local_and_global_market(s), s % 2 * 50) for s in range(40)]
    assert sum(blocked) >= 10
    for seed in range(60):
        assert_best_core_point((easy_market if seed % 3 else tangled_market)(seed), seed % 2)


def test_the_search_for_coalitions_agrees_with_the_table(monkeypatch):
    markets = [local_and_global_market(seed) for seed in range(20)]
    markets += [make(seed) for make in (easy_market, tangled_market) for seed in range(20)]
    tabulated = [market.clear("core") for market in markets]
    monkeypatch.setattr(core, "MOST_TABULATED", 1)
    for market, expected in zip(markets, tabulated, strict=True):
        searched = market.clear("core")
        assert searched.payments_exact
        assert abs(searched.charges - expected.charges).max(initial=0) <= 1


def threshold_of(winners):
    pairs, cell = [(n, n) for n in range(winners)], Cell(winners, tuple(range(winners)))
    return Market(1, winners + 1, winners, pairs, [cell], [[10]] * winners + [[6 * winners]])


def test_many_winners_share_a_threshold_equally():
    outcome = threshold_of(40).clear("core")
    assert outcome.charges.tolist() == [6] * 40 + [0]
    assert outcome.payments_exact


def test_core_payments_past_the_limits_are_marked():
    assert not threshold_of(40).clear("core", work_limit=1e-6).payments_exact
    assert not threshold_of(400).clear("core").payments_exact


def test_the_nearest_point_is_exact_among_huge_amounts():
    big = 10**18
    nearest = NearestPoint([big] * 4)
    nearest.require([0, 1], big + 1)
    assert [2 * each for each in nearest.point] == [big + 1, big + 1, 0, 0]
    # Least revenue comes before nearness: all that can be is put on the common member.
    nearest.require([1, 2], big - 5)
    assert nearest.point.tolist() == [6, big - 5, 0, 0]
