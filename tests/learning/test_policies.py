"""A policy earns in a run exactly what it earned in the environment."""

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError, StrategyError
from tests.learning.playing import AFTERNOON, AWARD_FIRST, TRAINED, in_micro, play, policy_for
from tests.plug_ins.guide import edit

CITY = {
    "Office": "auction.cdma.Office",
    "CityTV": "auction.dvb.CityTV",
    "North": "leasing.pno.North",
    "Echo": "leasing.sno.Echo",
}
BUYERS = {f"buyer-{number}": "markets.licence.buyers.buyer" for number in (1, 2, 3)}


def assert_same_in_a_run(scenario, changes, fields, flat, market=None):
    env = bandmarket.parallel_env(
        scenario, controlled=list(fields), market=market, overrides=changes, flat=flat
    )
    policies = {agent: policy_for(env.action_space(agent), flat) for agent in fields}
    rewards, last_step = play(env, policies, seed=11)
    strategies = {
        f"{field}.strategy": bandmarket.as_strategy(policies[agent], flat=flat)
        for agent, field in fields.items()
    }
    summary = bandmarket.run(scenario, seed=11, overrides=changes | strategies, runtime="local")
    assert summary.digest == env.digest
    for agent in fields:
        assert in_micro(summary.profit[agent]) == in_micro(rewards[agent])
    assert any(map(any, rewards.values()))
    return summary, rewards, last_step


@pytest.mark.parametrize("flat", [False, True])
def test_in_every_role_of_the_city(flat):
    changes = AFTERNOON | {"round_minutes": 40}  # so that money is scaled both ways
    summary, *_ = assert_same_in_a_run("city", changes, CITY, flat)
    assert summary.rejections == 0


def test_in_the_station_auction():
    assert_same_in_a_run("stations", {"rounds": 2}, {"Birch": "stations.operators.Birch"}, True)


@pytest.mark.parametrize("flat", [False, True])
def test_in_a_users_market_whose_answers_have_no_range(guide, flat):
    assert_same_in_a_run("licence.yaml", {}, BUYERS, flat)


def test_in_a_users_market_whose_answer_is_a_table_and_whose_fields_come_late(guide):
    edit(
        "    value: float\n", "    value: float\n    late: float | None = None\n",
        "Seen(turn, self.value)", "Seen(turn, self.value, turn.round or None)",
        '"bid": decision', '"bid": min(decision[1, 0], 99)',
        "lambda seen: seen.value", "lambda seen: seen.value * seen.rng.random((2, 3))",
    )  # fmt: skip
    assert_same_in_a_run("licence.yaml", {}, BUYERS, flat=True)


def test_with_licences_for_terms_of_several_rounds():
    changes = {"rounds": 7, "start_hour": 15, "auction.term_rounds": 3, "auction.retuning_cost": 2}
    _, rewards, _ = assert_same_in_a_run("two-islands", changes, {"C2": "auction.cdma.C2"}, True)
    assert len(rewards["C2"]) == 3


@pytest.mark.parametrize("flat", [False, True])
def test_for_a_mobile_network_whose_places_change_with_the_seed(flat):
    changes = {"rounds": 3, "start_hour": 18, "auction.term_rounds": 2, "auction.nr.*.sites": 4}
    assert_same_in_a_run("town", changes, {"Blue": "auction.nr.Blue"}, flat)


def test_such_a_network_is_shown_each_islands_values_in_that_islands_row():
    changes = {"rounds": 1, "start_hour": 18, "auction.nr.*.sites": 4}
    env = bandmarket.gym_env("town", agent="Blue", overrides=changes)
    rows = []
    for seed in (1, 2):
        values = env.reset(seed=seed)[0]["values"]
        game = env._market._episode
        own, islands = game.seen_by("Blue"), game._plan.world.islands.names
        rows.append([islands.index(place) for place in own.places])
        assert values[rows[-1]].tolist() == np.float32(own.values).tolist()
        assert (values.shape, np.delete(values, rows[-1], 0).any()) == ((7, 6), False)
    assert rows[0] != rows[1]


def test_while_some_agents_have_no_decision():
    changes = AFTERNOON | {"rounds": 3, "auction.term_rounds": 2}
    assert_same_in_a_run("city", changes, CITY, flat=True)
    env = bandmarket.parallel_env(controlled=["Office", "North"], overrides=changes, flat=True)
    env.reset()
    seen, *_, infos = env.step({})
    assert infos == {"Office": {"idle": True}, "North": {}}
    assert seen["North"].any() > seen["Office"].any()


def test_in_a_market_that_follows_bidding(guide):
    changes = {"leasing.pno.South.channels": 30}
    fields = {"North": "leasing.pno.North", "Dart": "leasing.sno.Dart"}
    summary, *_ = assert_same_in_a_run("ascending.yaml", changes, fields, flat=True)
    assert summary.markets["ascending"]["revenue"] > 0


@pytest.mark.parametrize(("form", "flat"), [("cca", True), ("clock", False), ("smra", True)])
def test_in_an_award_until_it_closes(form, flat):
    fields = {name: f"award.bidders.{name}" for name in ("Amber", "Dawn")}
    changes = {"award.format": form, "award.increment": 0.4}
    summary, rewards, last = assert_same_in_a_run("award", changes, fields, flat)
    _, _, ended, cut_short, _ = last
    assert (ended["Amber"], cut_short["Amber"], summary.rejections) == (True, False, 0)
    assert len(rewards["Amber"]) > 3


@pytest.mark.parametrize("market", ["award", "auction"])
def test_in_either_market_when_an_auction_follows_an_award(market):
    kind = {"award": "award.bidders", "auction": "auction.cdma"}[market]
    fields = {name: f"{kind}.{name}" for name in ("C1", "C2")}
    summary, _, last = assert_same_in_a_run("two-islands", AWARD_FIRST, fields, True, market)
    assert summary.markets["award"]["revenue"] > 0
    assert (last[2]["C1"], last[3]["C1"]) == (market == "award", market == "auction")


def test_from_a_file_and_in_a_tournament(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trained.py").write_text(TRAINED)
    exec(TRAINED, names := {"__name__": "__main__"})
    policies = dict.fromkeys(["C1", "C2"], names["policy"])
    env = bandmarket.parallel_env("two-islands", overrides=AFTERNOON, flat=True)
    earned = [sum(play(env, policies, seed)[0][agent]) for seed in (2, 1) for agent in policies]
    changes = AFTERNOON | {"auction.cdma.*.strategy": "trained.py:strategy"}
    stored = bandmarket.run("two-islands", overrides=changes, runtime="local", out="run")
    assert stored.digest == env.digest
    result = bandmarket.tournament(
        "two-islands", ["trained.py:strategy", names["strategy"]],
        seats="cdma", seeds=2, search_runs=0, overrides=AFTERNOON, runtime="local",
    )  # fmt: skip
    assert np.ravel(result["payoffs"]) == pytest.approx([np.mean(earned)] * 4, rel=1e-12)
    assert {row["name"] for row in result["strategies"]} == {"trained.py:strategy", "policy"}


def test_mistakes_are_named():
    with pytest.raises(InputError, match="a policy is a function"):
        bandmarket.as_strategy({"weights": 1})
    changes = {"auction.cdma.C1.strategy": bandmarket.as_strategy(lambda seen: np.zeros(6))}
    with pytest.raises(StrategyError, match=r"shape \(2, 3\).* with flat=False"):
        bandmarket.run("two-islands", overrides=changes, runtime="local")
