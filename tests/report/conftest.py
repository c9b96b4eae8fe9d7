import json
from dataclasses import asdict

import pytest

from bandmarket.lab.comparisons import compare
from bandmarket.lab.sweeps import sweep
from bandmarket.lab.tournaments import tournament
from bandmarket.markets.findings import Finding, Plot, Replication
from tests.report.reading import ODD_NAMES, five_markets, stored, town_on_the_globe


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    return stored(five_markets(), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def town_folder(tmp_path_factory):
    return stored(town_on_the_globe(), tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def backdrop_files(tmp_path_factory):
    """Names on two of the town's islands and one far away; and a ring around its western part."""
    folder = tmp_path_factory.mktemp("backdrop")
    rows = [f"{ODD_NAMES[0]},2.00,48.00", "=East,2.04,48.00", ",2.02,48.0", "Far,100,10"]
    (folder / "places.csv").write_text("\n".join(["name,lon,lat", *rows]))
    ring = [[1.99, 47.99], [2.02, 47.99], [2.02, 48.01], [1.99, 48.01], [1.99, 47.99]]
    shapes = [
        {"type": "MultiPolygon", "coordinates": [[ring], [[[x + 90, y] for x, y in ring]]]},
        {"type": "LineString", "coordinates": [[2.0, 48.0], [2.04, 48.0]]},
    ]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    borders = {"type": "FeatureCollection", "features": features}
    (folder / "borders.geojson").write_text(json.dumps(borders))
    return folder / "places.csv", folder / "borders.geojson"


@pytest.fixture(scope="session")
def sweep_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    grid = {"auction.bands": [4, -1, 2], "auction.method": ["vickrey", "pay-as-bid"]}
    sweep("two-islands", grid, seeds=2, overrides={"rounds": 4}, runtime="local", out=folder)
    return folder


@pytest.fixture(scope="session")
def tournament_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tournament")
    overrides = {"rounds": 8, "start_hour": 10, "auction.method": "pay-as-bid"}
    entrants = ["truthful", "shading"]
    tournament("two-islands", entrants, seeds=3, overrides=overrides, runtime="local", out=folder)
    return folder


@pytest.fixture(scope="session")
def compare_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    compare("two-islands", {"auction.bands": 2}, seeds=2, rounds=4, runtime="local", out=folder)
    return folder


def _written(tmp_path_factory, kind, result):
    folder = tmp_path_factory.mktemp(kind)
    (folder / f"{kind}.json").write_text(json.dumps({"format_version": 1, **result}))
    return folder


@pytest.fixture(scope="session")
def scale_folder(tmp_path_factory):
    """One measured point, copied to other sizes with times that follow Amdahl's law."""
    from bandmarket.lab.scaling_point import measure

    measured = measure(2, None, 4, 1, rounds=1, bands=2, runtime="local", address=None)
    points = [
        measured
        | {"islands": islands, "terminals": 100 * islands, "actors": actors, "peak_mb": islands}
        | {"round_s": islands / 1e5 * (0.2 + 0.8 / actors)}
        for islands in (400, 100, 200)
        for actors in (1, 2, 4)
    ]
    result = {"runtime": "ray", "rounds": 1, "bands": 2, "points": points}
    return _written(tmp_path_factory, "scale", result)


@pytest.fixture(scope="session")
def replication_folder(tmp_path_factory):
    findings = [
        Finding("Table I", "revenue", "20.5", "20.5", True),
        Finding("Figure 2", "blocking", "0.04", "0.23", False, "states are counted twice"),
    ]
    plots = [
        Plot("Figure 2", "load (erlangs)", "blocking (share)", [1, 2], {"a": [0.1, 0.01]}, True),
        Plot("Figure 3", "user", "channels", ODD_NAMES, {ODD_NAMES[0]: list(range(7))}),
        Plot("Figure 4", "load (erlangs)", "channels", [1], {"b": [1], "a": [2]}),
    ]
    paper = {"paper": "a-paper", **asdict(Replication("A citation.", findings, plots))}
    return _written(tmp_path_factory, "replication", {"papers": [paper]})
