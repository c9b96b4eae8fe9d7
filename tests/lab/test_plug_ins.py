"""Users' own strategies."""

import sys
from textwrap import dedent

import pytest

import bandmarket
from bandmarket import InputError, StrategyError


@pytest.fixture
def plug_in(tmp_path):
    def write(source, name="mine.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(dedent(source).lstrip())
        return f"{tmp_path / name}:bid"

    return write


def play(strategy, out=None, **changes):
    overrides = {"auction.cdma.C1.strategy": strategy, "start_hour": 10, "faults": changes}
    return bandmarket.run("two-islands", rounds=5, overrides=overrides, runtime="local", out=out)


HALF = {"name": "shading", "factor": 0.5}


def test_a_function_gets_typed_parameters(plug_in):
    name = plug_in("def bid(seen, copy: float, json=2):\n return seen.values * copy / json")
    assert play({"name": name, "copy": "1"}).digest == play(HALF).digest
    with pytest.raises(InputError, match="copy: this field is required"):
        play(name)
    with pytest.raises(InputError, match="copy: Input should be a valid number"):
        play({"name": name, "copy": "lots"})


def test_a_dataclass_with_a_neighbouring_module_that_is_read_again_when_edited(plug_in):
    name = plug_in("""
        from __future__ import annotations
        from dataclasses import dataclass
        from bandmarket import BidObservation
        from my_constants import SHARE

        @dataclass
        class bid:
            extra: float = 0.0
            def __call__(self, seen: BidObservation):
                return (SHARE + self.extra) * seen.values
    """)
    plug_in("SHARE = 1.0", "my_constants.py")
    assert play(name).digest == play("truthful").digest
    plug_in("SHARE = 0.25", "my_constants.py")
    assert play({"name": name, "extra": 0.25}).digest == play(HALF).digest


def test_neighbouring_modules_of_one_name_are_never_mixed_up(plug_in):
    source = "from numbers_of_mine import SHARE\ndef bid(seen):\n return SHARE * seen.values"
    one, other = plug_in(source, "one/mine.py"), plug_in(source, "other/mine.py")
    plug_in("SHARE = 1.0", "one/numbers_of_mine.py")
    plug_in("SHARE = 0.5", "other/numbers_of_mine.py")
    assert [play(one).digest, play(other).digest] == [play("truthful").digest, play(HALF).digest]
    both = {"auction.cdma.C1.strategy": one, "auction.cdma.C2.strategy": other}
    with pytest.raises(InputError, match="have one name"):
        bandmarket.load_scenario("two-islands", both)


def test_a_module_and_an_entry_point(plug_in, tmp_path, monkeypatch, cli):
    plug_in("", "my_lab/__init__.py")
    plug_in("SHARE = 0.5", "my_lab/numbers.py")
    plug_in(
        'from .numbers import SHARE\ndef bid(seen):\n "Half."\n return SHARE * seen.values',
        "my_lab/bids.py",
    )
    plug_in("Name: my-lab\nVersion: 1\n", "my_lab-1.dist-info/METADATA")
    plug_in(
        "[bandmarket.strategies]\nhalf = my_lab.bids:bid\n", "my_lab-1.dist-info/entry_points.txt"
    )
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    assert play("my_lab.bids:bid").digest == play("half").digest == play(HALF).digest
    assert cli("strategies", "--json").json["strategies"][-1]["description"] == "Half."


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def bid(seen:\n", r"cannot load .*mine.py: SyntaxError"),
        ("x = 1\nimport no_such_library", r"mine.py, line 2: import no_such_library"),
        ("def bids(seen): pass", "did you mean 'bids'"),
        ("bid = 3", "must be a function"),
        ("def bid(): pass", "first argument"),
        ("import bandmarket\ndef bid(seen: bandmarket.BuyObservation): pass", "a bidder is given"),
    ],
)
def test_what_cannot_play_is_found_before_round_one(plug_in, source, message):
    with pytest.raises(InputError, match=message):
        play(plug_in(source))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 / 0", r"ZeroDivisionError: division by zero\n.*mine.py, line 4: 1 / 0"),
        ("seen.values[0] = 1", "read-only"),
        ("seen.values = 1", "cannot assign"),
        ("raise SystemExit", "SystemExit"),
        ("time.sleep(60)", r"no answer within faults.deadline_s, 0.5 s\n.*line 4"),
        ("return None", "bids must be numbers, not None"),
        ("return [1, 2]", r"shape \(2, 3\)"),
    ],
)
def test_a_failure_names_agent_round_and_line_or_is_sat_out(plug_in, tmp_path, line, message):
    name = plug_in(
        f"import time\ndef bid(seen):\n if seen.round == 3:\n  {line}\n return seen.values"
    )
    with pytest.raises(StrategyError, match=f"of C1 failed in round 3: .*{message}"):
        play(name, deadline_s=0.5)
    sat_out = play(name, tmp_path / "run", deadline_s=0.5, policy="sit-out")
    faults = bandmarket.open_run(tmp_path / "run").table("faults").to_pylist()
    assert [(fault["round"], fault["agent"]) for fault in faults] == [(3, "C1")]
    absent = plug_in("def bid(seen):\n return seen.values * (seen.round != 3)", "absent.py")
    assert sat_out.digest == play(absent).digest


