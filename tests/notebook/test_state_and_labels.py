"""Wherever an object keeps its state, and however an answer or a setting is labelled."""

import math
import pickle
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bandmarket
from bandmarket import InputError, StrategyError
from bandmarket.common.user_code.objects import packed
from bandmarket.lab.learning import actions, episode
from tests.notebook.cells import Cells
from tests.notebook.test_objects import KEY, SHORT, interrupted, play, resume, shading

# Each bids half as much of its values as in the round before.
KEEPERS = """
    import types
    def in_array(seen, w):
        w *= 0.5
        return seen.values * w[0]
    def in_list(seen, h):
        h.append(1)
        return seen.values * 0.5 ** len(h)
    class ClassList:
        h = []
        def __call__(self, seen): return in_list(seen, self.h)
    ONES, W = np.ones(1), np.ones(1)
    class ClassGlobal:
        def __call__(self, seen): return in_array(seen, W) * ONES
    class TwoArrays:
        def __init__(self): self.ones, self.w = np.ones(1), np.ones(1)
        def __call__(self, seen): return in_array(seen, self.w) * self.ones
    class LateAlias:
        def __init__(self): self.a, self.b = [], None
        def __call__(self, seen):
            if seen.round == 0: self.b = self.a
            if seen.round == 4: self.b += [1] * 4
            return in_list(seen, self.a) if seen.round > 3 else halving(seen)
    class View:
        def __init__(self):
            self.theta = np.ones(4)
            self.w = self.theta[:2]
        def __call__(self, seen):
            self.theta[3] += 1
            if seen.round < 4: return halving(seen)
            self.theta[0] = 0.5 ** (seen.round + 1)
            return seen.values * self.w[0]
    class Outer:
        def __init__(self): self.parts = [TwoArrays()]
        def __call__(self, seen): return self.parts[0](seen)
    class Deleting:
        def __init__(self): self.is_new = True
        def __call__(self, seen):
            return seen.values / 2 if vars(self).pop("is_new", False) else halving(seen)
    def new_global(seen):
        global share
        share = share / 2 if seen.round else 0.5
        return seen.values * share
    def keyword_default(seen, *, kept={"h": []}): return in_list(seen, kept["h"])
    def halving(seen): return seen.values * 0.5 ** (seen.round + 1)
    keepers = {
        "keyword": functools.partial(in_array, w=np.ones(1)),
        "position": functools.partial(lambda h, seen: in_list(seen, h), []),
        "parameter": {"name": in_list, "h": []},
        "class's list": ClassList,
        "class's global": ClassGlobal,
        "two arrays": TwoArrays(),
        "late alias": LateAlias(),
        "view": View(),
        "inner instance": Outer(),
        "deleted attribute": Deleting,
        "new global": new_global,
        "keyword default": keyword_default,
    }
"""
COUNTER = "n = 0\ndef tick():\n global n\n n += 1\n"


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("helper", None)


@cache
def halving():
    return play(Cells(KEEPERS)["halving"]).digest


@pytest.mark.parametrize("kind", Cells(KEEPERS)["keepers"])
def test_state_is_resumed_wherever_it_is_kept(kind):
    interrupted(Cells(KEEPERS)["keepers"][kind])
    again = Cells(KEEPERS)["keepers"][kind]
    assert resume(objects=again["name"] if kind == "parameter" else again).digest == halving()


def test_a_files_function_resumes_with_the_parameter_that_it_changed():
    Path("own.py").write_text("def f(seen, h):\n h.append(1)\n return seen.values * 0.5**len(h)")
    interrupted({"name": "own.py:f", "h": []})
    assert resume().digest == halving()


@pytest.mark.parametrize("is_state", [True, False])
def test_a_cached_result_stops_a_resumption_only_if_it_changed(is_state):
    cells = Cells(f"""
        @functools.cache
        def kept(): return [0.8]
        def bid(seen):
            kept().extend([1] * {is_state})
            return seen.values * kept()[0]
    """)
    interrupted(cells["bid"])
    if is_state:
        with pytest.raises(StrategyError, match="cached result of kept"):
            resume(objects=cells["bid"])
    else:
        assert resume(objects=cells["bid"]).digest == shading()


