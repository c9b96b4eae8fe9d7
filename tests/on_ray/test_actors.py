"""Real Ray gives what one process gives."""

import logging
import os

import pytest

import bandmarket
from bandmarket import StrategyError
from bandmarket.common.spread import in_process
from tests.award.towns import cdma_town
from tests.learning.playing import AFTERNOON, TRAINED, in_micro, play
from tests.plug_ins.guide import STATEFUL, edit, write_guide_files
from tests.zones.stalls import stalls
from tests.zones.towns import assert_same_tables, figures, town

pytestmark = pytest.mark.usefixtures("shared_ray")


@pytest.mark.parametrize(("example", "actors"), [("five-markets", 3), ("interfering-cells", 1)])
def test_one_digest_on_ray_and_locally(example, actors, tmp_path):
    changes = {"rounds": 10, "start_hour": 15}
    on_ray = bandmarket.run(example, overrides=changes, actors=actors, out=tmp_path)
    here = bandmarket.run(example, overrides=changes, runtime="local")
    assert (on_ray.digest, on_ray.markets, on_ray.actors) == (here.digest, here.markets, actors)
    assert bandmarket.audit(tmp_path).ok


@pytest.mark.kills
def test_a_plug_in_is_shipped_has_its_home_and_survives_its_actor(tmp_path):
    (tmp_path / "helper.py").write_text("STEP = 0.05")
    (tmp_path / "mine.py").write_text(f"""
import os, pathlib
from helper import STEP
if os.getpid() == {os.getpid()} and pathlib.Path(__file__).with_name("vanish").exists():
    pathlib.Path(__file__).unlink()
    pathlib.Path(__file__).with_name("helper.py").unlink()

class Bid:
    def __init__(self):
        self.factor = 1.0
    def __call__(self, seen):
        assert os.environ["HOME"] == {os.environ["HOME"]!r}
        doom = pathlib.Path({str(tmp_path / "doom")!r})
        if seen.round == 5 and doom.exists():
            doom.unlink()
            os.kill(os.getpid(), 9)
        self.factor -= STEP
        return self.factor * seen.values
""")
    changes = {"rounds": 9, "start_hour": 12, "faults.commit_s": 0}
    changes["auction.cdma.C1.strategy"] = f"{tmp_path}/mine.py:Bid"
    here = bandmarket.run("two-islands", overrides=changes, runtime="local")
    (tmp_path / "doom").touch()
    (tmp_path / "vanish").touch()
    on_ray = bandmarket.run("two-islands", overrides=changes, actors=1, out=tmp_path / "run")
    assert (on_ray.digest, on_ray.recoveries) == (here.digest, 1)
    assert not (tmp_path / "mine.py").exists()
    assert bandmarket.audit(tmp_path / "run").ok


@pytest.mark.kills
def test_an_award_and_its_later_market_keep_their_digest_through_a_kill_in_the_bidding(tmp_path):
    (tmp_path / "mine.py").write_text(f"""
import os, pathlib
def bid(seen):
    doom = pathlib.Path({str(tmp_path / "doom")!r})
    if seen.round == 3 and doom.exists():
        doom.unlink()
        os.kill(os.getpid(), 9)
    return seen.sincere()
""")
    town = cdma_town(format="cca", strategy=f"{tmp_path}/mine.py:bid") | {"faults": {"commit_s": 0}}
    here = bandmarket.run(town, runtime="local")
    (tmp_path / "doom").touch()
    on_ray = bandmarket.run(town, actors=2, out=tmp_path / "run")
    assert (on_ray.digest, on_ray.markets, on_ray.recoveries) == (here.digest, here.markets, 1)
    assert bandmarket.audit(tmp_path / "run").ok


@pytest.mark.kills
def test_a_hang_stops_the_run_and_is_sat_out_on_resuming_even_if_it_ignores_its_deadline(tmp_path):
    (tmp_path / "mine.py").write_text("""
import signal, time
def bid(seen):
    if seen.round == 2:
        time.sleep(600)
    if seen.round == 4:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        time.sleep(600)
    return seen.values
""")
    changes = {"rounds": 6, "faults.deadline_s": 0.5, "faults.commit_s": 0}
    changes["auction.cdma.C1.strategy"] = f"{tmp_path}/mine.py:bid"
    with pytest.raises(StrategyError, match=r"(?s)C1 failed in round 2: .*mine\.py, line 5"):
        bandmarket.run("two-islands", overrides=changes, actors=1, out=tmp_path / "run")
    bandmarket.resume(tmp_path / "run", actors=1, overrides={"faults.policy": "sit-out"})
    run = bandmarket.open_run(tmp_path / "run")
    assert (run.complete, run.table("faults")["round"].to_pylist()) == (True, [2, 4])


@pytest.mark.kills
def test_a_sweep_as_tasks_records_a_case_that_kills_its_process(tmp_path):
    (tmp_path / "mine.py").write_text("import os\ndef bid(seen):\n os._exit(1)")
    grid = {"auction.cdma.C1.strategy": ["truthful", "shading"]}
    options = {"seeds": 1, "overrides": {"rounds": 4, "start_hour": 12}}
    here = bandmarket.sweep("two-islands", grid, runtime="local", **options)
    grid["auction.cdma.C1.strategy"].append(f"{tmp_path}/mine.py:bid")
    on_ray = bandmarket.sweep("two-islands", grid, **options)
    assert on_ray["rows"][:2] == here["rows"]
    assert "process died" in on_ray["rows"][2]["error"]


