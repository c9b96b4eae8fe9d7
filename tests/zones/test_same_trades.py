"""A run in zones gives the digest, the figures and the tables that one broker gives."""

from pathlib import Path

import pandas
import pytest

import bandmarket
from bandmarket import InputError
from bandmarket.results import totals
from bandmarket.results.export import export
from tests.report.reading import report_of
from tests.runs.test_resume import interrupt
from tests.zones.towns import assert_same_tables, figures, town


def local(scenario, **options):
    return bandmarket.run(scenario, runtime="local", **options)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    scenario = town(folder)
    return scenario, local(scenario, out=folder / "run")


@pytest.mark.parametrize(("zones", "actors", "commit_s"), [(2, 1, 0), (3, 5, 60), (40, 30, 60)])
def test_any_zones_and_actors(whole, tmp_path, zones, actors, commit_s):
    scenario, expected = whole
    overrides = {"faults.commit_s": commit_s}
    found = local(scenario, zones=zones, actors=actors, overrides=overrides, out=tmp_path)
    assert found.zones == min(zones, 24)
    assert figures(found) == figures(expected)
    assert_same_tables(expected.path, tmp_path)
    assert bandmarket.audit(tmp_path).violations == []


@pytest.mark.parametrize("method", ["vcg", "uniform-price", "pay-as-bid"])
def test_each_payment_rule(tmp_path, method):
    scenario = town(tmp_path, method) | {"leasing": None}
    assert figures(local(scenario, zones=4, actors=3)) == figures(local(scenario))


def test_the_report_the_export_and_pandas_see_all_zones(whole, tmp_path):
    scenario, expected = whole
    local(scenario, zones=3, out=tmp_path)
    assert len(list(tmp_path.glob("tables/awards/00000001-*.parquet"))) == 3
    assert len(pandas.read_parquet(tmp_path / "tables/awards")) == len(
        pandas.read_parquet(Path(expected.path, "tables/awards"))
    )
    for folder in (tmp_path, expected.path):
        export(folder, Path(folder, "export"))
    for name in ("awards.csv", "leases.csv", "islands.geojson"):
        found, wanted = (Path(run, "export", name) for run in (tmp_path, expected.path))
        assert found.read_bytes() == wanted.read_bytes()
    assert report_of(tmp_path).sections[:6] == report_of(expected.path).sections[:6]


def test_each_leg_of_a_run_may_have_other_zones(whole, tmp_path):
    scenario, expected = whole
    interrupt(scenario, tmp_path, 1, {})
    for after, zones in ((2, 3), (3, 5), (4, 1)):

        def progress(done, _, after=after):
            if done >= after:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            bandmarket.resume(tmp_path, runtime="local", zones=zones, actors=4, progress=progress)
        so_far = bandmarket.open_run(tmp_path).summary
        assert (so_far.rounds, bandmarket.audit(tmp_path).ok) == (after, True)
    assert figures(bandmarket.resume(tmp_path, runtime="local", zones=2)) == figures(expected)
    assert_same_tables(expected.path, tmp_path)


def test_large_totals_are_added_up_again_on_resuming(whole, tmp_path, monkeypatch):
    scenario, expected = whole
    monkeypatch.setattr(totals, "_MOST_BYTES_IN_EVERY_COMMIT", 0)
    interrupt(scenario, tmp_path, 2, {})
    assert figures(bandmarket.resume(tmp_path, runtime="local")) == figures(expected)


def test_rejections_and_faults_of_all_zones_are_stored(tmp_path):
    scenario = town(tmp_path) | {"leasing": None}
    overrides = {
        "auction.cdma.Home.strategy": f"{tmp_path}/coarse.py:careless",
        "faults.policy": "sit-out",
    }
    one = local(scenario, overrides=overrides, out=tmp_path / "one")
    local(scenario, overrides=overrides, zones=4, actors=3, out=tmp_path / "four")
    assert (one.faults, one.rejections > 20) == (1, True)
    assert_same_tables(tmp_path / "one", tmp_path / "four")


def test_a_zone_may_have_no_bidder(tmp_path):
    networks = [{"name": "C", "count": 2, "terminals": 50, "islands": ["I1", "I9"]}]
    scenario = {"rounds": 2, "geography": {"count": 12}, "auction": {"cdma": networks}}
    assert figures(local(scenario, zones=6)) == figures(local(scenario))


def test_leasing_whose_baseline_keeps_only_a_window(tmp_path, monkeypatch):
    monkeypatch.setattr("bandmarket.markets.leasing.static.MOST_VALUES", 10)
    scenario = town(tmp_path) | {"auction": None}
    assert figures(local(scenario, zones=3)) == figures(local(scenario))


def test_what_cannot_be_split_stays_whole_and_the_run_says_so(cli, tmp_path):
    options = ["--runtime", "local", "--rounds", 3, "--no-report", "--set", "geography.count=37"]
    found = cli("run", "five-markets", *options, "--zones", 2, "--out", tmp_path / "two")
    cli("run", "five-markets", *options, "--out", tmp_path / "one")
    assert "leasing is cleared in one place: its holdings follow a merit award" in found.out
    assert "stations is cleared in one place: it declares no zones" in found.out
    assert "in 3 zones" in found.out
    assert_same_tables(tmp_path / "one", tmp_path / "two")


@pytest.mark.parametrize(
    ("example", "overrides", "reason"),
    [
        ("two-islands", {"auction.method": "core"}, "`core` payments depend on coalitions"),
        ("two-islands", {}, "100% of its work is on 2 of its 2 islands"),
    ],
)
def test_one_broker_remains_if_nothing_can_be_split(example, overrides, reason):
    found = local(example, rounds=1, overrides=overrides, zones=2)
    assert found.zones == 1
    assert reason in found.unsplit["auction"]


def test_there_is_at_least_one_zone():
    with pytest.raises(InputError, match="--zones must be at least 1"):
        local("two-islands", zones=0)
