import numpy as np
import pytest

from bandmarket.common.errors import StrategyError
from tests.leasing.markets import Played, scenario, summary

FIXED = {"strategy": {"name": "fixed", "price": 6.5}}
AMPLE = {"channels": 60}


def posted(tmp_path, pnos, agent="P1", **options):
    given = scenario(pnos, **options)
    offers = Played(given, tmp_path).rows("offers", agent=agent)
    return offers["price"].reshape(given["rounds"], -1)


@pytest.mark.parametrize(("coefficient", "price"), [(0.5, np.log(1 + 50 * 2 / 4) - 1), (2, 0.25)])
def test_the_papers_price_and_its_floor(tmp_path, coefficient, price):
    strategy = {"name": "paper", "gain": 50, "power": 2, "noise": 4, "minimum": 0.25}
    pno = {"shadowing_db": 0, "strategy": strategy | {"coefficient": coefficient}}
    assert posted(tmp_path, [pno], rounds=1) == pytest.approx(price)


def test_table_one_prices(tmp_path):
    prices = posted(tmp_path, [{"strategy": "uniform"}], islands=30)
    assert np.unique(prices).tolist() == [3, 4, 5, 6, 7, 8, 9]


def test_undercutting_stops_just_below_a_fixed_rival(tmp_path):
    prices = posted(tmp_path, [AMPLE | {"strategy": "undercutting"}, AMPLE | FIXED])
    assert prices[0] == pytest.approx(9)
    assert prices[1:] == pytest.approx(6.5 * 0.95)


def test_two_undercutters_fall_to_their_minimum(tmp_path):
    prices = posted(tmp_path, [AMPLE | {"strategy": "undercutting"}] * 2, rounds=30)
    assert prices[-1] == pytest.approx(3, abs=0.2)


def test_the_learner_finds_the_highest_price_that_still_sells(tmp_path):
    prices = posted(
        tmp_path, [AMPLE | {"strategy": "learning"}, AMPLE | FIXED], islands=20, rounds=25
    )
    assert (prices[-10:] == 6).mean() > 0.8


@pytest.mark.parametrize(
    ("islands", "rival", "snos", "best_price"),
    [
        # The rival takes every buyer at night, and runs out by day.
        (7, [{"channels": 24, "strategy": {"name": "fixed", "price": 4.5}}], [{}, {}], 9),
        (3, [], [{"strategy": "max-profit", "value_per_erlang": 20}], 6),
    ],
)
def test_under_a_daily_profile_the_learner_nears_the_best_fixed_price(
    islands, rival, snos, best_price
):
    def profit(strategy):
        pnos = [{"strategy": strategy}, *rival]
        given = scenario(pnos, snos, islands, rounds=192, seed=5, band_types=["b"])
        return summary(given).profit["P1"]

    at_random, best = profit("uniform"), profit({"name": "fixed", "price": best_price})
    assert best > at_random
    assert profit("learning") - at_random > 0.75 * (best - at_random)


def test_a_lone_undercutter_does_not_undercut_itself_in_short_rounds(tmp_path):
    given = scenario([AMPLE | {"strategy": {"name": "undercutting", "start": 8}}])
    given |= {"round_minutes": 1, "value_minutes": 15}
    assert Played(given, tmp_path).rows("offers")["price"] == pytest.approx(8 / 15)


def test_the_forecast_is_nearer_the_true_load_than_the_estimate(tmp_path):
    def error(strategy):
        given = scenario([], [{"strategy": strategy}], islands=20, rounds=96, band_types=["b"])
        loads = Played(given, tmp_path / strategy).rows("loads")
        return np.mean((loads["expected_load"] - loads["load"]) ** 2) ** 0.5

    assert error("forecasting") < 0.75 * error("min-cost")


def day(strategy, **fields):
    given = scenario([{}, {}], [{"strategy": strategy, **fields}, {}], islands=20, rounds=96)
    return summary(given | {"start_hour": 0})


