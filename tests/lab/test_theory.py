"""What auction theory predicts shows up in runs."""

import numpy as np
import pytest
from scipy import stats

import bandmarket
from bandmarket.agents.strategies.bidding import ROLE
from bandmarket.lab.games import replicator, symmetric_mixes
from bandmarket.lab.statistics import interval

BUSY = {"auction.cdma.*.profile": "flat", "auction.dvb": [], "rounds": 20}


def tournament(method, strategies, seeds=4, **changes):
    overrides = {**BUSY, "auction.method": method, **changes}
    return bandmarket.tournament(
        "two-islands", strategies, seeds=seeds, overrides=overrides, runtime="local"
    )


def test_truthful_is_never_beaten_under_vcg():
    entrants = [*ROLE.built_in, {"name": "shading", "factor": 1.3}]
    changes = {"auction.dvb": [{"name": "D1", "profile": "flat"}], "rounds": 6}
    result = tournament("vcg", entrants, seeds=2, **changes)
    # Against rivals who react, or who collude once it joins them, a bid is not a lone deviation.
    fixed = [
        n for n, name in enumerate(entrants) if name not in ("budget-pacing", "bandit", "ring")
    ]
    payoffs = np.array(result["payoffs"])[:, fixed]
    assert (payoffs[0] >= payoffs - 1e-4).all()
    assert (payoffs[0] > payoffs + 0.01).any()
    (honest,) = (p for p in result["profiles"] if all(s["shares"][0] == 1 for s in p["seats"]))
    assert honest["verdict"] != "fails"
    assert all(seat["gain"]["mean"] <= 1e-4 for seat in honest["seats"])


def test_shading_pays_under_pay_as_bid():
    result = tournament("pay-as-bid", ["truthful", "shading"])
    assert result["differences"][0]["low"] > 0
    assert result["equilibria"] == [[0, 1]]
    assert result["replicator"]["shares"][-1][1] > 0.99


def test_demand_reduction_pays_under_uniform_price():
    entrants = ["truthful", {"name": "demand-reduction", "decay": 0.5}]
    result = tournament("uniform-price", entrants, **{"auction.bands": 6})
    assert result["differences"][0]["low"] > 0
    assert result["strategies"][1]["revenue_effect"]["high"] < 0


def test_a_tournament_reports_what_single_runs_give():
    result = tournament("pay-as-bid", ["truthful", "shading"], seeds=3)

    def profit(seed, seat, rival, field):
        changes = {
            f"auction.cdma.{seat}.strategy": "shading",
            f"auction.cdma.{rival}.strategy": field,
        }
        overrides = {**BUSY, "auction.method": "pay-as-bid", **changes}
        return bandmarket.run(
            "two-islands", seed=seed, overrides=overrides, runtime="local"
        ).profit[seat]

    seats = [("C1", "C2"), ("C2", "C1")]
    by_seed = [
        np.mean([profit(seed, *pair, field) for pair in seats for field in ("truthful", "shading")])
        for seed in (1, 2, 3)
    ]
    shading = result["strategies"][1]
    expected = stats.ttest_1samp(by_seed, 0).confidence_interval()
    assert (shading["low"], shading["high"]) == pytest.approx(tuple(expected))


def test_hawks_and_doves_mix():
    (mix,) = symmetric_mixes(np.array([[-1.0, 2.0], [0.0, 1.0]]))
    assert mix == pytest.approx([0.5, 0.5])
    shares = replicator(np.array([[-3.0, 2.0], [0.0, 1.0]]))["shares"]
    assert shares[-1] == pytest.approx([0.25, 0.75], abs=1e-3)


def test_one_sample_has_no_interval():
    assert interval([3.0]) == {"mean": 3.0, "low": None, "high": None}


@pytest.mark.parametrize(("method", "gain"), [("vickrey", 4), ("vcg", 0), ("pay-as-bid", 8)])
def test_regret_in_the_threshold_case(cli, cases, method, gain):
    # C1 needs to bid just over 2, and then pays 2.
    found = cli("regret", cases / "threshold.json", "--method", method, "--json").json
    regrets = {agent["name"]: agent["regret"] for agent in found["agents"]}
    assert regrets == pytest.approx({"C1": gain, "C2": gain, "D1": 0}, abs=1e-3)
    if gain:
        (bid,) = found["agents"][0]["largest"]["better_bids"]["W1"]
        lie = {"island_bids.0.bids": [bid]}
        paid = bandmarket.solve(cases / "threshold.json", method, overrides=lie)["payments"]["C1"]
        assert 10 - paid == pytest.approx(found["agents"][0]["profit"] + regrets["C1"])


def test_in_a_run_under_vcg_only_the_liar_has_regret(tmp_path):
    changes = {"auction.method": "vcg", "start_hour": 18, "rounds": 6}
    honest = bandmarket.run("two-islands", overrides=changes, runtime="local")
    changes["auction.cdma.C1.strategy"] = {"name": "shading", "factor": 0.05}
    lying = bandmarket.run("two-islands", overrides=changes, runtime="local", out=tmp_path)
    regrets = [agent["regret"] for agent in bandmarket.regret(tmp_path, samples=6)["agents"]]
    lost = (honest.profit["C1"] - lying.profit["C1"]) / 6
    assert lost > 0.1
    assert regrets == pytest.approx([lost, 0, 0], abs=1e-4)
