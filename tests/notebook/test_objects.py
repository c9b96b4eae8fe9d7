"""Functions, classes and instances in the place of names."""

import json
import pickle
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError, RunError, StrategyError
from bandmarket.common.user_code.objects import packed
from bandmarket.lab import strategy_check
from tests.notebook.cells import LEARNERS, SHADERS, Cells
from tests.plug_ins.guide import write_guide_files

KEY = "auction.cdma.*.strategy"
SHORT = {"start_hour": 10, "rounds": 6, "faults.commit_s": 0}
PAY_AS_BID = """
    def function(sale):
        return sale.value(sale.winners())
    class Rule:
        def __init__(self, share: float = 1.0):
            self.share = share
        def __call__(self, sale):
            return function(sale) * self.share
"""


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(strategy, key=KEY, **options):
    overrides = SHORT | {key: strategy}
    return bandmarket.run("two-islands", overrides=overrides, runtime="local", **options)


def sweep(values, key=KEY, **options):
    return bandmarket.sweep(
        "two-islands", {key: values}, overrides=SHORT, runtime="local", **options
    )


def interrupted(strategy, key=KEY):
    def stop(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        play(strategy, key, out="run", progress=stop)
    return stopped.value.__notes__[0]


def resume(**options):
    return bandmarket.resume("run", runtime="local", **options)


@cache
def shading():
    return play({"name": "shading", "factor": 0.8}).digest


@pytest.mark.parametrize("kind", Cells(SHADERS)["shaders"])
def test_each_kind_of_object_has_the_digest_of_the_built_in_strategy(kind):
    assert play(Cells(SHADERS)["shaders"][kind]).digest == shading() != play("truthful").digest


def test_an_object_has_the_same_name_in_a_new_kernel():
    def names(text):
        listed = Cells(text)["shaders"].values()
        return [str(packed(own)) for own in listed if callable(own)]

    assert names(SHADERS) == names("    # a comment moves every line\n" + SHADERS)
    assert [name.partition("@")[0] for name in names(SHADERS)[:7]] == [
        "function",
        "lambda: seen.values * 0.8",
        "lambda: seen.values * share (share=0.8)",
        "Shader",
        "Shader(share=0.8)",
        "Shader(share=0.8).bid",
        "scaled(share=0.8)",
    ]


def test_a_loaded_scenario_carries_its_objects_even_through_pickle():
    cells = Cells(SHADERS)
    scenario = bandmarket.load_scenario("two-islands", SHORT | {KEY: cells["function"]})
    cells["SHARE"] = 0.1
    for given in (scenario, pickle.loads(pickle.dumps(scenario)), scenario.model_dump()):
        assert bandmarket.run(given, runtime="local").digest == shading()
    with pytest.raises(InputError, match="only the name of a Python object"):
        bandmarket.run(json.loads(scenario.model_dump_json()), runtime="local")


def test_a_parameter_of_an_object_is_set_by_its_key():
    overrides = SHORT | {KEY: Cells(SHADERS)["scaled"], f"{KEY}.share": 0.8}
    assert bandmarket.run("two-islands", overrides=overrides, runtime="local").digest == shading()


@pytest.mark.parametrize("kind", ["instance", "closure", "globals"])
def test_each_agent_has_its_own_copy_and_resumes_with_it(kind):
    cells = Cells(LEARNERS)
    learner, expected = cells["learners"][kind], play(cells["stateless"]).digest
    assert play(learner).digest == expected
    assert "objects=[...]" in interrupted(learner)
    assert (cells["learners"]["instance"].rounds, cells["history"]) == (0, [])
    assert resume(objects=Cells(LEARNERS)["learners"].values()).digest == expected


def test_the_users_class_is_left_alone():
    cells = Cells("""
        class Counting:
            calls = 0
            def __call__(self, seen):
                Counting.calls += 1
                return seen.values
    """)
    method = cells["Counting"].__call__
    play(cells["Counting"]), play(cells["Counting"]())
    assert cells["Counting"].calls == 0
    assert cells["Counting"].__call__ is method


def test_a_stored_run_has_no_pickle_and_is_read_without_the_object(cli):
    cells = Cells(SHADERS)
    interrupted(cells["function"])
    files = [path.read_bytes() for path in Path("run").rglob("*") if path.is_file()]
    assert not any(b"cloudpickle" in content for content in files)
    assert bandmarket.audit("run", replay=True).ok
    assert bandmarket.open_run("run").rounds == 3
    assert cli("report", "run").status == 0
    refused = cli("resume", "run", "--runtime", "local")
    assert refused.status == 2
    assert "does not hold: function" in " ".join(refused.err.split())
    with pytest.raises(InputError, match="does not hold: function"):
        resume(objects=cells["Shader"])
    cells["SHARE"] = 0.5
    with pytest.raises(InputError, match=r"function@\w+ changed since the run began"):
        resume(objects=cells["function"])
    assert resume(objects=cells["function"], allow_changed=True).digest != shading()
    assert bandmarket.audit("run").ok
    assert resume().rounds == 6


def test_state_that_cannot_be_saved_stops_only_a_resumption():
    cells = Cells("""
        class Drawing:
            def __init__(self):
                self.rng = np.random.default_rng(1)
            def __call__(self, seen):
                return seen.values * self.rng.random()
    """)
    assert play(cells["Drawing"](), out="whole").rounds == 6
    interrupted(cells["Drawing"]())
    with pytest.raises(StrategyError, match="changed its attribute rng"):
        resume(objects=cells["Drawing"]())
    assert resume(objects=cells["Drawing"](), allow_changed=True).rounds == 6


@pytest.mark.parametrize(
    "edit",
    [
        "SHARE = 0.5",
        "TABLE[1] = 0.5",
        "def helper(): return 0.5",
        "Base.share = 0.5",
        "options['on'].add('half')",
        "def bid(seen): return seen.values / 2",
        "open('share.txt', 'w').write('0.5')",
        "open('late.py', 'w').write('SHARE = 0.5')",
        "early.SHARE = 0.5",
        "early.share.__defaults__ = (0.5,)",
    ],
)
def test_a_sweep_reuses_no_case_after_an_edit(edit, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("share.txt").write_text("1")
    Path("late.py").write_text("SHARE = 1")
    Path("early.py").write_text("SHARE = 1\ndef share(own=1): return own * SHARE")
    text = """
        import early
        SHARE, TABLE, options = 1, np.ones(2), {"on": {"a", "b"}}
        class Base:
            share = 1
        class Derived(Base): ...
        def helper(): return 1
        def bid(seen):
            import late
            share = SHARE * TABLE[1] * helper() * Derived.share * late.SHARE * early.share()
            share *= float(open("share.txt").read()) * (0.5 if "half" in options["on"] else 1)
            return seen.values * share
    """
    try:
        first, cells = sweep([Cells(text)["bid"]], out="out"), Cells(text, "unrelated = 3")
        assert sweep([cells["bid"]], out="out")["reused"] == 1
        edited = sweep([cells.run(edit)["bid"]], out="out")
    finally:
        sys.modules.pop("early"), sys.modules.pop("late", None)
    assert edited["reused"] == 0
    assert first["rows"][0]["digest"] == play("truthful").digest
    assert edited["rows"][0]["digest"] == play({"name": "shading", "factor": 0.5}).digest


def test_grids_take_arrays_ranges_and_objects():
    listed = sweep([2, 3], "auction.bands")
    for values in (np.arange(2, 4), range(2, 4), [np.int64(2), np.int8(3)], (n for n in (2, 3))):
        assert json.dumps(sweep(values, "auction.bands")) == json.dumps(listed)
    assert play(np.int64(2), "auction.bands").digest == listed["rows"][0]["digest"]
    with pytest.raises(InputError, match="needs a list of values"):
        sweep(np.float64(2), "auction.bands")
    shaders = Cells(SHADERS)["shaders"]
    result = sweep(["truthful", shaders["instance"], shaders["parameters"]])
    assert result["grid"][KEY] == [
        "truthful",
        "Shader(share=0.8)",
        {"name": "scaled", "share": 0.8},
    ]
    assert [row["digest"] for row in result["rows"][1:]] == [shading()] * 2


def test_a_tournament_takes_objects():
    def standings(strategy):
        options = {"seeds": 2, "overrides": SHORT, "runtime": "local"}
        return bandmarket.tournament("two-islands", ["truthful", strategy], **options)

    own = standings(Cells(SHADERS)["function"])
    assert [entry["name"] for entry in own["strategies"]] == ["truthful", "function"]
    assert own["payoffs"] == standings({"name": "shading", "factor": 0.8})["payoffs"]


def test_the_keys_of_a_mapping_of_objects_are_not_played_in_their_place():
    own = Cells(SHADERS)["function"]
    by_name = {"truthful": own, "shading": own}
    with pytest.raises(InputError, match="not a mapping"):
        bandmarket.tournament("two-islands", by_name, runtime="local")
    with pytest.raises(InputError, match="not a mapping"):
        sweep(by_name)


def test_a_copy_cannot_read_the_live_notebook():
    cells = Cells("def bid(seen):\n import __main__\n return seen.values")
    with pytest.raises(StrategyError, match="cannot import __main__"):
        play(cells["bid"])


@pytest.mark.parametrize("rule", ["function", "Rule", "Rule()", "lambda sale: function(sale)"])
def test_objects_serve_as_rules(rule, cases):
    own, problem = eval(rule, Cells(PAY_AS_BID)), cases / "two-islands.json"
    assert play(own, "auction.method").digest == play("pay-as-bid", "auction.method").digest
    expected = bandmarket.solve(problem, "pay-as-bid")["payments"]
    assert bandmarket.solve(problem, own)["payments"] == expected


def test_a_stored_rule_is_replayed_and_examined_only_when_given():
    cells = Cells(PAY_AS_BID)
    play(cells["function"], "auction.method", out="run")
    assert bandmarket.audit("run").not_replayed == ["auction"]
    with pytest.raises(InputError, match="does not hold: function"):
        bandmarket.audit("run", replay=True)
    replayed = bandmarket.audit("run", replay=True, objects=cells["function"])
    assert (replayed.ok, replayed.not_replayed) == (True, [])
    with pytest.raises(InputError, match="give it again"):
        bandmarket.regret("run")
    found = bandmarket.regret("run", method=cells["function"], samples=1, trials=5)
    assert found["method"] == "function"
    assert max(agent["regret"] for agent in found["agents"]) > 0


def test_a_rule_that_changes_itself_is_warned_of(capsys):
    cells = Cells("calls = []\ndef rule(sale):\n calls.append(1)\n return sale.clear('vcg')")
    play(cells["rule"], "auction.method")
    assert capsys.readouterr().err.count("changes itself") == 1
    assert cells["calls"] == []


def test_an_object_plays_in_a_users_market():
    write_guide_files(Path())
    scenario = {"rounds": 4, "markets": {"own": {"use": "licence.py:Licence"}}}

    def profits(strategy):
        buyers = {"markets.own.buyers": [{"name": "B", "count": 2, "strategy": strategy}]}
        return bandmarket.run(scenario, overrides=buyers, runtime="local").revenue

    assert profits(lambda seen: 3.0) == 4 * 3


def test_an_environments_other_agents_play_objects():
    overrides = SHORT | {KEY: Cells(SHADERS)["shaders"]["instance"]}
    env = bandmarket.parallel_env("two-islands", controlled=["D1"], overrides=overrides)
    env.reset()
    while env.agents:
        env.step({})
    assert env.digest == shading()


def test_check_strategy_takes_an_object(monkeypatch):
    monkeypatch.setitem(strategy_check._TRIAL, "rounds", 3)
    result = bandmarket.check_strategy(Cells(LEARNERS)["learners"]["closure"], "bidder")
    assert result["ok"], result
    assert result["checks"][-1]["check"] == "repeats itself in another process"


def test_errors_name_the_line():
    cells = Cells("""
        def helper(seen):
            return seen.values[99]
        def bid(seen):
            return helper(seen)
        wordy = lambda given: "much"
    """)
    with pytest.raises(StrategyError, match=r"cell-\d+, line 2: return seen.values\[99\]"):
        play(cells["bid"])
    with pytest.raises(StrategyError, match="line 5: wordy = "):
        play(cells["wordy"])
    with pytest.raises(RunError, match="line 5: wordy = "):
        play(cells["wordy"], "auction.method")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import threading\nlock = threading.Lock()\nown = lambda seen: lock", "its global lock"),
        ("rows = (n for n in [1])\nown = functools.partial(max, key=rows)", "its argument key"),
        ("class Own: ...\nown = Own", "a class with a __call__ method"),
        ("own = lambda: 1", "must take the observation"),
        ("own = {'name': lambda seen, model: 1, 'model': object()}", "functools.partial"),
    ],
)
def test_an_unfit_object_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        play(Cells(text)["own"])
