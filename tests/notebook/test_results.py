"""Results as tables, frames, charts and reports; and still the dictionaries that they were."""

import copy
import json
import pickle
import pkgutil
import sys
import tempfile
from dataclasses import asdict
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import bandmarket
from bandmarket import InputError, RunError
from bandmarket.cli import app
from bandmarket.runtime import unstored
from tests.plug_ins.guide import write_guide_files

SHORT = {"start_hour": 10, "rounds": 4}
MARKUP = "<img src=x onerror=alert(1)>$x$\x1b[2J"


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(changes=None, scenario="two-islands", **options):
    overrides = SHORT | (changes or {})
    return bandmarket.run(scenario, overrides=overrides, runtime="local", **options)


@pytest.fixture(scope="module")
def swept():
    grid = {"auction.bands": np.arange(2, 4), "auction.cdma.C1.name": [MARKUP]}
    return bandmarket.sweep(
        "two-islands", grid, seeds=np.int64(2), overrides=SHORT, runtime="local"
    )


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.found[tag] = dict(attributes)


def test_every_command_has_a_function_that_no_module_hides():
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert commands - {"check"} | {"check_market"} <= set(bandmarket.__all__)
    modules = {module.name for module in pkgutil.iter_modules(bandmarket.__path__)}
    assert modules.isdisjoint(bandmarket.__all__)
    assert all(callable(getattr(bandmarket, name)) for name in bandmarket.__all__)


def test_functions_return_what_the_commands_print(cli):
    assert bandmarket.examples() == cli("examples", "--json").json
    assert bandmarket.examples("merit") == cli("examples", "merit", "--json").json
    assert json.loads(json.dumps(bandmarket.strategies())) == cli("strategies", "--json").json
    assert play(scenario=bandmarket.examples("two-islands")).digest == play(out="run").digest
    assert bandmarket.export("run") == cli("export", "run", "--overwrite", "--json").json
    page = bandmarket.report("run")
    assert page == {"path": "run/report.html"}
    assert Path(page).read_text().startswith("<!doctype html>")
    findings = bandmarket.replicate("merit-award").to_pandas()
    assert set(findings["name"]) == {"merit-award"}


def test_a_result_is_still_a_dictionary(swept):
    bare = dict(swept)
    assert isinstance(swept, dict)
    assert swept == bare == json.loads(json.dumps(swept)) == yaml.safe_load(yaml.safe_dump(swept))
    for other in (pickle.loads(pickle.dumps(swept)), copy.deepcopy(swept)):
        assert (other, repr(other)) == (bare, repr(swept))
    del other["cases"]
    assert "two-islands" in repr(other)


def test_counts_may_be_numpys_but_not_lists():
    options = {"overrides": {"rounds": 1}, "runtime": "local"}
    contest = bandmarket.tournament(
        "two-islands", ["truthful", "ring"], seeds=np.int8(2), search_runs=np.int8(0), **options
    )
    assert json.loads(json.dumps(contest))["seeds"] == 2
    with pytest.raises(InputError, match="seeds says how many"):
        bandmarket.sweep("two-islands", seeds=[1, 2], **options)


def test_overrides_may_be_a_series(cases):
    row, local = pd.Series(SHORT), {"runtime": "local"}
    digest = play().digest
    assert bandmarket.run("two-islands", overrides=row, **local).digest == digest
    assert bandmarket.sweep("two-islands", overrides=row, **local)["rows"][0]["digest"] == digest
    answer = bandmarket.compare(
        "two-islands", {"auction.bands": 2}, seeds=2, overrides=row, **local
    )
    welfare = answer.to_pandas().set_index("figure")["base"]["welfare"]
    assert welfare == pytest.approx((play().welfare + play(seed=2).welfare) / 2)
    problem, rule = cases / "threshold.json", pd.Series({"method": "pay-as-bid"})
    assert bandmarket.solve(problem, overrides=rule)["revenue"] == 20
    assert bandmarket.regret(problem, trials=5, overrides=rule)["method"] == "pay-as-bid"
    for wrong in (["rounds=2"], row.to_frame()):
        with pytest.raises(InputError, match="overrides are a mapping"):
            bandmarket.run("two-islands", overrides=wrong, **local)


