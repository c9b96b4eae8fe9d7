"""The three formats: worked rounds, each rejection, random play and the checker."""

from collections import Counter

import numpy as np
import pytest

from bandmarket.common.award.notices import Demands, Packages, Phase, Positions
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.markets.award.rules.check import violations
from bandmarket.markets.award.rules.formats import open_auction
from tests.award.core_oracle import assert_best_core_point, coalitions
from tests.award.small_awards import MICRO, allowed_packages, best_total, game_of, random_award

FORMATS = ("cca", "clock", "smra")


def auction_of(format, counts, key=0, bidders="AB", points=None, own=None, **rules):
    """Lots x, y and so on, whose prices go 10, 11, 12."""
    lots = [
        {"name": name, "band": name, "count": count, "reserve_price": 10, "points": each}
        for name, count, each in zip("xyz", counts, points or (1, 1, 1), strict=False)
    ]
    listed = [{"name": name, "values": {}, **(own or {})} for name in bidders]
    fields = {"lots": lots, "bidders": listed, "increment": 0, "least_increment": 1, **rules}
    return open_auction(game_of(fields, format).book, key)


def demands(*rows):
    return Demands(np.arange(len(rows)), np.array(rows))


def offers(*rows, bidder=0):
    packages, prices = zip(*rows, strict=True)
    amounts = np.rint(np.array(prices) * MICRO).astype(int)
    return Packages(np.full(len(rows), bidder), np.array(packages), amounts)


def played(auction, *rounds):
    for rows in rounds:
        assert auction.objections(demands(*rows)) == []
        auction.play(demands(*rows))
    return auction


def reasons(auction, bids):
    found = [""] * len(bids.bidder)
    for refused, reason in auction.objections(bids):
        for row in np.flatnonzero(refused):
            assert not found[row]
            found[row] = reason
    return found


def test_the_clock_ends_at_the_first_price_without_excess_demand():
    auction = played(auction_of("clock", [3]), [[3], [2]], [[2], [2]], [[2], [1]])
    auction.play(None)
    assert auction.outcome().payments.tolist() == [24 * MICRO, 12 * MICRO]


def test_the_clock_keeps_lots_sold_at_the_last_price_that_was_accepted():
    auction = played(auction_of("clock", [3], assignment=False), *[[[2], [2]]] * 2, [[2], [0]])
    assert auction.outcome().won.tolist() == [[2], [1]]
    assert auction.outcome().payments.tolist() == [22 * MICRO, 11 * MICRO]


def test_a_switch_on_the_clock_goes_as_far_as_its_reduction_does():
    auction = played(auction_of("clock", [3, 1]), [[2, 0], [2, 1]], [[0, 1], [2, 1]])
    assert auction.held.tolist() == [[1, 1], [2, 1]]
    auction = played(auction_of("clock", [3, 2]), [[2, 0], [2, 1]], [[0, 2], [2, 1]])
    assert auction.held.tolist() == [[1, 1], [2, 1]]


def test_an_increase_on_the_clock_releases_a_bidder_that_was_held():
    auction = auction_of("clock", [1, 1], bidders="ABC")
    played(auction, [[1, 0], [0, 1], [0, 1]], [[0, 0], [1, 0], [0, 1]])
    assert auction.outcome().won.tolist() == [[0, 0], [1, 0], [0, 1]]


def test_standing_high_bids_bind_and_each_pays_its_own():
    auction = played(auction_of("smra", [3], assignment=False, activity_rule="none"), [[3], [0]])
    played(auction, [[0], [1]])
    assert (auction.prices.tolist(), auction.phase) == ([11 * MICRO], Phase.BIDDING)
    auction.play(None)
    assert auction.outcome().payments.tolist() == [20 * MICRO, 11 * MICRO]


@pytest.mark.parametrize("key", range(6))
def test_a_bidder_outbid_in_part_is_the_next_to_lose_lots(key):
    auction = auction_of("smra", [6], key, "ABC", activity_rule="none")
    played(auction, [[3], [3], [0]], [[0], [0], [1]], [[0], [0], [2]])
    assert sorted(auction.held[:2, 0]) == [1, 3]