def test_forecasting_beats_the_papers_rules_and_random_comes_last():
    days = {name: day(name) for name in ("forecasting", "max-profit", "min-cost", "random")}
    ranking = sorted(days, key=lambda name: -days[name].profit["S1"])
    assert (ranking[0], ranking[-1]) == ("forecasting", "random")
    blocking = {name: each.markets["leasing"]["blocking"]["S1"] for name, each in days.items()}
    assert blocking["forecasting"] < blocking["min-cost"]


@pytest.mark.parametrize(("rule", "channels"), [("min-cost", 11), ("max-profit", 3), ("random", 3)])
def test_only_min_cost_ignores_the_budget(tmp_path, rule, channels):
    sno = {"strategy": rule, "budget": 20, "profile": "flat", "burstiness": 0}
    given = scenario([AMPLE | FIXED], [sno | {"sensing": "true-load"}], rounds=1)
    assert set(Played(given, tmp_path).rows("leases")["channels"]) == {channels}


def test_max_profit_buys_nothing_at_a_loss():
    sno = {"strategy": "max-profit", "selling_price": 10}
    assert summary(scenario([FIXED], [sno])).revenue == 0
    assert summary(scenario([FIXED], [sno | {"selling_price": 10.5}])).revenue > 0


def own(tmp_path, answer):
    path = tmp_path / "own.py"
    path.write_text(
        "from bandmarket.agents.leasing.buying import Demand\n"
        "from bandmarket.agents.leasing.pricing import Offer\n"
        f"def decide(seen):\n    return {answer}\n"
    )
    return {"strategy": f"{path}:decide"}


@pytest.mark.parametrize(
    ("side", "answer", "table", "column", "values"),
    [
        ("pno", "[2, 4.5]", "offers", "price", {2, 4.5}),
        ("pno", "Offer(1, available=seen.channels)", "offers", "available", {30}),
        ("pno", "Offer(1, quality=0.25)", "leases", "quality_ppm", {250_000}),
        ("sno", "2", "leases", "channels", {2}),
        ("sno", "Demand(load=10)", "demands", "required", {14}),
        ("sno", "Demand(rule='random', budget=[7, float('inf')])", "demands", "budget", {7, 1e9}),
    ],
)
def test_a_users_answer_reaches_the_broker(tmp_path, side, answer, table, column, values):
    played = Played(scenario(**{side: [own(tmp_path, answer)]}, rounds=2), tmp_path)
    assert set(played.rows(table)[column]) == values


@pytest.mark.parametrize(
    ("side", "answer", "message"),
    [
        ("pno", "None", "prices must be numbers"),
        ("pno", "[1, 2, 3]", r"shape \(3, 2\)"),
        ("pno", "Offer(1, available=31)", "more channels than it holds"),
        ("pno", "Offer(1, quality=2)", "quality above its own"),
        ("pno", "seen.spare.fill(9)", "read-only"),
        ("sno", "None", "must return a Demand"),
        ("sno", "1.5", "whole numbers"),
        ("sno", "float('nan')", "whole numbers"),
        ("sno", "Demand(rule='min_cost')", "did you mean 'min-cost'"),
        ("sno", "Demand(load=-1)", "load must be between"),
    ],
)
def test_a_malformed_answer_is_explained(tmp_path, side, answer, message):
    with pytest.raises(StrategyError, match=message):
        summary(scenario(**{side: [own(tmp_path, answer)]}))


@pytest.mark.parametrize("side", ["pno", "sno"])
@pytest.mark.parametrize("answer", ["3 // (seen.round != 1)", "-3 if seen.round == 1 else 3"])
def test_a_failed_or_refused_round_is_only_a_round_without_trade(tmp_path, side, answer):
    given = scenario(**{side: [own(tmp_path, answer)]}) | {"faults": {"policy": "sit-out"}}
    assert set(Played(given, tmp_path).rows("leases")["round"]) == {0, 2, 3}