def test_an_environment_is_pickled_with_a_rival_whose_state_cannot_be_saved(monkeypatch):
    monkeypatch.setattr(episode, "_ROUNDS_BETWEEN_CHECKPOINTS", 2)
    cells = Cells("rng = np.random.default_rng(1)\nbid = lambda seen: seen.values * rng.random()")
    env = bandmarket.gym_env("two-islands", agent="D1", overrides=SHORT | {KEY: cells["bid"]})
    env.reset()
    for _ in range(3):
        env.step(1)
    copy = pickle.loads(pickle.dumps(env))
    env.step(1), copy.step(1)
    assert copy.digest == env.digest


@pytest.mark.parametrize("first", ["", "import helper"])
def test_a_module_imported_inside_is_each_agents_own_and_is_resumed(first):
    Path("helper.py").write_text(COUNTER)
    text = "def bid(seen):\n import helper\n helper.tick()\n return seen.values * 0.5**helper.n"
    cells = Cells(first, text)
    interrupted(cells["bid"])
    assert resume(objects=cells["bid"]).digest == halving()


def test_a_module_imported_inside_is_taken_from_memory(caplog):
    Path("helper.py").write_text("SHARE = 0.5")
    text = "def bid(seen):\n from helper import SHARE\n return seen.values * SHARE"
    cells = Cells("import helper\nhelper.SHARE = 0.8", text)
    assert play(cells["bid"]).digest == shading()
    packed(cells.run("import threading\nhelper.lock = threading.Lock()")["bid"])
    assert "are read from their files" in caplog.text


def test_tables_that_share_memory_are_copied_apart():
    table = pd.DataFrame({"a": [1.0, 2.0]})
    whole, part = packed(lambda seen, both=(table, table[:1]): both).copy()(None)
    part.iloc[0, 0] = 9
    assert whole["a"].tolist() == [1, 2]


def test_a_dispatching_helper_is_copied_and_hashed():
    text = """
        @functools.singledispatch
        def share(x): return 0
        @share.register
        def _(x: int): return share(None) + {}
        del _
        bid = lambda seen: seen.values * share(1)
    """
    own, other = (Cells(text.format(share))["bid"] for share in (0.8, 0.5))
    assert play(own).digest == shading()
    assert packed(own) != packed(other)


def test_a_global_that_only_text_names_is_said_to_be_missing():
    with pytest.raises(StrategyError, match="global is not copied"):
        play(Cells("F = 1\nbid = lambda seen: eval('F')")["bid"])


@pytest.mark.parametrize("labels", ["index=list(seen.places)", ""])
def test_a_sorted_table_of_bids_goes_by_its_labels(labels):
    text = f"import pandas as pd\nbid = lambda seen: pd.DataFrame(seen.values * 0.8, {labels})"
    assert play(Cells(text + "[::-1]")["bid"]).digest == shading()


def test_prices_go_by_their_labels():
    def digest(answer):
        changes = {"rounds": 1, "geography.count": 2, "leasing.checked_cells": 0}
        changes |= {"leasing.pno.North.strategy": answer, "value_minutes": 5}
        return bandmarket.run("city", overrides=changes, runtime="local").digest

    prices = pd.Series({"1800 MHz": 9.0, "800 MHz": 3.0})
    assert digest(lambda _: bandmarket.Offer(prices)) == digest(lambda _: [[3.0, 9.0]])


def test_masks_and_missing_labels_are_refused():
    with pytest.raises(StrategyError, match="masked"):
        play(lambda seen: np.ma.masked_greater(seen.values, 0))
    with pytest.raises(StrategyError, match="needs each of W1, W2"):
        play(lambda seen: pd.DataFrame(seen.values[:1], index=["W2"]))