@pytest.mark.parametrize("format", FORMATS)
def test_ties_favour_nobody(format):
    wins = Counter()
    for key in range(40):
        auction = played(auction_of(format, [1], key, most_rounds=1), [[1], [1]])
        auction.play(None)
        assert auction.outcome().cut_short
        wins[tuple(auction.outcome().won[:, 0])] += 1
    assert set(wins) == {(0, 1), (1, 0)}
    assert min(wins.values()) > 11


@pytest.mark.parametrize(("share", "left"), [(1, 7), (0.7, 10), (0.8, 9), (0.1, 12)])
def test_eligibility_falls_to_what_the_activity_earns(share, left):
    auction = played(auction_of("clock", [12], activity_share=share), [[7], [12]])
    assert auction.standing(0).eligibility == left


@pytest.mark.parametrize(
    ("disclosure", "told"), [("demand", [5, -1]), ("rounded", [8, 0]), ("prices", [0, 0])]
)
def test_bidders_are_told_what_the_rules_disclose(disclosure, told):
    auction = played(auction_of("cca", [5, 2], disclosure=disclosure), [[5, 1], [5, 0]])
    assert auction.announcement().excess_demand.tolist() == told


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("rules", "asked", "reason"),
    [
        ({}, [-1, 0], "a number of lots must not be negative"),
        ({}, [0, 3], "more lots of y than there are"),
        ({"own": {"most_lots": 2}}, [2, 1], "more lots than the bidder's most_lots"),
        ({"own": {"eligibility": 2}}, [2, 1], "more points than the bidder's eligibility"),
        ({"caps": [{"most_lots": 2, "bands": ["x"]}]}, [3, 0], "above the cap of 2 lots of x"),
        (
            {"set_asides": [{"lots": 2, "bands": ["y"], "bidders": ["B"]}]},
            [1, 1],
            "y is set aside for other bidders",
        ),
    ],
)
def test_a_bid_that_breaks_a_rule_is_rejected_and_counts_as_none(format, rules, asked, reason):
    auction, bids = auction_of(format, [4, 2], **rules), demands(asked, [1, 1])
    assert reasons(auction, bids) == [reason, ""]
    auction.play(bids)
    assert auction.held.tolist() == [[0, 0], [1, 1]]


def test_standing_bids_count_against_eligibility():
    auction = played(auction_of("smra", [1, 1]), [[1, 0], [0, 1]])
    assert reasons(auction, demands([0, 1])) == ["more points than the bidder's eligibility"]


def test_repeats_and_bids_of_another_phase_are_rejected():
    auction = auction_of("cca", [2])
    thrice = Demands(np.zeros(3, int), np.array([[3], [1], [2]]))
    assert reasons(auction, thrice)[1:] == ["", "repeated; the first one stands"]
    assert reasons(auction, offers(([1], 20))) == ["this round takes no package bids"]


def after_the_clock(**rules):
    """A asks for 3 lots at 10, 2 at 11 and 12, and 1 at 13."""
    auction = auction_of("cca", [4], **rules)
    return played(auction, [[3], [3]], [[2], [3]], [[2], [3]], [[1], [3]])


def test_supplementary_bids_are_capped_along_the_chain_of_clock_packages():
    auction, above = after_the_clock(), "above the cap that the bidder's clock bids put on this"
    # 2 lots are capped at 50 + 13, 3 at that + 11, and 4 at that + 10.
    assert reasons(auction, offers(([4], 84), ([3], 74), ([2], 63), ([1], 50))) == [""] * 4
    for bids, refused in [
        (offers(([1], 50), ([2], 63.000001)), [False, True]),
        (offers(([1], 50), ([2], 64), ([3], 35.5)), [False, True, True]),
        (offers(([1], 50), ([2], 64), ([3], 35)), [False, True, False]),
        (offers(([2], 26.5)), [True]),
    ]:
        assert [above in reason for reason in reasons(auction, bids)] == refused
    assert reasons(after_the_clock(activity_rule="eligibility"), offers(([2], 99))) == [""]


def test_a_bidder_that_dropped_out_may_offer_no_more_than_the_prices_then():
    auction = played(auction_of("cca", [1]), [[1], [1]], [[0], [1]])
    assert [bool(reasons(auction, offers(([1], price)))[0]) for price in (11, 11.01)] == [
        False,
        True,
    ]


