import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import yaml
from pyproj import Transformer

import bandmarket
from bandmarket.cli import main
from bandmarket.markets.plan import Plan
from bandmarket.scenario.loading import Draft
from tests.init.test_grouping import ground_km, scatter
from tests.readers.test_registers import REGISTERS

TOWN = [("ABC"[at % 3], *point) for at, point in enumerate(scatter(24.0, 55.0).tolist())]


def save(name, header, rows):
    lines = [header, *(";".join(map(str, row)) for row in rows)]
    Path(name).write_text("\n".join(lines), encoding="utf-8")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `init` in a folder that holds sites.csv, and give its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    save("sites.csv", "operator;lon;lat", TOWN)

    def command(*arguments, sites="sites.csv", out="town.yaml"):
        words = ["bandmarket", "init", "--sites", sites, "--out", out, *arguments]
        monkeypatch.setattr(sys, "argv", list(map(str, words)))
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def init(command):
    """Run `init`, which must succeed, and give its JSON and the plan of what it wrote."""

    def init(*arguments, **files):
        status, output, errors = command("--json", "--overwrite", *arguments, **files)
        assert status == 0, errors
        return json.loads(output), Plan.of(Draft.of("town.yaml"))

    return init


def test_a_network_has_the_islands_and_the_share_of_its_operator(init):
    rows = [("A", 24, 55), ("A", 24.001, 55), ("A", 24, 55.001), ("B", 24, 55), ("B", 24.1, 55.1)]
    save("sites.csv", "operator;lon;lat", [*rows, rows[0]])
    result, plan = init()
    assert {key: result[key] for key in ("rows", "sites", "operators", "islands", "bbox")} == {
        "rows": 6,
        "sites": 5,
        "operators": ["A", "B"],
        "islands": 2,
        "bbox": [24, 55, 24.1, 55.1],
    }
    networks = {network.name: network.islands for network in plan.scenario.auction.cdma}
    assert networks == {"A": {"I1": 0.75}, "B": {"I1": 0.25, "I2": 1}}
    assert plan.world.islands.weights.tolist() == [1.33, 0.67]


def test_people_are_told_what_was_used_and_what_is_assumed(command):
    save("sites.csv", "Opérateur;Longitude;Latitude", [*TOWN, ("A", "", ""), TOWN[0]])
    status, output, _ = command()
    text = Path("town.yaml").read_text(encoding="utf-8")
    assert status == 0
    for fact in ("Opérateur", "Longitude", "merged 1 row", "no position: row 152"):
        assert fact in output
        assert fact in text
    assert "FROM FILE" in text
    assert "ASSUMPTION" in text


@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize(("lost", "warned"), [(10, False), (11, True)])
def test_more_than_a_few_lost_rows_are_a_warning(command, flags, lost, warned):
    save("sites.csv", "operator;lon;lat", [*TOWN, *[("A", "", 55)] * lost])
    status, output, errors = command(*flags)
    note = f"sites.csv: left out, with no position: rows 152, 153, 154 and {lost - 3} more"
    assert status == 0
    assert errors.count(note) == (warned or bool(flags))
    if flags:
        assert json.loads(output)["warnings"] == [note] * warned


def test_daily_totals_are_a_warning(command):
    status, _, errors = command("--traffic", REGISTERS / "daily.csv")
    assert status == 0
    assert "24 hours apart" in errors


@pytest.mark.parametrize("name", ["series-nbsp.csv", "series-case.csv"])
def test_an_operator_follows_its_series_however_that_is_spelt(init, name):
    _, plan = init("--traffic", REGISTERS / name, sites=REGISTERS / "series-sites.csv")
    levels = plan.scenario.profiles["measured-North Mobile"].series["North Mobile"]
    assert levels == pytest.approx(np.array([1212.5, 3131.5, 5858.5, 4464.5]) / 5858.5, abs=1e-4)


def test_the_hemisphere_holds_for_sites_and_masts(init):
    save("masts.csv", "name;lon;lat", [("Near", 24, 55)])
    result, _ = init("--hemisphere", "SW", "--transmitters", "masts.csv")
    assert result["bbox"] == pytest.approx([-24, -55, -24, -55], abs=0.2)
    assert result["cells"] == 1


