"""The assignment stage, against every order of the blocks."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from bandmarket.common.errors import InputError
from bandmarket.markets.award.rules.assignment import assign, options
from tests.award.core_oracle import assert_best_core_point, coalitions, vcg_surplus

M = 1_000_000


def every_plan(won, lots, unsold):
    """Each winner's first lot, a row for each plan."""
    sizes, spare = [*won, lots - sum(won)], len(won)
    plans = set()
    for order in permutations(range(len(sizes))):
        if unsold == "anywhere" or order[0 if unsold == "bottom" else -1] == spare:
            below = [order[: order.index(winner)] for winner in range(spare)]
            plans.add(tuple(sum(sizes[block] for block in blocks) for blocks in below))
    return np.array(sorted(plans))


@pytest.mark.parametrize("unsold", ["anywhere", "bottom", "top"])
def test_random_bids_agree_with_all_permutations(unsold):
    draw, above_vcg = np.random.default_rng(len(unsold)), 0
    for key in range(25):
        won = draw.integers(1, 4, draw.integers(2, 6))
        lots, winners = int(won.sum() + draw.integers(3)), np.arange(len(won))
        bids = draw.integers(0, 9, (len(won), lots)) * M * (draw.random((len(won), lots)) < 0.6)
        plans = every_plan(won.tolist(), lots, unsold)
        worth = (coalitions(len(won)) @ bids[winners, plans].T).max(axis=1)

        possible = options(won, lots, unsold)
        assert [set(np.flatnonzero(row)) for row in possible] == [set(own) for own in plans.T]
        core, vcg = (assign(won, lots, bids, method, key, unsold) for method in ("core", "vcg"))
        accepted = bids[winners, core.first_lot]
        assert core.first_lot.tolist() in plans.tolist()
        assert core.value == accepted.sum() == worth[-1]
        assert (accepted - vcg.payments).tolist() == vcg_surplus(worth, len(won)).tolist()
        assert_best_core_point(accepted - core.payments, worth, accepted)
        above_vcg += core.payments.sum() > vcg.payments.sum()
    assert above_vcg


def test_equal_plans_are_equally_likely():
    won, bids = np.array([1, 0, 2]), np.zeros((3, 4), int)
    plans = Counter(tuple(assign(won, 4, bids, key=key).first_lot) for key in range(600))
    assert set(plans) == {
        (first, -1, second) for first, second in every_plan([1, 2], 4, "anywhere")
    }
    assert min(plans.values()) > 70


def test_fourteen_winners_of_one_lot_are_a_matching():
    from scipy.optimize import linear_sum_assignment

    bids = np.random.default_rng(0).integers(0, 100 * M, (14, 14))
    core, vcg = (assign(np.ones(14, int), 14, bids, method) for method in ("core", "vcg"))
    assert core.first_lot.tolist() == linear_sum_assignment(bids, maximize=True)[1].tolist()
    assert core.payments.tolist() == vcg.payments.tolist()  # single lots are substitutes


def test_nobody_won():
    outcome = assign(np.zeros(2, int), 3, np.ones((2, 3), int))
    assert (outcome.first_lot.tolist(), outcome.payments.tolist()) == ([-1, -1], [0, 0])


@pytest.mark.parametrize(
    ("won", "bids", "words"),
    [
        ([2, 2], np.zeros((2, 3), int), "do not fit"),
        ([1, 1], np.full((2, 3), 0.5), "whole"),
        ([1, 1], np.full((2, 3), -1), "negative"),
        ([1, 1], np.full((2, 3), 2**62), "larger unit"),
        ([1] * 19, np.zeros((19, 19), int), "18 winners"),
    ],
)
def test_bad_input(won, bids, words):
    with pytest.raises(InputError, match=words):
        assign(np.array(won), bids.shape[1], bids)