def test_each_fault_of_a_supplementary_bid_is_named():
    rows = {
        "a package must have at least one lot": ([0], 5),
        "a price must not be negative": ([1], -1),
        "a price must be at most 1e+09": ([1], 2e9),
        "below the package's reserve price": ([4], 39),
        "below the bidder's clock bid for the same package": ([2], 23),
        "": ([1], 20),
        "repeated; the first one stands": ([1], 21),
        "more than 1 package bids; the first ones stand": ([2], 25),
    }
    assert reasons(after_the_clock(most_package_bids=1), offers(*rows.values())) == list(rows)


def test_a_search_that_is_stopped_does_no_worse_than_the_last_clock_round():
    auction = after_the_clock(work_limit=1e-12)
    auction.play(None)
    auction.play(None)
    assert auction.outcome().won.tolist() == [[1], [3]]
    assert not auction.outcome().payments_exact


def test_winners_bid_for_positions_and_pay_what_they_deny_others():
    auction = played(auction_of("clock", [3, 1]), [[2, 1], [1, 0]])
    assert auction.standing(1).options.tolist() == [[True, False, True], [False] * 3]
    rows = {
        (0, 0, 0, 5): "",
        (1, 0, 0, 3): "",
        (1, 0, 0, 9): "repeated; the first one stands",
        (1, 0, 1, 9): "no band plan has the bidder's block at that position",
        (0, 1, 0, 9): "the bidder has no choice of position there",
        (0, 2, 0, 9): "unknown lot",
        (0, 0, 1, -1): "a price must not be negative",
    }
    bids = Positions(*np.array(list(rows)).T)
    assert reasons(auction, bids) == list(rows.values())
    auction.play(bids)
    assert auction.outcome().first_lot.tolist() == [[0, 0], [2, -1]]
    assert auction.outcome().assignment_payments.tolist() == [3, 0]


def erratic(seen):
    """Often against the rules, and otherwise by values that change from round to round."""
    if seen.phase == "bidding" and seen.rng.random() < 0.2:
        return seen.rng.integers(0, seen.supply + 1)
    return seen.sincere(seen.rng.uniform(0.3, 2, len(seen.supply)))


def erratic_game(seed, format):
    rules = {"activity_rule": [None, "none"][seed % 2], "most_rounds": [3, 30, 30][seed % 3]}
    game = game_of(random_award(seed, **rules), format)
    game.entrants = [entrant._replace(strategy=erratic) for entrant in game.entrants]
    return game


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("seed", range(6))
def test_erratic_play_passes_the_checker_and_survives_a_restart_in_every_round(format, seed):
    whole, broken = erratic_game(seed, format), erratic_game(seed, format)
    outcome = whole.play_out()
    assert violations(whole.book, whole.rounds, outcome) == []
    while broken.auction.phase != Phase.OVER:
        broken.play_round()
        for kept in (broken.auction, *(entrant.mind.planner for entrant in broken.entrants)):
            state = unpack_state(pack_state(kept.save()))
            is_auction = kept is broken.auction
            kept.__init__(*((kept.book, kept._key) if is_auction else planner_arguments(kept)))
            kept.restore(state)
    np.testing.assert_equal(tuple(broken.auction.outcome()), tuple(outcome))


def planner_arguments(planner):
    return planner.book, planner.bidder, planner.values, planner.position_values


@pytest.mark.parametrize("format", FORMATS)
def test_the_checker_notices_any_changed_price_holding_or_payment(format):
    game = game_of(random_award(2), format)
    outcome, book, rounds = game.play_out(), game.book, game.rounds
    for number, true in enumerate(rounds[: outcome.rounds]):
        for false in (true._replace(prices=true.prices + 1), true._replace(held=true.held + 1)):
            assert violations(book, [*rounds[:number], false], None)
    assert violations(book, rounds[:1], outcome)
    for change in (
        {"base_payments": outcome.base_payments + 99 * MICRO},
        {"base_payments": outcome.won @ book.reserve},
        {"assignment_payments": outcome.assignment_payments + 9 * MICRO},
        {"first_lot": outcome.first_lot + 1},
        {"won": outcome.won[::-1]},
        {"cut_short": True},
    ):
        assert violations(book, rounds, outcome._replace(**change)), change


