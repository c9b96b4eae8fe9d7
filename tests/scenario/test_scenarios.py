import json
from itertools import combinations

import numpy as np
import pytest
from pyproj import Geod

import bandmarket
from bandmarket import InputError, Scenario, load_scenario
from bandmarket.markets.plan import Plan
from bandmarket.radio.positions import geocentric_km, hexagonal_km
from bandmarket.scenario.examples import examples

SMALL = {"name": "s", "rounds": 1000, "auction": {"cdma": [{"name": "NO", "terminals": 12}]}}


def test_yaml_toml_and_json_say_the_same(tmp_path):
    texts = {
        "s.yaml": "rounds: 1e3\nauction:\n  cdma:\n    - {name: NO, terminals: 12}\n",
        "s.toml": 'rounds = 1000\n[[auction.cdma]]\nname = "NO"\nterminals = 12\n',
        "s.json": json.dumps(SMALL),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        assert load_scenario(tmp_path / name) == load_scenario(SMALL)


@pytest.mark.parametrize("name", examples())
def test_a_resolved_scenario_reads_back_as_itself(name):
    scenario = load_scenario(name)
    assert Scenario.model_validate(scenario.model_dump(mode="json")) == scenario
    assert load_scenario(scenario) == scenario


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("auction.bnads=3", "unknown key 'bnads': did you mean 'bands'"),
        ("auction.bands=0", "auction.bands: Input should be greater than or equal to 1"),
        ("auction.bands=true", "bands must be a number"),
        ("auction.reserve_price=.nan", "auction.reserve_price"),
        ("auction.cdma.C3.terminals=1", "no entry 'C3'"),
        ("auction.cdma.C1.name=C2", "'C2' appears 2 times"),
        ("auction.cdma.C1.name=(broker)", "kept for the seller"),
        ("auction.cdma.C1.profile=busines", "did you mean 'business'"),
        ("auction.cdma.C1.islands=[W3]", "auction.cdma.C1.islands: unknown island 'W3'"),
        ("auction.cdma.C1.strategy=shadng", "did you mean 'shading'"),
        ("auction.cdma.C1.strategy={name: shading, facter: 1}", "did you mean 'factor'"),
        ("auction.cdma.C1.strategy={name: shading, factor: -1}", "factor: Input should be"),
        ("auction.cdma.C1.strategy=__import__('os').abort()", "unknown strategy"),
        ("auction.cdma.C1.strategy=gone.py:bid", "gone.py"),
        ("auction.dvb.D1.cells=[E]", "unknown cell 'E'"),
        ("auction.cells.W.name=W1", "also the name of an island"),
        ("geography.islands.W1.x_km=null", "give every island x_km and y_km"),
        ("geography.count=3", "not both"),
        ("geography.islands.W1.weight=1e6", "terminals in one place"),
        ("auction.cdma.C1={name: C1, terminals: 1e6, willingness_to_pay: 1e6}", "a larger unit"),
        ("auction=null", "there is no market"),
        ("version=2", "format version 2, and this release reads up to 1"),
        ("rounds", "KEY=VALUE"),
    ],
)
def test_bad_input_is_named_before_anything_starts(cli, tmp_path, setting, message):
    result = cli("run", "two-islands", "--set", setting)
    assert result.status == 2
    assert message in result.err
    assert not list(tmp_path.iterdir())


def test_a_newer_scenario_is_refused_for_its_version_not_for_its_keys():
    with pytest.raises(InputError, match="upgrade bandmarket"):
        load_scenario({**SMALL, "version": 2, "satellites": {}})


def test_set_picks_entries_by_name_position_or_all():
    changes = {
        "auction.cdma.*.terminals": 5,
        "auction.cdma.1.terminals": 6,
        "auction.cdma.C1.strategy": "shading",
        "auction.cdma.C1.strategy.factor": 0.5,
        "faults.policy": "sit-out",
    }
    scenario = load_scenario("two-islands", changes)
    assert [network.terminals for network in scenario.auction.cdma] == [5, 6]
    assert scenario.auction.cdma[0].strategy.model_dump() == {"name": "shading", "factor": 0.5}
    assert scenario.faults.policy == "sit-out"


@pytest.mark.parametrize("count", [1, 2, 7, 20, 1000, 5000])
def test_the_hexagonal_layout_is_a_full_disc(count):
    wide = np.mgrid[-80:81, -80:81].reshape(2, -1)
    distances = np.sort(np.hypot(wide[0] + wide[1] / 2, wide[1] * 3**0.5 / 2))
    assert np.linalg.norm(hexagonal_km(count, 1.0), axis=1) == pytest.approx(distances[:count])


@pytest.mark.parametrize("pair", [(26.7, 58.4, 26.9, 58.3), (179.9, -17, -179.8, -17.5)])
def test_distances_on_the_globe(pair):
    one, other = geocentric_km(pair[::2], pair[1::2])
    ground_km = Geod(ellps="WGS84").inv(*pair)[2] / 1000
    assert np.linalg.norm(one - other) == pytest.approx(ground_km, rel=1e-5)


@pytest.mark.parametrize("layout", ["hexagonal", "random"])
def test_generated_cells_do_not_interfere(layout):
    changes = {"geography.count": 400, "geography.layout": layout}
    changes["auction.cell_layout"] = {"radius_km": 2, "guard_km": 0.7}
    cells = Plan(load_scenario("city", changes)).markets["auction"].cells
    assert len(cells) > 5
    assert any(cell.guard for cell in cells)
    for one, other in combinations(cells, 2):
        assert not set(one.islands + one.guard) & set(other.islands + other.guard)


def test_measured_traffic_drives_the_load_island_by_island(tmp_path):
    (tmp_path / "traffic.csv").write_text(
        "time,W2,W1\n2026-03-01 00:00,0,50\n2026-03-01 01:00,100,0\n2026-03-01 02:00,100,0\n"
    )
    changes = {
        "profiles.measured.file": str(tmp_path / "traffic.csv"),
        "auction.cdma.C1.profile": "measured",
        "auction.cdma.C1.terminals": 10_000,
        "round_minutes": 40,
    }
    bandmarket.run("two-islands", rounds=3, overrides=changes, runtime="local", out=tmp_path / "r")
    (tmp_path / "traffic.csv").unlink()
    service = bandmarket.open_run(tmp_path / "r").table("service").to_pandas()
    terminals = service[service.agent == "C1"].terminals.tolist()
    assert terminals == pytest.approx([10_000, 0, 5000, 4000, 0, 8000], rel=0.07)
    assert bandmarket.audit(tmp_path / "r").ok
