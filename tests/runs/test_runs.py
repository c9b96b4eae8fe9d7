"""Whole runs in one process, and what they leave on disk."""

import csv
import json
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest

import bandmarket
from bandmarket.scenario.examples import examples
from tests.chatter import without_chatter


def local(scenario=None, **options):
    return bandmarket.run(scenario, runtime="local", **options)


@pytest.mark.parametrize("name", examples())
def test_every_example_repeats_itself_however_it_is_hosted_and_passes_its_audit(name, tmp_path):
    changes = {"rounds": 8, "start_hour": 17}
    if name.startswith("town-"):  # fewer rounds of bidding, and fewer to foresee
        changes |= {"award.increment": 1, "award.term_years": 1e-3, "award.bands.0.start_price": 10}
    one = local(name, overrides=changes, out=tmp_path)
    other = local(name, overrides={**changes, "faults.commit_s": 0}, actors=3)
    assert (one.digest, one.profit, one.markets) == (other.digest, other.profit, other.markets)
    # Beside leasing, an award's worth shows in what the PNOs earn there.
    assert one.welfare > 0
    assert {market for market, own in one.markets.items() if own["welfare"] <= 0} <= {
        "merit",
        "award",
    }
    assert one.rejections == 0
    assert bandmarket.audit(tmp_path).violations == []


def test_the_seed_matters_and_the_split_into_regions_does_not():
    whole = local(rounds=4, overrides={"start_hour": 19})
    assert local(rounds=4, overrides={"start_hour": 19}, seed=2).digest != whole.digest
    split = local(rounds=4, overrides={"start_hour": 19, "auction.region_places": 5}, actors=4)
    assert (split.digest, split.markets) == (whole.digest, whole.markets)


def test_the_summary_follows_from_the_tables_as_pandas_reads_them(city):
    summary = bandmarket.open_run(city).summary
    table = {path.name: pd.read_parquet(path) for path in (city / "tables").iterdir()}
    value = pd.concat([table["service"], table["blocking"]]).astype({"agent": str})
    value = value.groupby("agent")["value_micro"].sum()
    charges = table["charges"].astype({"agent": str}).groupby("agent")["charge_micro"].sum()
    assert summary.welfare == pytest.approx(value.sum() / 1e6, abs=1e-6)
    assert summary.profit == ((value - charges).dropna() / 1e6).to_dict()
    paid = table["awards"]["charge_micro"].sum() + table["leases"]["charge_micro"].sum()
    assert summary.revenue == pytest.approx(paid / 1e6, abs=1e-6)
    assert (table["charges"].groupby("round")["charge_micro"].sum() == 0).all()
    assert all(market["revenue"] > 0 for market in summary.markets.values())


def test_gain_over_static_is_against_the_best_of_all_fixed_allocations(tmp_path):
    summary = local("two-islands", out=tmp_path)
    worth = {}
    for row in bandmarket.open_run(tmp_path).table("service").to_pylist():
        own = worth.setdefault((row["agent"], row["place"]), np.zeros(4))
        own[1:] += np.cumsum(row["values"] + [0] * (3 - len(row["values"])))
    best = max(
        worth["D1", "W"][dvb]
        + sum(worth["C1", w][n] + worth["C2", w][3 - dvb - n] for w, n in [("W1", a), ("W2", b)])
        for dvb, a, b in product(range(4), repeat=3)
        if dvb + max(a, b) <= 3
    )
    assert summary.gain_over_static == pytest.approx(summary.welfare / best - 1, abs=1e-7)
    assert summary.gain_over_static > 0


def test_a_run_without_load_has_no_gain_and_no_error():
    idle = {"auction.cdma.*.terminals": 0, "auction.dvb.*.viewers": 0}
    summary = local("two-islands", rounds=2, overrides=idle)
    assert (summary.welfare, summary.gain_over_static) == (0, None)


