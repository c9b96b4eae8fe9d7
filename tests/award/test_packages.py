"""Winners and payments for package bids, against exhaustive search."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from bandmarket.common.errors import InputError
from bandmarket.common.solver import Certificate
from bandmarket.common.work import Work
from bandmarket.markets.award.rules.packages import NO_BID, PackageBids, clear, violations
from bandmarket.markets.award.rules.packages.bids import of_winners
from bandmarket.markets.award.rules.packages.packing import Packed, Packing
from tests.award.core_oracle import assert_best_core_point, coalitions, vcg_surplus

M = 1_000_000


def bids_of(*rows):
    bidder, quantities, price = zip(*rows, strict=True)
    return PackageBids(np.array(bidder), np.array(quantities), np.array(price))


def winners(bids, supply, key=0):
    return clear(bids, supply, "pay-as-bid", key=key)


def random_auction(seed):
    """Bidders with small packages face some with large ones, so that VCG is often blocked."""
    draw = np.random.default_rng(seed)
    supply = draw.integers(1, 2 + seed % 3, draw.integers(3, 6))
    bidder = draw.integers(0, 6, draw.integers(6, 13))
    asked = draw.random((len(bidder), len(supply))) < np.where(bidder < 4, 0.15, 0.7)[:, None]
    asked[np.arange(len(bidder)), draw.integers(0, len(supply), len(bidder))] = True
    quantities = asked * draw.integers(1, supply + 1, asked.shape)
    step = M if seed % 2 else 1  # whole prices tie often
    price = draw.integers(M // step, 4 * M // step, len(bidder)) * step * quantities.sum(axis=1)
    reserve = draw.integers(0, 3, len(supply)) * M * (seed % 4 < 2)
    return PackageBids(bidder, quantities, price, 6), supply, reserve


def allocations(bids, supply, reserve):
    """The value above reserve, the lots sold and the winners, as bits, of each one."""
    own = [[None, *np.flatnonzero(bids.bidder == each)] for each in range(bids.bidder_count)]
    for choice in product(*own):
        rows = [row for row in choice if row is not None]
        sold = bids.quantities[rows].sum(axis=0)
        if (sold <= supply).all():
            value = int(bids.price[rows].sum() - sold @ reserve)
            yield value, int(sold.sum()), int((2 ** bids.bidder[rows]).sum())


def test_random_auctions_agree_with_exhaustive_search():
    above_vcg = 0
    for seed in range(80):
        bids, supply, reserve = random_auction(seed)
        every = list(allocations(bids, supply, reserve))
        worth = [max(value for value, _, who in every if who & ~c == 0) for c in range(2**6)]
        core, vcg, as_bid = (
            clear(bids, supply, method, reserve, seed) for method in ("core", "vcg", "pay-as-bid")
        )
        accepted = of_winners(bids.price, core.winning_bid)
        sold = of_winners(bids.quantities, core.winning_bid).sum(axis=0)
        assert (accepted.sum() - sold @ reserve, sold.sum()) == max(every)[:2]
        for outcome in (core, vcg, as_bid):
            assert outcome.payments_exact
            assert violations(bids, supply, outcome, reserve) == []
            assert outcome.winning_bid.tolist() == core.winning_bid.tolist()
        assert as_bid.payments.tolist() == accepted.tolist()
        assert (accepted - vcg.payments).tolist() == vcg_surplus(worth, 6).tolist()
        assert_best_core_point(accepted - core.payments, worth, accepted)
        above_vcg += core.payments.sum() > vcg.payments.sum()
    assert above_vcg >= 10


@pytest.mark.parametrize("base", [0, 2**54], ids=["small", "past a float's digits"])
def test_the_three_solvers_agree(base):
    draw = np.random.default_rng(base)
    for _ in range(8):
        supply = draw.integers(1, 4, 7)
        quantities = draw.integers(1, supply + 1, (40, 7)) * (draw.random((40, 7)) < 0.3)
        quantities[quantities.sum(axis=1) == 0, 0] = 1
        bidder = np.sort(draw.integers(0, 9, 40))
        weight = base + draw.integers(0, 30, 40) * quantities.sum(axis=1)
        packing, nothing = Packing(bidder, quantities, supply), Packed(np.zeros(0, int), 0, 2**62)
        answers = [
            packing.by_search(weight, nothing, Work(5)),
            packing.by_table(weight, Work(5)),
            packing.by_solver(weight, nothing, Work(5)),
        ]
        for found in answers:
            assert found.value == found.bound == weight[found.bids].sum() == answers[0].value
            assert (quantities[found.bids].sum(axis=0) <= supply).all()
            assert len(set(bidder[found.bids])) == len(found.bids)


def test_the_seller_bids_the_reserve_price():
    """Selling B to the second bidder would leave A unsold, which the seller values at 10."""
    bids = bids_of((0, [1, 1], 40 * M), (1, [0, 1], 25 * M), (2, [1, 0], 9 * M))
    outcome = clear(bids, np.array([1, 1]), reserve=np.array([10, 10]) * M)
    assert outcome.payments.tolist() == [35 * M, 0, 0]


@pytest.mark.parametrize("price", [5, 2**57 + 1])
def test_bids_at_the_reserve_price_win_as_many_lots_as_they_can(price):
    rows = [(0, [count, 0, 0], count * 7) for count in (1, 3, 2)]
    bids = bids_of(*rows, (1, [0, 1, 0], price), (2, [0, 1, 0], price - 1))
    for key in range(5):
        outcome = clear(bids, np.array([3, 1, 20]), reserve=np.array([7, 0, 0]), key=key)
        assert outcome.winning_bid.tolist() == [1, 3, NO_BID]
        assert outcome.payments.tolist() == [21, price - 1, 0]


def test_ties_favour_no_bidder_and_no_lot():
    bids = bids_of((0, [1, 1, 0], M), (1, [0, 1, 1], M), (2, [1, 0, 1], M))
    won = [winners(bids, np.ones(3, int), key).winning_bid.argmax() for key in range(300)]
    assert min(Counter(won)[bidder] for bidder in range(3)) > 75
    assert won[:9] == [winners(bids, np.ones(3, int), key=k).winning_bid.argmax() for k in range(9)]


@pytest.mark.parametrize("work_limit", [1e-9, 1e-3])
def test_a_search_that_is_cut_short_says_so_and_repeats(work_limit):
    draw = np.random.default_rng(1)
    quantities = draw.permuted(np.tile(np.arange(40) < 3, (120, 1)), axis=1).astype(int)
    bids, supply = PackageBids(np.arange(120), quantities, draw.integers(M, 2 * M, 120)), [1] * 40
    outcome, again = (clear(bids, np.array(supply), work_limit=work_limit) for _ in range(2))
    best = winners(bids, np.array(supply)).certificate
    assert (outcome.certificate.status, best.status) == ("feasible", "optimal")
    assert not outcome.payments_exact
    assert outcome.certificate.objective <= best.objective <= outcome.certificate.bound
    assert violations(bids, np.array(supply), outcome) == []
    assert outcome.payments.tolist() == again.payments.tolist()


def test_no_bids_and_bids_that_cannot_win():
    none = PackageBids(np.zeros(0, int), np.zeros((0, 2), int), np.zeros(0, int), bidders=2)
    for bids in (none, bids_of((0, [2, 0], M), (1, [0, 0], M))):
        outcome = clear(bids, np.array([1, 1]))
        assert outcome.winning_bid.tolist() == [NO_BID, NO_BID]
        assert (outcome.payments.tolist(), outcome.payments_exact) == ([0, 0], True)


@pytest.mark.parametrize(
    ("row", "words"),
    [((0, [1], 1.5), "whole"), ((0, [1], -1), "negative"), ((0, [1], 2**62), "larger unit")],
)
def test_prices_that_would_be_changed_are_refused(row, words):
    with pytest.raises(InputError, match=words):
        clear(bids_of(row), np.array([1]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"winning_bid": [0, 1, 2]}, "oversold"),
        ({"winning_bid": [1, 0, NO_BID]}, "did not make"),
        ({"winning_bid": [0, 1]}, "one entry"),
        ({"payments": [81, 40, 0]}, "more than it bid"),
        ({"payments": [60, 4, 0]}, "reserve"),
        ({"payments": [60, 40, 1]}, "wins nothing"),
        ({"certificate": Certificate(141, 141)}, "stated value"),
        ({"certificate": Certificate(140, 139)}, "stated bound"),
        ({"certificate": Certificate(140, 150)}, "called exact"),
    ],
)
def test_the_checker_finds(change, words):
    bids = bids_of((0, [1, 0], 80), (1, [0, 1], 60), (2, [1, 1], 100))
    supply, reserve = np.array([1, 1]), np.array([5, 5])
    arrays = {key: np.array(new) if isinstance(new, list) else new for key, new in change.items()}
    outcome = clear(bids, supply, reserve=reserve)._replace(**arrays)
    assert words in " ".join(violations(bids, supply, outcome, reserve))


def test_the_oracle_rejects_other_core_points():
    """Two small bidders at 8 and 6 face a bid of 10 for both lots, and should keep 2 each."""
    worth = [max(10 * c, 8 * a + 6 * b) * M for a, b, c in coalitions(3)]
    accepted = np.array([8, 6, 0]) * M
    assert_best_core_point(np.array([2, 2, 0]) * M, worth, accepted)
    for surplus, words in (([3, 2], "blocks"), ([1, 1], "less revenue"), ([3, 1], "nearer")):
        with pytest.raises(AssertionError, match=words):
            assert_best_core_point(np.array([*surplus, 0]) * M, worth, accepted)
