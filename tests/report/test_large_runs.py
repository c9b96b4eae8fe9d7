"""What is thinned, binned or grouped keeps its totals, and the page says that it was."""

import json

import numpy as np
import pytest

from bandmarket.markets.base import Seat
from bandmarket.radio.positions import geocentric_km
from bandmarket.reports.areas import areas_around
from bandmarket.reports.groups import Group, Groups
from bandmarket.reports.maps import Atlas, Points
from bandmarket.reports.timeline import Timeline
from bandmarket.scenario.clock import Clock
from bandmarket.scenario.members import Member
from tests.report.reading import column, frames, report_of, rows_of, stored, titled, traces


def atlas_of(positions, rounds=1, holders=1, on_globe=False):
    numbers = {f"A{number}": number for number in range(holders)}
    seats = [Seat(name, "cdma", Member(name=name)) for name in numbers]
    groups = Groups([Group(seat.agent, "#000", [seat], seat.kind) for seat in seats], numbers)
    points = Points("island", [f"I{n}" for n in range(len(positions))], positions, on_globe)
    return Atlas(points, groups, Timeline(Clock(rounds, 15, 0), rounds))


def test_a_long_run_is_drawn_as_means_over_rounds(tmp_path):
    folder = stored("two-islands", tmp_path, rounds=401)
    report, load = report_of(folder), np.zeros(401)
    for row in rows_of(folder, "service"):
        load[row["round"]] += row["terminals"] * (row["agent"] == "C1")
    chart = titled(report, "Island auction: load")
    assert traces(chart)[0]["y"] == pytest.approx(
        [*load[:398].reshape(-1, 2).mean(axis=1), load[398:].mean()]
    )
    assert "Each point covers 2 rounds, and the last 3" in chart.note

    shown = titled(report, "Island auction: bands on each island")
    assert "120 of the 401 rounds" in shown.note
    assert shown.content["moments"][-2] == "Round 400, 04:00 on day 5"
    awards = [r for r in rows_of(folder, "awards") if (r["round"], r["agent"]) == (400, "C1")]
    assert frames(shown.content)[-1, :, 0].sum() == sum(len(award["bands"]) for award in awards)


def test_many_agents_are_grouped_and_the_large_ones_kept_apart(tmp_path):
    small = [{"name": f"small{n}", "count": 3, "terminals": 0.2} for n in range(12)]
    cdma = [*small, {"name": "large", "terminals": 400}, {"name": "chain", "count": 4}]
    folder = stored(
        {"rounds": 2, "start_hour": 11, "auction": {"bands": 60, "cdma": cdma}}, tmp_path
    )
    table = titled(report_of(folder), "Networks")
    terminals = column(table, "Terminals")
    assert list(terminals) == ["large", "chain (×4)", "other CDMA networks (×36)"]
    others = sum(r["terminals"] for r in rows_of(folder, "service") if "small" in r["agent"])
    assert terminals["other CDMA networks (×36)"] == f"{others:,}"
    assert "grouped" in table.note


def test_a_national_map_is_binned_to_a_bounded_size_and_keeps_its_means():
    islands, random = np.arange(40_000), np.random.default_rng(0)
    positions = random.uniform(0, 1000, (len(islands), 3))
    atlas, is_east = atlas_of(positions, rounds=96, holders=9), positions[:, 0] > 500
    atlas.add(np.full(len(islands), 95), islands, is_east * 8, np.full(len(islands), 3))
    shown = atlas.map("", "bands")
    # Four such maps, plotly.js and the charts have to fit in 15 MB.
    assert len(json.dumps(shown.content)) < 2_500_000
    assert "40,000 islands are binned into squares" in shown.note
    held, x = frames(shown.content), np.array(shown.content["x"])
    assert not held[:-1].any()
    assert held[-1].sum(axis=1) == pytest.approx(3, abs=1e-3)
    assert not held[-1, x < 450, 8].any()
    assert not held[-1, x > 550, 0].any()


def test_a_map_across_the_date_line_keeps_distances_and_bearings():
    positions = geocentric_km([179.5, -179.5, 179.5], [0, 0, 1])
    content = atlas_of(positions, on_globe=True).map("", "bands").content
    at = dict(zip(content["places"], np.transpose([content["x"], content["y"]]), strict=True))
    assert at["I1"] - at["I0"] == pytest.approx([111.3, 0], abs=0.5)
    assert at["I2"] - at["I0"] == pytest.approx([0, 110.6], abs=0.5)


def test_points_in_one_spot_share_an_area():
    atlas = atlas_of(np.zeros((2, 3)), holders=2)
    atlas.add(np.zeros(2, int), np.arange(2), np.arange(2), np.array([2, 5]))
    content = atlas.map("", "channels").content
    assert content["places"] == ["I0 and 1 more island"]
    assert frames(content).tolist() == [[[2, 5]]]


@pytest.mark.parametrize("spread", [(30, 30), (30, 0)])
def test_an_area_has_the_ground_nearest_to_its_place_and_no_other(spread):
    random = np.random.default_rng(1)
    xy = np.vstack([random.uniform(0, 1, (40, 2)) * spread, [(900, 0)]])
    areas = areas_around(xy, 100)
    probes = random.uniform(-3, 33, (4000, 2)) * (1, 1 if spread[1] else 0.05)
    distances = np.linalg.norm(probes[:, None] - areas.centres, axis=2)
    for place, outline in enumerate(areas.outlines):
        sides, to = np.roll(outline, -1, axis=0) - outline, probes[:, None] - outline
        is_inside = (sides[:, 0] * to[..., 1] - sides[:, 1] * to[..., 0] > 0).all(axis=1)
        is_nearest = distances.argmin(axis=1) == place
        assert not (is_inside & ~is_nearest).any()
        assert is_inside[is_nearest & (distances[:, place] < 0.3)].all()
    # The lone one does not colour the empty ground between it and the rest.
    assert np.ptp(areas.outlines[areas.area_of[-1]], axis=0).max() < 40


def test_the_mean_of_a_map_has_the_rounds_that_its_slider_skips():
    atlas, rounds = atlas_of(np.zeros((1, 3)), rounds=500), np.arange(500)
    atlas.add(rounds, 0 * rounds, 0 * rounds, rounds**2)
    shown = atlas.map("", "bands")
    assert shown.content["moments"][-1] == "Mean of all 500 rounds"
    assert shown.content["totals"][-1] == [pytest.approx(np.mean(rounds**2))]


def test_months_are_drawn_in_whole_days():
    assert Timeline(Clock(10_000, 15, 0), 10_000).stride == 96
    assert Timeline(Clock(100_000, 15, 0), 100_000).stride == 3 * 96
    assert Timeline(Clock(10_000, 10_000, 0), 10_000).stride == 25