def test_a_table_is_a_problem_as_its_file_is_and_no_scenario():
    matrix = pd.DataFrame([[1, 3], [1 / 3, 1]], ["reach", "price"], ["reach", "price"])
    matrix.to_csv("matrix.csv")
    assert bandmarket.solve(matrix) == bandmarket.solve("matrix.csv")
    assert bandmarket.solve(matrix)["weights"] == pytest.approx({"reach": 0.75, "price": 0.25})
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    edges.to_csv("edges.csv", index=False)
    options = {"overrides": {"kind": "fair_share", "channels": 2}}
    assert bandmarket.solve(edges, **options) == bandmarket.solve("edges.csv", **options)
    with pytest.raises(InputError, match="not a DataFrame; `init` makes one"):
        bandmarket.run(edges)


def test_a_figure_that_no_row_has_is_still_a_column_of_numbers():
    result = bandmarket.sweep("two-islands", overrides=SHORT, runtime="local")
    assert np.isnan(result.to_pandas("cases")["welfare_low"].round()).tolist() == [True]
    assert result.to_pandas()["error"].tolist() == [None]


def test_columns_are_one_name_or_any_list_of_them(swept):
    assert swept.table("rows", "price").column_names == ["price"]
    assert swept.table("rows", pd.Index(["price", "seed"])).column_names == ["price", "seed"]


def test_a_stored_run_takes_its_names_and_settings_in_the_same_forms():
    bandmarket.run("two-islands", overrides=SHORT, runtime="local", out="run")
    run, names = bandmarket.open_run("run"), np.array(["awards", "prices"])
    assert run.table("awards", "agent").column_names == ["agent"]
    assert run.table("awards", np.array(["agent", "round"])).column_names == ["agent", "round"]
    paths = bandmarket.export("run", formats="csv", tables=names)["paths"]
    assert [Path(path).name for path in paths] == ["awards.csv", "prices.csv"]
    Path("run/summary.json").unlink()
    settings = pd.Series({"faults.commit_s": 1.0, "faults.deadline_s": 9.0})
    assert bandmarket.resume("run", overrides=settings).digest == run.digest


def test_a_sweep_says_when_its_means_are_of_fewer_seeds(caplog):
    def failing_once(seen):
        return seen.values / (seen._turn.seed - 1 or None)

    changes = {"rounds": 1, "auction.cdma.C1.strategy": failing_once}
    result = bandmarket.sweep("two-islands", seeds=3, overrides=changes, runtime="local")
    assert "a case failed: the strategy failing_once" in caplog.text
    assert [line.split()[0] for line in repr(result).splitlines()[2:4]] == ["runs", "2"]


def test_a_summary_is_still_its_fields():
    summary = play()
    assert vars(summary) == asdict(summary) == summary.to_dict()
    copied = pickle.loads(pickle.dumps(summary))
    assert (copied, copied.tables) == (summary, ["agents", "figures"])
    with pytest.raises(InputError, match="copy of a summary"):
        copied.table("awards")
    assert pickle.loads(pickle.dumps(play(out="run"))).table("awards") == summary.table("awards")


def test_results_are_short_and_users_text_stays_text(swept, cases):
    summary = play({"auction.cdma.C1.name": MARKUP}, out="run")
    problem = json.loads((cases / "threshold.json").read_text().replace('"C1"', json.dumps(MARKUP)))
    entrants = ["truthful", {"name": lambda seen, note: seen.values / 2, "note": MARKUP}]
    results = [
        swept,
        summary,
        bandmarket.open_run("run"),
        bandmarket.solve(problem),
        bandmarket.compare(play(), summary, play({"auction.bands": 2}), names=[MARKUP, "two"]),
        bandmarket.regret(problem, trials=5),
        bandmarket.tournament("two-islands", entrants, seeds=2, overrides=SHORT, runtime="local"),
    ]
    for result in results:
        text, html = repr(result), result._repr_html_()
        assert len(text) < 2000
        assert "<img src=x" in text
        assert "\x1b" not in text
        assert "table" in Tags(html).found
        assert "img" not in Tags(html).found
        assert all(result.table(name) is not None for name in result.tables)
    for figure in summary.charts().values():
        drawn = figure.update_traces(meta=None).update_layout(meta=None, overwrite=True)
        assert "<img" not in json.dumps(drawn.to_dict())
    assert repr(bandmarket.audit(summary)) == "Nothing is wrong in the 4 stored rounds"


