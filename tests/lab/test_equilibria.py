"""Equilibria are checked seat by seat, against exhaustive search and against single runs."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import bandmarket
from bandmarket.common.errors import InputError
from bandmarket.lab.equilibria import equilibria
from bandmarket.lab.lineups import Game, moved
from bandmarket.reports.experiments.profiles import Profiles

NETWORK = {"terminals": 60, "profile": "flat"}
UNLIKE = {
    "rounds": 12,
    "geography": {"count": 3},
    "auction": {
        "bands": 1,
        "method": "pay-as-bid",
        "cdma": [
            {"name": "Big", "willingness_to_pay": 0.05, **NETWORK},
            {"name": "Small", "willingness_to_pay": 0.035, **NETWORK},
        ],
    },
}
FACTORS = (0.9, 0.7, 0.5)
ENTRANTS = [{"name": "shading", "factor": factor} for factor in FACTORS]


def game_of(profits, seats, strategies, noise=0.0):
    """`profits(lineup)` has a number for each seat."""
    rng = np.random.default_rng(0)

    def run(lineups):
        return [np.c_[profits(own)] + noise * rng.normal(size=(seats, 3)) for own in lineups]

    return Game(seats, strategies, run)


def checked(game, payoffs=None):
    payoffs = np.zeros((game.strategies,) * 2) if payoffs is None else payoffs
    return equilibria(game, payoffs, [f"S{n}" for n in range(game.seats)], "abcd")


def pure(result, verdict):
    shares = [
        [s["shares"] for s in p["seats"]] for p in result["profiles"] if p["verdict"] == verdict
    ]
    return {tuple(np.argmax(own, axis=1).tolist()) for own in shares if (np.max(own, 1) == 1).all()}


def test_a_profile_that_the_small_seat_would_leave_is_no_equilibrium():
    result = bandmarket.tournament(UNLIKE, ENTRANTS, seeds=3, runtime="local")
    assert np.argmax(result["payoffs"], axis=0)[2] == 2  # so it looks stable on average
    assert [0, 0, 1] not in result["equilibria"]
    assert (2, 2) in pure(result, "fails")
    assert (2, 1) in pure(result, "open") | pure(result, "holds")

    def small(seed, factor):
        changes = {
            "auction.cdma.*.strategy": ENTRANTS[2],
            "auction.cdma.Small.strategy.factor": factor,
        }
        return bandmarket.run(UNLIKE, seed=seed, overrides=changes, runtime="local").profit["Small"]

    seeds = bandmarket.load_scenario(UNLIKE).seed + np.arange(3)
    gains = [small(seed, 0.7) - small(seed, 0.5) for seed in seeds.tolist()]
    (profile,) = (p for p in result["profiles"] if p["symmetric"] and p["seats"][0]["shares"][2])
    seat = profile["seats"][1]
    assert (seat["best_move"], round(seat["profit"])) == ("shading(factor=0.7)", 187)
    expected = stats.ttest_1samp(gains, 0).confidence_interval()
    assert (seat["gain"]["low"], seat["gain"]["high"]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("seed", range(12))
def test_the_equilibria_of_a_random_game_are_those_of_exhaustive_search(seed):
    table = np.random.default_rng(seed).integers(6, size=(3, 3, 3, 3)).astype(float)
    gains = {
        lineup: max(
            table[moved(lineup, seat, other)][seat] - table[lineup][seat]
            for seat, other in product(range(3), repeat=2)
            if other != lineup[seat]
        )
        for lineup in product(range(3), repeat=3)
    }
    stable = {lineup for lineup, gain in gains.items() if gain < 0}
    tied = {lineup for lineup, gain in gains.items() if gain == 0}
    whole, searched = (game_of(table.__getitem__, 3, 3) for _ in range(2))
    whole.play(whole.every_lineup())
    result = checked(whole)
    assert (pure(result, "holds"), pure(result, "open")) == (stable, tied)
    assert len(result["equilibria"]) == sum(len(set(lineup)) == 1 for lineup in stable)
    searched.play([(strategy,) * 3 for strategy in range(3)])
    searched.search(27)
    found, undecided = (pure(checked(searched), verdict) for verdict in ("holds", "open"))
    assert found <= stable
    assert undecided <= tied
    assert bool(found | undecided) == bool(stable | tied)


def test_a_tie_in_every_seed_is_no_equilibrium():
    networks = [
        {"name": "A", "terminals": 60},
        {"name": "B", "terminals": 12, "profile": "residential"},
    ]
    auction = {"bands": 2, "method": "uniform-price", "cdma": networks}
    clock = {"rounds": 4, "round_minutes": 360, "value_minutes": 60}
    scenario = {"geography": {"count": 1}, "auction": auction, **clock}
    # Over 200 seeds, B gains by reducing its demand.
    result = bandmarket.tournament(scenario, ["truthful", "demand-reduction"], runtime="local")
    tied = [p for p in result["profiles"] if set(p["seats"][1]["gain"].values()) == {0}]
    assert {profile["seats"][1]["verdict"] for profile in tied} == {"open"}
    assert not pure(result, "holds")
    assert "tied in every seed" in Profiles(result).summary()


def test_the_search_finds_unlike_play_among_a_million_lineups_within_its_limit():
    wanted = np.arange(10) % 4

    def searched(limit):
        game = game_of(lambda own: (own == wanted) + 0.1 * np.mean(own), 10, 4, noise=0.01)
        game.play([(strategy,) * 10 for strategy in range(4)])
        game.search(limit)
        assert len(game.profits) <= 4 + limit
        return checked(game)

    assert pure(searched(100), "holds") == {tuple(wanted)}
    cut_short = searched(20)
    assert not pure(cut_short, "holds")
    assert cut_short["lineups"]["unfinished"]


def test_matching_pennies_has_only_a_mixed_equilibrium_which_stays_open():
    table = np.array([[[3, 0], [0, 1]], [[0, 1], [1, 0]]], float)
    for noise in (0, 0.001):
        game = game_of(table.__getitem__, 2, 2, noise)
        game.play(game.every_lineup())
        best = checked(game)["profiles"][0]
        assert (best["verdict"], best["symmetric"]) == ("open", False)
        shares = np.array([seat["shares"] for seat in best["seats"]])
        assert shares == pytest.approx(np.array([[0.5, 0.5], [0.25, 0.75]]), abs=0.01)


@pytest.mark.parametrize(("seats", "expected"), [(2, "open"), (3, "fails")])
def test_a_mix_from_the_table_is_checked_in_the_whole_game(seats, expected):
    # Hawks and doves, where one other hawk is as bad as many.
    table = np.array([[-1.0, 2.0], [0.0, 1.0]])

    def profits(own):
        return [table[own[seat], np.delete(own, seat).min()] for seat in range(seats)]

    game = game_of(profits, seats, 2)
    game.play(game.every_lineup())
    even = [[0.5, 0.5]] * seats
    profiles = checked(game, table)["profiles"]
    verdicts = [p["verdict"] for p in profiles if [s["shares"] for s in p["seats"]] == even]
    assert verdicts == [expected]


def test_untried_seats_leave_a_profile_open_until_the_search_tries_them(tmp_path):
    def result(search_runs):
        alone = [{"name": f"N{n}", "islands": [f"I{n + 1}"], **NETWORK} for n in range(7)]
        changes = {"rounds": 4, "geography.count": 7, "auction.cdma": alone}
        options = {"seeds": 3, "search_runs": search_runs, "runtime": "local", "out": tmp_path}
        return bandmarket.tournament(UNLIKE, ENTRANTS[::2], overrides=changes, **options)

    partly, fully = result(2), result(3)
    assert (partly["equilibria"], fully["equilibria"]) == ([], [[0, 1]])
    assert fully["runs"] == partly["runs"] + 3
    assert Profiles(partly).rows()[0][2] == "open: 6 of 7 agents tried"
    assert "may have been missed" in Profiles(fully).summary()


def test_the_limit_on_runs_cannot_be_negative():
    with pytest.raises(InputError, match="--search-runs must be from 0"):
        bandmarket.tournament(UNLIKE, search_runs=-1, runtime="local")
