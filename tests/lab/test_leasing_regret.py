"""PNOs' and SNOs' regret, against whole runs in which they do otherwise."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

import bandmarket
from bandmarket.common.errors import InputError

STEADY = {"profile": "flat", "burstiness": 0}
ORDER = "from bandmarket import Demand\ndef order(seen, given: dict):\n return Demand(**given)\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(ORDER)


def market(pnos, snos, **more):
    """One round in one cell. A PNO is its price and its other settings."""
    pno = [
        {"name": f"P{n}", "strategy": {"name": "fixed", "price": price}, **STEADY, **own}
        for n, (price, own) in enumerate(pnos)
    ]
    sno = [{"name": f"S{n}", "sensing": "true-load", **STEADY, **own} for n, own in enumerate(snos)]
    leasing = {"band_types": ["B"], "pno": pno, "sno": sno, **more}
    return {"rounds": 1, "geography": {"count": 1}, "leasing": leasing}


def regrets(source, **options):
    return {agent["name"]: agent for agent in bandmarket.regret(source, **options)["operators"]}


def at_price(scenario, price):
    changes = {"leasing.pno.P0.strategy.price": price}
    return bandmarket.run(scenario, overrides=changes, runtime="local").profit["P0"]


def with_demand(scenario, demand):
    changes = {"leasing.sno.S0.strategy": {"name": "mine.py:order", "given": demand}}
    return bandmarket.run(scenario, overrides=changes, runtime="local").profit["S0"]


@pytest.mark.parametrize(
    ("sharing", "rule"), [("exclusive", "marginal"), ("reclaim", "max-profit")]
)
def test_no_price_earns_more_than_the_best(sharing, rule):
    buyers = [{"strategy": rule}, {"strategy": "random", "budget": 90, "load": 3}]
    scenario = market([(3, {}), (25, {"quality": 0.7, "channels": 24})], buyers, sharing=sharing)
    found = regrets(scenario)["P0"]
    (price,) = found["largest"]["better_prices"].values()
    best = found["profit"] + found["regret"]
    assert found["exact"]
    assert (at_price(scenario, 3), at_price(scenario, price)) == pytest.approx(
        (found["profit"], best)
    )
    assert max(at_price(scenario, p) for p in [*range(5, 100, 6), price + 1e-6]) <= best


def test_the_best_price_against_cheapest_buyers_is_just_under_the_rivals():
    found = regrets(market([(3, {"channels": 60}), (20, {"channels": 60})], [{}]))["P0"]
    assert found["largest"]["better_prices"] == {"I1, B": pytest.approx(20, abs=1.5e-6)}
    assert (found["exact"], found["unbounded"]) == (True, False)


def test_a_buyer_that_pays_anything_leaves_no_best_price(cli):
    bandmarket.run(market([(3, {})], [{"value_per_erlang": 70}]), runtime="local", out="run")
    found = regrets("run")["P0"]
    assert (found["exact"], found["unbounded"]) == (False, True)
    assert found["largest"]["better_prices"] == {"I1, B": 70}
    assert "would pay P0 any price" in cli("regret", "run").out


def test_a_search_that_is_cut_short_is_not_exact():
    scenario = market([(3, {})], [{"strategy": "max-profit"}])
    assert [own["exact"] for own in regrets(scenario).values()] == [True, True]
    assert [own["exact"] for own in regrets(scenario, trials=4).values()] == [False, False]


@pytest.mark.parametrize(("cheap", "dear"), [(10, 40), (25, 30), (2, 70)])
def test_the_best_demand_gets_the_best_of_all_purchases(cheap, dear):
    scenario = market([(cheap, {"quality": 0.4, "channels": 26}), (dear, {})], [{}])
    bandmarket.run(scenario, runtime="local", out="run")
    stock = bandmarket.open_run("run").table("offers")["available"].to_pylist()
    lost = [1.0]
    for channels in range(1, 40):
        lost.append(8 * lost[-1] / (channels + 8 * lost[-1]))

    def profit(poor, good):
        worth = (poor * np.expm1(-0.4) / np.expm1(-1) + good) / max(poor + good, 1)
        carried = 8 * (1 - lost[4] + worth * (lost[4] - lost[4 + poor + good]))
        return 80 * carried - cheap * poor - dear * good

    best = max(profit(*bought) for bought in product(*(range(units + 1) for units in stock)))
    found = regrets("run")["S0"]
    assert found["exact"]
    assert found["profit"] + found["regret"] == pytest.approx(best, abs=1e-4)
    assert with_demand(scenario, found["largest"]["better_demands"]["I1, B"]) == pytest.approx(best)


@pytest.mark.parametrize(("sellers", "exact"), [(1, True), (2, False)])
def test_a_better_demand_under_reclaim_earns_what_is_said(sellers, exact):
    scenario = market([(30, {"channels": 40}), (35, {})][:sellers], [{}, {}], sharing="reclaim")
    # S1 is also the first agent of the run, so agents' numbers are not in the order of the seats.
    scenario["auction"] = {"cdma": [{"name": "S1"}]}
    found = regrets(scenario, market="leasing")["S0"]
    best = with_demand(scenario, found["largest"]["better_demands"]["I1, B"])
    assert (found["profit"] + found["regret"], found["exact"]) == (pytest.approx(best), exact)
    assert max(with_demand(scenario, {"channels": n}) for n in range(12)) <= best + 1e-6


def test_marginal_buying_at_the_true_load_leaves_no_regret():
    buyers = [{"strategy": "marginal"}, {"strategy": "max-profit", "budget": 50}]
    found = regrets(market([(20, {"quality": 0.6}), (35, {})], buyers))
    assert (found["S0"]["regret"], found["S0"]["exact"]) == (pytest.approx(0, abs=1e-5), True)
    assert found["S1"]["regret"] > 1
    assert (found["P0"]["exact"], found["S1"]["exact"]) == (False, False)  # because of S1's budget


def test_profits_under_a_daily_profile_are_the_runs_own():
    changes = {"rounds": 3, "round_minutes": 240, "start_hour": 8, "geography.count": 3}
    summary = bandmarket.run("leasing", overrides=changes, runtime="local", out="run")
    result = bandmarket.regret("run", samples=3, trials=4)
    assert (result["method"], result["agents"], result["rounds"]) == (None, [], [0, 1, 2])
    assert {o["name"]: 3 * o["profit"] for o in result["operators"]} == pytest.approx(
        summary.profit
    )


def test_a_stored_priority_runs_only_when_it_is_named(caplog):
    Path("rule.py").write_text("def first(sale):\n open('ran', 'w').close()\n return sale.required")
    scenario = market([(30, {})], [{}, {"load": 9}], priority="rule.py:first")
    summary = bandmarket.run(scenario, runtime="local", out="run")
    bandmarket.run(scenario | {"auction": {"cdma": [{"name": "C"}]}}, runtime="local", out="both")
    Path("ran").unlink()
    with pytest.raises(InputError, match=r"only if you name it: --priority .*rule\.py:first"):
        bandmarket.regret("run")
    assert regrets("both") == {}
    assert "PNOs and SNOs are left out" in caplog.text
    assert not Path("ran").exists()
    found = regrets("run", priority="rule.py:first", trials=40)
    assert {name: own["profit"] for name, own in found.items()} == pytest.approx(summary.profit)
    assert not any(own["exact"] for own in found.values())
    assert regrets(scenario, trials=40) == found


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("merit", {}, "there is neither"),
        ("leasing", {"method": "vcg"}, "--method is for the island auction"),
        ("two-islands", {"priority": "random"}, "--priority is for leasing"),
        ("two-islands", {"market": "leasing"}, "there is no leasing market"),
        ("city", {"market": "lease"}, "did you mean 'leasing'"),
    ],
)
def test_what_cannot_be_examined_is_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        bandmarket.regret(source, **options)