@pytest.mark.parametrize(("first", "fault"), [([0, 1], "overlap"), ([0, 3], "not together")])
def test_the_checker_notices_a_wrong_band_plan(first, fault):
    bidders = [{"name": "A", "values": {"x": [2, 2]}}, {"name": "B", "values": {"x": 2}}]
    lots = [{"name": "x", "count": 5, "reserve_price": 1}]
    game = game_of({"lots": lots, "bidders": bidders}, "clock")
    outcome = game.play_out()._replace(first_lot=np.array(first)[:, None])
    assert fault in " ".join(violations(game.book, game.rounds, outcome))


def test_the_checker_notices_bids_that_stricter_rules_would_have_rejected():
    loose = game_of(random_award(2, activity_rule="eligibility", caps=[]), "cca")
    loose.entrants = [
        entrant._replace(strategy=lambda seen: seen.sincere(1 + (seen.phase == "supplementary")))
        for entrant in loose.entrants
    ]
    outcome = loose.play_out()
    for rules, fault in (
        ({"caps": [{"most_lots": 1}]}, "goes beyond a cap"),
        ({"caps": []}, "above the cap that its clock bids set"),
        ({"caps": [], "most_package_bids": 1}, "more package bids"),
    ):
        strict = game_of(random_award(2, **rules), "cca").book
        assert any(fault in each for each in violations(strict, loose.rounds, outcome))


@pytest.mark.parametrize("seed", range(12))
def test_cca_agrees_with_a_plain_one_and_no_coalition_blocks(seed):
    fields = random_award(seed, 2, supplementary="raised", activity_rule="eligibility")
    fields |= {"set_asides": [], "activity_share": 1}
    game = game_of(fields, "cca")
    book, outcome = game.book, game.play_out()
    worth = [allowed_packages(fields, book, bidder) for bidder in fields["bidders"]]
    prices, points, bids, rounds = book.reserve, book.eligibility, [{}, {}, {}], 0
    while True:
        asked = [
            max((p for p in own if p @ book.points <= most), key=lambda p: own[p] - p @ prices)
            for own, most in zip(worth, points, strict=True)
        ]
        for own, package, made in zip(worth, asked, bids, strict=True):
            made[package] = own[package] - int(package @ book.reserve)
        points, rounds, excess = asked @ book.points, rounds + 1, np.sum(asked, 0) > book.supply
        if not excess.any():
            break
        prices = prices + np.rint(0.4 * prices).astype(int) * excess
    by_coalition = [
        best_total([bids[each] for each in np.flatnonzero(members)], book.supply)
        for members in coalitions(3)
    ]
    accepted = np.array(
        [made.get(tuple(won), 0) for made, won in zip(bids, outcome.won, strict=True)]
    )
    assert (outcome.rounds, accepted.sum()) == (rounds, by_coalition[-1])
    above_reserve = outcome.base_payments - outcome.won @ book.reserve
    assert_best_core_point(accepted - above_reserve, by_coalition, accepted)


@pytest.mark.parametrize("format", ["clock", "smra"])
@pytest.mark.parametrize("seed", range(5))
def test_substitutes_go_to_the_highest_values_at_about_the_first_losing_one(format, seed):
    amounts = 2 * np.random.default_rng(seed).permutation(12).reshape(3, 4) + 3.5
    amounts = -np.sort(-amounts)
    bidders = [
        {"name": n, "values": {"x": own}} for n, own in zip("ABC", amounts.tolist(), strict=True)
    ]
    lots = [{"name": "x", "count": 5, "reserve_price": 8}]
    fields = {"lots": lots, "bidders": bidders, "increment": 0, "least_increment": 1}
    outcome = game_of(fields, format).play_out()
    losing = np.sort(amounts, axis=None)[-6]
    assert outcome.won[:, 0].tolist() == (amounts > losing).sum(axis=1).tolist()
    assert (abs(outcome.payments / MICRO - losing * outcome.won[:, 0]) <= outcome.won[:, 0]).all()