def test_series_that_no_island_takes_are_named(init):
    save("sites.csv", "operator;lon;lat", [("A", 24, 55)])
    save("load.csv", "hour;east;north;west", [(1, 2, 3, 4), (2, 3, 4, 5)])
    result, _ = init("--traffic", "load.csv")
    assert "kept 1 of 3 series, and not 'north', 'west'" in result["warnings"][0]


def test_laid_cells_have_guard_islands_and_do_not_interfere(init):
    result, plan = init()
    cells = plan.markets["auction"].cells
    assert result["cells"] == len(cells) > 1
    assert any(cell.guard for cell in cells)
    for one, other in combinations(cells, 2):
        assert set(one.islands + one.guard).isdisjoint(other.islands + other.guard)


def assert_both_markets_trade(out):
    bandmarket.run(
        "town.yaml", runtime="local", out=out, overrides={"round_minutes": 120}, rounds=12
    )
    run = bandmarket.open_run(out)
    dvb_bands = np.zeros(12)
    for award in run.table("awards").to_pylist():
        dvb_bands[award["round"]] += len(award["bands"]) * award["agent"].startswith("DVB")
    # Television wins bands in the evening that it loses to mobile networks at noon.
    assert dvb_bands[10] > 1.5 * dvb_bands[5] > 0
    leases = run.table("leases").to_pydict()
    assert set(leases["agent"]) == {"SNO-1", "SNO-2"}
    assert set(leases["pno"]) == {"PNO-1", "PNO-2"}


def test_the_scenario_runs_without_its_files(init):
    init()
    Path("sites.csv").unlink()
    assert_both_markets_trade("run")


def test_tartu(init, public_data):
    init(sites=public_data / "tartu-opencellid.geojson")
    assert_both_markets_trade("run")


@pytest.mark.parametrize(
    "name", ["usa-313-opencellid.csv", "cambridge-ofcom.csv", "paris-antennas.csv"]
)
def test_published_files_run(init, public_data, name):
    init("--traffic", public_data / "milan-traffic.csv", sites=public_data / name)
    assert bandmarket.run("town.yaml", runtime="local", out="run", rounds=1).revenue > 0


def test_odd_names_stay_text(init):
    names = ["NO", "010", "1e3", "null", "a: b #c", "{{ 7 * 7 }}", "*x", "</script>", "=1+1"]
    names += ["SNO-1", "DVB-1", "Télé 😀", "back\\slash", "it's"]
    save("odd: #1\n.csv", "lon;lat;operator", [(24, 55, name) for name in names])
    result, plan = init(sites="odd: #1\n.csv")
    assert result["operators"] == sorted(names)
    assert [network.name for network in plan.scenario.auction.cdma] == sorted(names)
    assert len(plan.world.agents) == len(names) + 6
    for_pyyaml = yaml.safe_load(Path("town.yaml").read_text(encoding="utf-8"))
    assert [network["name"] for network in for_pyyaml["auction"]["cdma"]] == sorted(names)


def test_metres_repeats_and_another_order_give_the_same_scenario(init):
    _, clean = init()
    to_grid = Transformer.from_crs(4326, 3346, always_xy=True).transform
    save("sites.csv", "operator;x;y", [(o, *to_grid(x, y)) for o, x, y in TOWN[::-1] + TOWN[:9]])
    assert init("--crs", "EPSG:3346")[1].scenario == clean.scenario


def test_options_reach_the_reader(init):
    save("sites.csv", "a;b;c;d", [(*site, "LTE" if site[0] != "C" else "GSM") for site in TOWN])
    result, _ = init(
        *("--operator-column", "a", "--lon-column", "b", "--lat-column", "3"),
        *("--technology-column", "d", "--technology", "4G", "--operator", "A", "--operator", "C"),
        *("--bbox", "-10,55,30,60", "--island-km", "50"),
    )
    assert (result["operators"], result["islands"]) == (["A"], 1)
    assert result["sites"] == sum(name == "A" and lat >= 55 for name, _, lat in TOWN)


