"""Sweeps and scaling tests."""

import pandas as pd
import pytest

import bandmarket
from bandmarket.lab.scaling_point import generated_market
from bandmarket.results.batch import PHASES

SWEEP = ("sweep", "two-islands", "--runtime=local", "--rounds=4", "--set=start_hour=12", "--json")


def test_a_sweep_shares_random_numbers_survives_a_failure_and_does_only_what_is_missing(cli):
    first = cli(*SWEEP, "--grid", "auction.bands=2,0,4", "--seeds", 2).json
    assert (first["ran"], first["reused"], first["failed"]) == (4, 0, 2)
    table = pd.read_csv(f"{first['path']}/sweep.csv")
    assert table.status.tolist() == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert "auction.bands" in table.error[2]
    sound = table[table.status == "ok"]
    assert sound.groupby("seed").terminals_auction.nunique().tolist() == [1, 1]
    assert sound.terminals_auction.nunique() == 2
    changes = {"auction.bands": 4, "start_hour": 12}
    alone = bandmarket.run("two-islands", rounds=4, seed=2, overrides=changes, runtime="local")
    assert (table.digest[5], table.profit_C1[5]) == (alone.digest, alone.profit["C1"])

    wider = cli(*SWEEP, "--grid", "auction.bands=2,4,5", "--seeds", 2).json
    assert (wider["ran"], wider["reused"]) == (2, 4)
    assert wider["rows"][0] == first["rows"][0]


def test_a_sweep_runs_again_what_an_edited_strategy_played(cli, tmp_path):
    grid = ("--grid", "auction.cdma.C1.strategy=truthful,mine.py:bid")
    (tmp_path / "mine.py").write_text("def bid(seen):\n return 1 / 0")
    assert "line 2" in cli(*SWEEP, *grid).json["rows"][1]["error"]
    for factor in (1, 0.5):
        (tmp_path / "mine.py").write_text(f"def bid(seen):\n return {factor} * seen.values")
        result = cli(*SWEEP, *grid).json
        assert (result["ran"], result["failed"]) == (1, 0)
        assert (result["rows"][0]["digest"] == result["rows"][1]["digest"]) == (factor == 1)


def test_a_misspelt_grid_key_is_bad_input(cli):
    result = cli(*SWEEP, "--grid", "auction.bnds=2,3")
    assert (result.status, "did you mean 'bands'" in result.err) == (2, True)


def test_the_default_tournament_and_one_between_sellers(cli):
    quick = ("--runtime=local", "--rounds=2", "--seeds=2", "--set=start_hour=12")
    result = cli("tournament", "two-islands", *quick, "--json").json
    assert len(result["strategies"]) == 4
    assert all(s["low"] <= s["profit"] <= s["high"] for s in result["strategies"])
    printed = cli(
        "tournament", *quick, "--strategy=paper", "--strategy={name: fixed, price: 4}"
    ).out
    assert "pno agents" in printed
    assert "fixed(price=4)" in printed


def test_scale_accounts_for_a_round(cli):
    result = cli(
        "scale", "--runtime=local", "--islands=200", "--terminals=1e4", "--rounds=5", "--json"
    )
    (point,) = result.json["points"]
    assert point["terminals_per_s"] * point["round_s"] == pytest.approx(10_000, rel=0.03)
    assert sum(point[f"{phase}_s"] for phase in PHASES) <= point["round_s"]
    assert min(point[key] for key in ("sensing_s", "clearing_s", "storing_s", "peak_mb")) > 0
    assert 5 < point["messages"] <= 10
    assert point["serial_share"] == 1
    assert cli("scale", "--islands=ten").status == 2


@pytest.mark.parametrize(("islands", "agents"), [(50, 1), (50, 4), (50, 10), (3, 100)])
def test_generated_markets_have_the_size_asked_for(islands, agents):
    summary = bandmarket.run(generated_market(islands, 20_000, agents), rounds=1, runtime="local")
    assert summary.agents == agents + 1
    assert summary.markets["auction"]["terminals"] == pytest.approx(20_000, rel=0.03)