def test_a_report_is_shown_whole_in_a_frame_of_its_own(swept):
    page = bandmarket.report(swept, "in/sweep.html")
    (frame,) = Tags(page._repr_html_()).found.values()
    assert "allow-same-origin" not in frame["sandbox"]
    assert frame["srcdoc"].replace('<base href="about:srcdoc">', "") == Path(page).read_text()
    assert len(repr(page)) < 200
    assert Path(bandmarket.report(swept, "in")) == Path("in/report.html")


def test_a_sweep_carries_price_and_blocking(swept):
    rows = swept.to_pandas()
    for row in rows.itertuples():
        own = play({"auction.bands": row[2], "auction.cdma.C1.name": MARKUP}, seed=row.seed)
        awards, blocking = own.to_pandas("awards"), own.markets["auction"]["blocking"]
        islands = awards["place"].astype(str).map({"W1": 1, "W2": 1, "W": 2})
        assert row.price == pytest.approx(own.revenue / (awards["bands"].map(len) * islands).sum())
        assert row.blocking == pytest.approx(np.mean(list(blocking.values())))
        assert row.blocking_auction_C2 == blocking["C2"]
    means = rows.groupby("auction.bands")["price"].mean().tolist()
    assert swept.to_pandas("cases")["price"].tolist() == pytest.approx(means)
    assert list(swept.plot("price").data[0].y) == pytest.approx(means)
    with pytest.raises(InputError, match="no chart has 'rain'"):
        swept.plot("rain")


@pytest.mark.parametrize("way", ["kept", "dropped", "zones"])
@pytest.mark.parametrize("scenario", ["two-islands", "ascending.yaml"])
def test_an_unstored_run_has_the_stored_runs_tables(scenario, way, monkeypatch):
    write_guide_files(Path())
    changes = {"auction.cells": [], "auction.dvb": []} if scenario == "two-islands" else {}
    play(changes, scenario, out="run")
    stored, scratch = bandmarket.open_run("run"), Path("scratch").absolute()
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr("bandmarket.results.scratch._MOST_BYTES_IN_MEMORY", 1)
    if way == "dropped":
        monkeypatch.setattr(unstored, "MOST_BYTES_KEPT", 100)
    summary = play(changes, scenario, zones=2 if way == "zones" else None)
    assert summary.tables == ["agents", "figures", *stored.tables]
    for name in stored.tables:
        if "solves" not in name:  # it holds times
            assert summary.table(name).to_pylist() == stored.table(name).to_pylist()
    assert bandmarket.audit(summary).ok
    assert (summary.path, list(scratch.iterdir())) == (None, [])


def test_runs_share_one_budget_and_a_wrong_replay_is_refused(monkeypatch):
    def drawing(seen):
        import random

        return seen.values * random.random()

    def kept():
        return sum(unstored._sizes.values())

    changes = {"auction.cdma.*.strategy": drawing}
    first = play(changes)
    monkeypatch.setattr(unstored, "MOST_BYTES_KEPT", 1.5 * list(unstored._sizes.values())[-1])
    second = play(changes)
    assert 0 < kept() <= unstored.MOST_BYTES_KEPT
    assert second.to_pandas("charges")["charge_micro"].clip(0).sum() == round(second.revenue * 1e6)
    with pytest.raises(RunError, match="does not repeat itself"):
        first.table("charges")


def test_a_summary_does_not_read_the_run_that_replaced_its_own():
    summary = play(out="run")
    play(out="run", seed=9, overwrite=True)
    with pytest.raises(InputError, match="now holds another run"):
        summary.table("awards")


def test_without_pandas_the_message_says_what_to_install(swept, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        swept.to_pandas()
