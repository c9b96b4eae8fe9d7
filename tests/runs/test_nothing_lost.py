"""Overwriting removes only a run's own files, and a damaged summary is never believed."""

import shutil
from pathlib import Path

import pytest

import bandmarket
from bandmarket.results.folders import LocalFolder
from tests.report.reading import report_of
from tests.runs.test_stored_runs import DIGESTS, STORED

AGAIN = ("run", "two-islands", "--runtime=local", "--rounds=1", "--no-report", "--overwrite")


def test_only_what_the_run_wrote_goes(cli, city):
    assert cli("export", city).status == 0
    mine = ["tables/table1.tex", "tables/leases/notes.txt", "commits/2024.txt", "export/plot.png"]
    for name in mine:
        (city / name).write_text("mine")
    assert cli(*AGAIN, "--out", city).status == 0
    assert [(city / name).read_text() for name in mine] == ["mine"] * 4
    assert [path.name for path in (city / "export").iterdir()] == ["plot.png"]
    assert [path.name for path in (city / "tables/leases").iterdir()] == ["notes.txt"]
    assert bandmarket.audit(city).violations == []


def test_the_old_run_stays_until_the_new_one_has_a_round(cli, city):
    before = {path: path.read_bytes() for path in city.rglob("*") if path.is_file()}
    Path("bad.py").write_text("def bid(seen):\n print('here')\n 1 / 0")
    result = cli(*AGAIN, "--out", city, "--set=auction.cdma.C1.strategy=bad.py:bid")
    assert (result.status, "still holds the run that it held" in result.err) == (1, True)
    assert {path: path.read_bytes() for path in city.rglob("*") if path.is_file()} == before


def test_the_folder_holds_a_sound_run_at_every_step_of_its_replacement(monkeypatch, tmp_path):
    out, found = shutil.copytree(STORED / "format-3", tmp_path / "run"), []

    def audited(change):
        def step(folder, name, *content):
            change(folder, name, *content)
            if not name.startswith("tables/") or name.startswith("tables/charges"):
                audit = bandmarket.audit(out)
                assert audit.violations == [], name
                found.append((audit.rounds, audit.bidding_rounds))

        return step

    for method in ("write", "remove"):
        monkeypatch.setattr(LocalFolder, method, audited(getattr(LocalFolder, method)))
    bandmarket.run("two-islands", rounds=1, runtime="local", out=out, overwrite=True)
    assert list(dict.fromkeys(found)) == [(2, 4), (0, 4), (0, 0), (1, 0)]


def test_a_run_that_was_half_removed_can_be_played_again(cli, monkeypatch, tmp_path):
    out, remove = shutil.copytree(STORED / "format-3", tmp_path / "run"), LocalFolder.remove

    def interrupted(folder, name):
        if name.startswith("tables/charges"):
            raise KeyboardInterrupt
        remove(folder, name)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "remove", interrupted)
        assert "was being replaced; give the same command again" in cli(*AGAIN, "--out", out).err
    assert bandmarket.resume(out, runtime="local").digest == DIGESTS["format-3"]
    assert bandmarket.audit(out).ok


@pytest.mark.parametrize(
    ("old", "new"), [('"welfare": ', '"welfare": 1'), ('"Office": ', '"Office": 1'), ("{", "")]
)
def test_a_changed_summary_is_worked_out_again(cli, city, caplog, old, new):
    right, tiles = bandmarket.open_run(city).summary, report_of(city).tiles
    (city / "summary.json").write_text((city / "summary.json").read_text().replace(old, new, 1))
    found = bandmarket.open_run(city).summary
    assert (found.welfare, found.profit, report_of(city).tiles) == (
        right.welfare,
        right.profit,
        tiles,
    )
    assert "worked out again" in caplog.text
    assert not bandmarket.audit(city).ok
    assert bandmarket.resume(city).markets == right.markets
    assert bandmarket.audit(city).ok


def test_a_summary_of_another_run_is_not_taken(city, tmp_path):
    digest = bandmarket.open_run(city).digest
    bandmarket.run("two-islands", rounds=1, runtime="local", out=tmp_path / "other")
    shutil.copy(tmp_path / "other/summary.json", city)
    assert bandmarket.open_run(city).summary.digest == digest


def test_an_export_names_the_older_files_that_it_leaves_beside_its_own(city):
    def warnings(*tables):
        return bandmarket.export(city, formats="csv", tables=tables, overwrite=True)["warnings"]

    assert warnings("faults") == warnings("charges") == warnings("faults", "charges") == []
    assert "still holds charges.csv of an earlier export" in warnings("faults")[0]


def test_an_export_goes_beside_its_run_after_the_working_folder_has_changed(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    summary = bandmarket.run("two-islands", rounds=1, runtime="local", out="run")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    bandmarket.export(summary, formats="csv", tables="awards")
    assert list(tmp_path.rglob("awards.csv")) == [tmp_path / "run/export/awards.csv"]
