"""What a user's code does out of sight: caching files, reading resources, swallowing signals."""

import linecache
import signal
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

import bandmarket
from bandmarket.cli import output
from bandmarket.common.deadline import DeadlineMissed, in_time

SHORT = ("two-islands", "--runtime=local", "--rounds=2")
BID = "\ndef bid(seen):\n return seen.values * {}\n"
SWALLOW = """
import signal
def bid(seen):
    print("asked")
    try:
        signal.raise_signal({})
    except BaseException:
        {}
    return seen.values
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
    linecache.clearcache()


def sweep(strategy="m.py:bid", **options):
    settings = {"rounds": 1, "auction.method": "pay-as-bid", "auction.cdma.*.strategy": strategy}
    return bandmarket.sweep(
        "two-islands", seeds=2, overrides=settings, runtime="local", out="out", **options
    )


def revenues(result):
    return [row["revenue"] for row in result["rows"]]


def assert_an_edit_is_noticed(edit, strategy="m.py:bid"):
    edit("0.8")
    first = sweep(strategy)
    assert (first["failed"], sweep(strategy)["reused"]) == (0, 2)
    edit("0.4")
    linecache.clearcache()
    second = sweep(strategy)
    assert second["reused"] == 0
    assert revenues(second) == revenues(sweep({"name": "shading", "factor": 0.4}))
    assert revenues(second) != revenues(first)


def test_a_file_that_a_library_caches_counts_for_every_case(caplog):
    Path("m.py").write_text("import linecache" + BID.format("float(linecache.getline('f', 1))"))
    assert_an_edit_is_noticed(Path("f").write_text)
    assert "restart Python" not in caplog.text
    Path("f").write_text("0.2")
    assert sweep()["reused"] == sweep()["reused"] == 0
    assert "restart Python" in caplog.text


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("read", ["(files('kit') / 'f').read_text()", "get_data('kit', 'f')"])
def test_a_package_reads_its_own_data(read, is_zipped, monkeypatch, tmp_path):
    code = "from importlib.resources import files\nfrom pkgutil import get_data"
    files = {"kit/__init__.py": "", "kit/b.py": code + BID.format(f"float({read})")}

    def edit(factor):
        with zipfile.ZipFile("kit.zip", "w") as archive:
            for name, text in (files | {"kit/f": factor}).items():
                archive.writestr(name, text)
            if not is_zipped:
                archive.extractall()

    if is_zipped:
        edit("1.0")
        monkeypatch.syspath_prepend(tmp_path / "kit.zip")
    assert_an_edit_is_noticed(edit, "kit.b:bid")


@pytest.mark.parametrize(
    ("command", "number", "then"),
    [
        ("run", signal.SIGINT, "pass"),
        ("run", signal.SIGTERM, "pass"),
        ("sweep", signal.SIGTERM, "raise RuntimeError('no object')"),
    ],
)
def test_a_swallowed_signal_still_stops_the_command(cli, command, number, then):
    Path("m.py").write_text(SWALLOW.format(int(number), then))
    result = cli(command, *SHORT, "--set=auction.cdma.*.strategy=m.py:bid", "--out=out")
    assert (result.status, result.err.count("asked"), result.out) == (130, 1, "")
    assert not [*Path("out").glob("s*.json"), *Path("out").glob("cases/*")]
    assert cli("examples").status == 0


def test_a_signal_that_is_swallowed_between_rounds_stops_a_run_from_python():
    def swallow(done, total):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        bandmarket.run("two-islands", rounds=9999, runtime="local", out="out", progress=swallow)
    assert not bandmarket.open_run("out").complete
    assert bandmarket.run("two-islands", rounds=1, runtime="local").rounds == 1


def test_a_swallowed_deadline_is_still_missed():
    def guarded():
        try:
            signal.raise_signal(signal.SIGALRM)
        except BaseException:
            return 1

    with pytest.raises(DeadlineMissed):
        in_time(60, guarded)


def interrupt(done, total):
    if done:
        raise KeyboardInterrupt


def test_an_interrupted_sweep_says_whose_results_are_there():
    sweep("truthful")
    with pytest.raises(KeyboardInterrupt) as stopped:
        sweep("shading", progress=interrupt)
    assert "sweep.json in out are still those of the earlier sweep" in stopped.value.__notes__[0]


def test_the_export_of_an_unfinished_run_warns(cli):
    with pytest.raises(KeyboardInterrupt):
        bandmarket.run("two-islands", rounds=9999, runtime="local", out="out", progress=interrupt)
    assert "the run is not finished" in cli("export", "out", "--format=geojson").err


def test_a_long_step_is_not_silent(monkeypatch, capsys):
    monkeypatch.setattr(output, "LONGEST_SILENCE_S", 0.01)
    heard, patience = "", time.monotonic() + 30
    with output.working("runs") as progress:
        progress(0, 1)
        while "0 of 1 runs" not in heard and time.monotonic() < patience:
            time.sleep(0.01)
            heard += capsys.readouterr().err
    assert "0 of 1 runs" in heard


def test_init_keeps_the_mode_of_the_file_that_it_replaces(cli):
    Path("sites.csv").write_text("operator,lat,lon\nA,58.38,26.72\n")
    Path("town.yaml").touch(0o600)
    assert cli("init", "--sites=sites.csv", "--out=town.yaml", "--overwrite").status == 0
    assert Path("town.yaml").stat().st_mode & 0o777 == 0o600


def test_programmes_count_towards_a_rounds_work(monkeypatch):
    monkeypatch.setenv("BANDMARKET_MOST_ROUND_S", "0.1")

    def load(programmes):
        dvb = [{"name": "D", "viewers": 0.1, "programmes": programmes}]
        auction = {"cell_layout": {"radius_km": 0.1}, "dvb": dvb}
        return bandmarket.load_scenario({"geography": {"count": 1000}, "auction": auction})

    load(16)
    with pytest.raises(bandmarket.InputError, match="10,000,000 programmes"):
        load(10_000)


def test_a_crowd_is_refused_before_anyone_is_placed(monkeypatch):
    monkeypatch.delattr("bandmarket.markets.fair_share.market.FairShareMarket._place")
    with pytest.raises(bandmarket.InputError, match="limit of 2,000,000 pairs"):
        bandmarket.load_scenario({"fair_share": {"users": [{"name": "U", "count": 20_000}]}})