def test_a_mended_strategy_resumes(plug_in, tmp_path):
    name = plug_in("def bid(seen):\n assert seen.round < 3\n return seen.values")
    with pytest.raises(StrategyError):
        play(name, tmp_path / "run")
    plug_in("def bid(seen):\n return seen.values")
    with pytest.raises(InputError, match=r"mine\.py changed"):
        bandmarket.resume(tmp_path / "run", runtime="local")
    resumed = bandmarket.resume(tmp_path / "run", runtime="local", allow_changed=True)
    assert resumed.digest == play("truthful").digest


def test_a_strategy_sees_its_own_last_outcome(plug_in, tmp_path, cli):
    name = plug_in("""
        def bid(seen):
            print(seen.last_won.sum(), seen.last_paid.sum(), seen.last_profit.sum())
            return seen.values
    """)
    result = cli(
        "run", "two-islands", "--runtime=local", "--rounds=2", "--set=start_hour=11", "--json",
        f"--set=auction.cdma.C1.strategy={name}", "--no-report",
    )  # fmt: skip
    run = bandmarket.open_run(result.json["path"])
    awards, service = (
        run.table(t).to_pandas().query("round == 0 and agent == 'C1'")
        for t in ("awards", "service")
    )
    paid = awards.charge_micro.sum() / 1e6
    expected = [awards.bands.map(len).sum(), paid, service.value_micro.sum() / 1e6 - paid]
    assert paid > 0
    assert [float(n) for n in result.err.split()] == pytest.approx([0, 0, 0, *expected])


@pytest.mark.parametrize(
    ("source", "failed"),
    [
        (
            "def bid(s):\n s.memory[s.round] = 1\n return s.values / len(s.memory)",
            None,
        ),
        ("def bid(s):\n return s.spare * 0 + 4", None),
        ("def bid(s):\n return s.values[:, ::-1]", "has no order rejected"),
        ("import random\ndef bid(s):\n return random.random() * s.values", "repeats itself"),
        ("def bid(s):\n s.memory['f'] = open\n return s.values", "keeps a state that can be saved"),
        (
            "n = []\ndef bid(s):\n n.append(1)\n return s.values / len(n)",
            "goes on alike from a checkpoint",
        ),
        ("def bid(s):\n return s.value", "answers every round, in time and in form"),
    ],
)
def test_conformance(plug_in, cli, source, failed):
    result = cli("strategies", plug_in(source), "--json")
    faults = [check["check"] for check in result.json["checks"] if not check["passed"]]
    assert (result.status, faults) == ((1, [failed]) if failed else (0, []))