def loaded(changes):
    islands = [{"name": name, "lon": 10 + name / 100, "lat": 50} for name in (1, 2, 3)]
    auction = {"cdma": [{"name": "A"}], "nr": [{"name": "B"}]}
    kind = "cdma" if "auction.cdma.A.islands" in changes else "nr"
    given = {"geography": {"islands": islands}, "auction": {kind: auction[kind]}}
    return bandmarket.load_scenario(given, changes)


QUARTERS = pd.Series([1, 2, 4.0], pd.date_range("2024-01-01 06:00", periods=3, freq="15min"))
ZONES = pd.DataFrame({"lon": [10, 10.01, 10.02], "lat": 50.0, "people": [10, 20, 30]})


def test_series_keep_their_labels():
    islands = {"auction.cdma.A.islands": pd.Series({2: 1, 3: 2})}
    assert loaded(islands).auction.cdma[0].islands == {"2": 1, "3": 2}
    for field, levels in (("levels", (1, 2, 4)), ("file", (0.25, 0.5, 1))):
        own = loaded({f"profiles.p.{field}": QUARTERS}).profiles["p"]
        assert (own.levels, own.step_minutes, own.start_hour) == (levels, 15, 6)
    backwards = loaded({"population": dict(ZONES[::-1].items())}).population
    assert (backwards.lon[0], backwards.people[0]) == (10.02, 30)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"profiles.p.levels": pd.Series([9, 9, 8]).value_counts()}, "not by the labels"),
        ({"profiles.p.levels": pd.Series([1, 2], pd.Index([8, 9], name="hour"))}, "start_hour"),
        ({"profiles.p.levels": QUARTERS[::-1]}, "do not rise evenly"),
        ({"profiles.p": {"levels": QUARTERS, "step_minutes": 60}}, "but 15 by the times"),
        ({"population": dict(ZONES.items()) | {"people": ZONES.people[::-1]}}, "by the labels"),
        ({"population.people": [1, math.nan, 2]}, r"^scenario: population\.people\.1: .*finite"),
    ],
)
def test_series_that_would_be_misread_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        loaded(changes)


def test_a_table_is_read_alike_under_any_headings():
    for names in (["lon", "lat"], ["longitude", "latitude"]):
        sites = pd.DataFrame([[10, 50], [10.01, 50], [10.01, 50], [0, 0]], columns=names)
        assert loaded({"auction.nr.B.sites": sites}).auction.nr[0].sites.lon == (10, 10.01)
    zones = pd.DataFrame({"x_km": [0], "y_km": 0, "people": 5, "area_km2": 4 * math.pi})
    on_a_plane = bandmarket.load_scenario({"auction": {"nr": [{"name": "B"}]}, "population": zones})
    assert on_a_plane.population.radius_km == (2,)
    bare = pd.DataFrame([[7, 10, 50], [8, 10.01, 50.01]])
    assert bandmarket.init(bare, lon_column=2, lat_column=3).bbox == pytest.approx(
        [10, 50, 10.01, 50.01]
    )


def test_an_action_out_of_range_is_warned_of_once(caplog):
    actions._warn_once_of_range.cache_clear()
    env = bandmarket.gym_env("two-islands", overrides=SHORT)
    env.reset()
    env.step(2)
    assert not caplog.text
    env.step(math.nan), env.step(50)
    assert caplog.text.count("outside its range of 0 to 2") == 1


def test_summaries_and_tables_where_they_are_tried():
    summary = play("truthful")
    assert summary.table("bids", columns=["agent"]).column_names == ["agent"]
    with pytest.raises(InputError, match="was not stored"):
        bandmarket.resume(summary)
    assert bandmarket.resume(play("truthful", out="run")).digest == summary.digest
    with pytest.raises(InputError, match="not a DataFrame"):
        bandmarket.sweep("two-islands", ZONES)