def test_heavy_clearing_on_workers_gives_the_same_outcome():
    from bandmarket.markets.island_auction import rules
    from bandmarket.runtime.ray_workers import RaySpread
    from benchmarks.interfering_cells import contested_map

    handed_out = []

    def spread(work, shared, pieces):
        handed_out.append(len(pieces))
        return RaySpread(cpus=2)(work, shared, pieces)

    auction_map, bids = contested_map(30, 300, seed=0)
    here, there = (
        rules.clear(auction_map, bids, "vcg", work_limit=0.05, spread=how)
        for how in (in_process, spread)
    )
    assert max(handed_out) > 1
    assert (here.held == there.held).all()
    assert here.charges.tolist() == there.charges.tolist()


def test_all_markets_and_a_users_own_with_its_rules_conform_on_ray(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_guide_files(tmp_path)
    handed_out = "price = sum(spread(halved, price, [0, 1]))\n        sale = {"
    edit(
        *STATEFUL, "class Settings", "def halved(price, _):\n    return price // 2\nclass Settings"
    )
    edit("sale = {", handed_out)
    changes = {
        "start_hour": 17,
        "markets.licence": {"use": "licence.py:Licence", "buyers": [{"name": "B", "count": 3}]},
        "auction.method": "rules.py:halfway",
        "leasing.priority": "priority.py:smallest_first",
    }
    result = bandmarket.check_market("five-markets", rounds=3, overrides=changes)
    assert [check for check in result["checks"] if not check["passed"]] == []
    assert (len(result["markets"]), result["checks"][-1]["check"]) == (6, "is the same on Ray")


def test_the_check_on_ray_can_fail(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_guide_files(tmp_path)
    edit("(0, 10)", f"(0, 10 + (__import__('os').getpid() == {os.getpid()}))")
    checks = bandmarket.check_market("licence.yaml", rounds=3)["checks"]
    assert [check["check"] for check in checks if not check["passed"]] == ["is the same on Ray"]


def test_what_a_strategy_prints_and_reads_on_ray_comes_back(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "factor.txt").write_text("0.5")
    (tmp_path / "mine.py").write_text("""
import warnings
def bid(seen):
    print("\\n".join(f"line {n} of round {seen.round}" for n in range(150)))
    warnings.warn("careful")
    assert seen.round < 2
    return float(open("factor.txt").read()) * seen.values
""")
    changes = {"auction.cdma.C1.strategy": "mine.py:bid"}
    with pytest.raises(StrategyError):
        bandmarket.run("two-islands", overrides=changes, actors=1, out="run")
    shown, log = capsys.readouterr().err, (tmp_path / "run/log.txt").read_text()
    assert ("UserWarning: careful" in shown, len(shown.splitlines())) == (True, 201)
    assert "line 149 of round 2" in log
    (tmp_path / "factor.txt").write_text("0.6")
    with pytest.raises(bandmarket.InputError, match=r"factor\.txt changed"):
        bandmarket.resume("run")


def test_a_warning_in_an_actor_is_given_once_by_the_driver(caplog):
    def bid(seen):
        logging.getLogger("bandmarket").warning("%s has doubts", seen.agent)
        return seen.values

    bandmarket.run("two-islands", rounds=3, overrides={"auction.cdma.C1.strategy": bid}, actors=1)
    assert caplog.messages.count("C1 has doubts") == 1


@pytest.mark.kills
def test_zones_and_a_users_market_survive_the_loss_of_a_zones_broker(tmp_path, monkeypatch):
    # With a zone for each CPU, some agents are in their zone's process.
    monkeypatch.setattr("bandmarket.runtime.placement.usable_cpus", lambda: 2)
    doom = f"""
        if round_number == 3 and os.path.exists(doom := {str(tmp_path / "doom")!r}):
            os.remove(doom)
            os.kill(os.getpid(), 9)
        rows, prices ="""
    own = stalls(tmp_path, "\n        rows, prices =", "\n        import os" + doom)
    scenario = town(tmp_path) | {"markets": own["markets"]}
    here = bandmarket.run(scenario, runtime="local", out=tmp_path / "here")
    (tmp_path / "doom").touch()
    there = bandmarket.run(scenario, zones=2, out=tmp_path / "there")
    assert (there.zones, there.recoveries > 0, figures(there)) == (2, True, figures(here))
    assert there.actors > 2 * 2
    assert 0 < there.costs["serial_cpu_s"] < there.costs["cpu_s"]
    assert_same_tables(here.path, there.path)


def test_a_policy_earns_what_it_earned_in_the_environment(tmp_path):
    (tmp_path / "trained.py").write_text(TRAINED)
    exec(TRAINED, names := {"__name__": "__main__"})
    env = bandmarket.parallel_env("two-islands", overrides=AFTERNOON, flat=True)
    rewards, _ = play(env, dict.fromkeys(["C1", "C2"], names["policy"]), seed=1)
    changes = AFTERNOON | {
        "auction.cdma.C1.strategy": f"{tmp_path}/trained.py:strategy",
        "auction.cdma.C2.strategy": names["strategy"],
    }
    summary = bandmarket.run("two-islands", overrides=changes, actors=1)
    assert summary.digest == env.digest
    assert in_micro(summary.profit["C2"]) == in_micro(rewards["C2"]) > 0