def test_masts_cover_and_guard_by_their_radii(init):
    masts = [("West", 23.97, 55, ""), ("West", 23.9701, 55, ""), ("East", 24.03, 55, 1.5)]
    save("masts.csv", "name;lon;lat;coverage_km", [*masts, ("Far", 30, 55, "")])
    result, plan = init("--transmitters", "masts.csv", "--coverage-km", "2", "--guard-km", "1")
    islands = plan.world.islands
    cells = {cell.name: cell for cell in plan.scenario.auction.cells}
    assert list(cells) == ["TV-East", "TV-West"]
    for name, lon, radius_km in [("TV-West", 23.97, 2), ("TV-East", 24.03, 1.5)]:
        km = dict(zip(islands.names, ground_km(islands.lon_lat, (lon, 55.0)), strict=True))
        assert set(cells[name].islands) == {i for i in km if km[i] <= radius_km}
        assert set(cells[name].guard) == {i for i in km if radius_km < km[i] <= radius_km + 1}
    assert result["files"]["transmitters"]["notes"] == [
        "merged 4 rows into 3 masts, at 'West'",
        "left out 1 mast with no island in reach: 'Far'",
    ]
    assert bandmarket.run("town.yaml", runtime="local", out="run", rounds=1).revenue > 0


def test_masts_that_cover_nothing_are_said_to(command):
    save("masts.csv", "name;lon;lat", [("Far", 24, 57)])
    status, _, errors = command("--transmitters", "masts.csv")
    assert status == 0
    assert "cover none of the sites" in errors
    assert "Far, is 219 km" in errors
    assert not bandmarket.load_scenario("town.yaml").auction.dvb


def test_traffic_drives_the_load_from_its_first_reading(init):
    hours = [f"2024-03-13 {hour}:00" for hour in (20, 21, 22)]
    save("load.csv", "time;b;city", zip(hours, (1, 2, 4), (500, 250, 0), strict=True))
    _, plan = init("--traffic", "load.csv")
    assert (plan.scenario.start_hour, plan.scenario.rounds) == (20, 12)
    profiles = {network.name: network.profile for network in plan.scenario.auction.cdma}
    assert profiles == {"A": "measured", "B": "measured-B", "C": "measured"}
    own, shared = plan.world.levels("measured-B"), plan.world.levels("measured")
    two = np.arange(2)
    assert [own.at(number, two) for number in (0, 3, 4, 11)] == pytest.approx([0.25, 0.25, 0.5, 1])
    assert shared.at(4, two) == pytest.approx(0.5)


def test_a_scenario_is_not_replaced_unasked(command):
    Path("town.yaml").write_text("mine")
    status, _, errors = command()
    assert (status, Path("town.yaml").read_text()) == (2, "mine")
    assert "--overwrite" in errors
    assert command("--overwrite", "--operator", "nobody")[0] == 2
    assert Path("town.yaml").read_text() == "mine"
    assert command("--overwrite")[0] == 0
    assert sorted(path.name for path in Path().iterdir()) == ["sites.csv", "town.yaml"]


@pytest.mark.parametrize(
    ("arguments", "files", "message"),
    [
        ([], {"sites": "absent.csv"}, "cannot read absent.csv"),
        (["--overwrite"], {"out": "sites.csv"}, "one of the files to read"),
        ([], {"out": "."}, "is a folder"),
        ([], {"out": "s3://bucket/town.yaml"}, "not a URI"),
        ([], {"out": "town.json"}, "end its name in .yaml"),
        ([], {"out": "sites.csv/town.yaml"}, "cannot write"),
        (["--island-km", "0"], {}, "--island-km"),
        (["--island-km", "nan"], {}, "--island-km"),
        (["--guard-km", "-1"], {}, "--guard-km"),
        (["--bbox", "1,2,3"], {}, "west,south,east,north"),
        (["--bbox", "1,9,3,4"], {}, "south below north"),
        (["--encoding", "klingon"], {}, "unknown encoding"),
        (["--time-zone", "UTC"], {}, "needs --traffic"),
        (["--traffic", "sites.csv"], {}, "--time-column"),
        (["--traffic", "sites.csv", "--traffic-option", "shet=1"], {}, "did you mean 'sheet'"),
        (["--transmitters", "bare.csv"], {}, "--transmitters-option lon_column="),
        (["--operator-column", "1"], {"sites": "many.csv"}, "over the limit of 2,000"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(command, arguments, files, message):
    save("bare.csv", "a;b", [(1, 2)])
    save("many.csv", "id;lon;lat", [(number, 24.5, 55.5) for number in range(2001)])
    status, output, errors = command(*arguments, **files)
    assert (status, output) == (2, "")
    assert message in errors
    assert not Path("town.yaml").exists()