def test_json_has_what_scripts_rely_on(cli):
    result = cli("run", "two-islands", "--runtime", "local", "--rounds", 3, "--json")
    promised = "rounds agents actors welfare revenue gain_over_static digest startup_s rounds_s"
    assert result.json.keys() >= set(promised.split())
    assert (result.json["rounds"], result.json["agents"], without_chatter(result.err)) == (3, 3, "")
    assert bandmarket.open_run(result.json["path"]).digest == result.json["digest"]


def test_the_printed_summary_keeps_names_as_text(cli):
    name = '"[bold]x[/red]\\e[2J"'
    result = cli("run", "--runtime=local", "--rounds=2", f"--set=auction.cdma.0.name={name}")
    for words in ("welfare", "revenue", "utilisation", "blocking", "gain over", "[bold]x[/red]"):
        assert words in result.out
    assert "\x1b" not in result.out


def test_nothing_is_overwritten_unasked(cli, city, tmp_path):
    digest = bandmarket.open_run(city).digest
    (city / "notes.txt").write_text("mine")
    again = ("run", "two-islands", "--runtime=local", "--rounds=1", "--no-report", "--out")
    assert "already holds a run" in cli(*again, city).err
    assert "holds other files" in cli(*again, tmp_path, "--overwrite").err
    assert "is a file" in cli(*again, city / "notes.txt").err
    assert bandmarket.open_run(city).digest == digest
    assert cli(*again, city, "--overwrite").status == 0
    assert bandmarket.open_run(city).rounds == 1
    assert (city / "notes.txt").read_text() == "mine"
    assert not (city / "tables" / "leases").exists()


def test_a_foreign_manifest_is_not_taken_for_a_run(cli, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "my web app"}')
    result = cli("run", "--runtime=local", "--out", tmp_path, "--overwrite")
    assert (result.status, (tmp_path / "manifest.json").read_text()) == (
        2,
        '{"name": "my web app"}',
    )


def test_out_may_be_a_uri(tmp_path):
    uri = (tmp_path / "a run").as_uri()
    assert local("two-islands", rounds=2, out=uri).digest == bandmarket.open_run(uri).digest


def test_a_newer_run_format_is_refused(cli, city):
    manifest = json.loads((city / "manifest.json").read_text())
    (city / "manifest.json").write_text(json.dumps({**manifest, "format_version": 99}))
    for command in ("audit", "resume", "report", "export"):
        result = cli(command, city)
        assert (result.status, "upgrade bandmarket" in result.err) == (2, True)


def test_export_keeps_numbers_and_disarms_formulas(cli, tmp_path):
    places = [{"name": "=1+1", "lon": 26.7, "lat": 58.4}, {"name": "Põlva", "lon": 27, "lat": 58}]
    scenario = {"geography": {"islands": places}, "auction": {"cdma": [{"name": "@x", "count": 2}]}}
    local(scenario, rounds=4, overrides={"start_hour": 11}, out=tmp_path / "r")
    assert cli("export", "r").status == 0
    with (tmp_path / "r/export/awards.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    stored = bandmarket.open_run(tmp_path / "r").table("awards").to_pylist()
    assert {(row["agent"][:3], row["place"]) for row in rows} == {
        ("'@x", "'=1+1"),
        ("'@x", "Põlva"),
    }
    assert [json.loads(row["bands"]) for row in rows] == [row["bands"] for row in stored]
    assert "'-" not in (tmp_path / "r/export/charges.csv").read_text()
    first = json.loads((tmp_path / "r/export/islands.geojson").read_text())["features"][0]
    held = [len(row["bands"]) for row in stored if (row["agent"], row["place"]) == ("@x-1", "=1+1")]
    assert first["geometry"]["coordinates"] == [26.7, 58.4]
    assert first["properties"]["auction: @x-1"] == sum(held) / 4
    assert "--overwrite" in cli("export", "r").err


def test_help_and_solve_do_not_import_ray(cases):
    for arguments in (["--help"], ["solve", str(cases / "two-islands.json")]):
        command = [sys.executable, "-X", "importtime", "-m", "bandmarket", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
        assert "typer" in imported
        assert "ray" not in imported
        if "--help" in arguments:
            assert not imported & {"numpy", "pydantic"}
