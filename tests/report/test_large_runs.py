"""What is thinned, binned or grouped keeps its totals, and the page says that it was."""

import json

import numpy as np
import pytest

from bandmarket.markets.base import Seat
from bandmarket.radio.positions import geocentric_km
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
    assert shown.content["moments"][-1] == "Round 400, 04:00 on day 5"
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
    assert len(json.dumps(shown.content)) < 2_100_000
    assert "40,000 islands are binned into squares" in shown.note
    held, x = frames(shown.content), np.array(shown.content["x"])
    assert not held[:95].any()
    assert held[95].sum(axis=1) == pytest.approx(3, abs=1e-3)
    assert not held[95, x < 450, 8].any()
    assert not held[95, x > 550, 0].any()


def test_a_map_across_the_date_line_keeps_distances_and_bearings():
    positions = geocentric_km([179.5, -179.5, 179.5], [0, 0, 1])
    content = atlas_of(positions, on_globe=True).map("", "bands").content
    at = dict(zip(content["places"], np.transpose([content["x"], content["y"]]), strict=True))
    assert at["I1"] - at["I0"] == pytest.approx([111.3, 0], abs=0.5)
    assert at["I2"] - at["I0"] == pytest.approx([0, 110.6], abs=0.5)


def test_points_in_one_spot_share_a_circle():
    atlas = atlas_of(np.zeros((2, 3)), holders=2)
    atlas.add(np.zeros(2, int), np.arange(2), np.arange(2), np.array([2, 5]))
    content = atlas.map("", "channels").content
    assert content["places"] == ["I0 and 1 more island"]
    assert frames(content).tolist() == [[[2, 5]]]


def test_months_are_drawn_in_whole_days():
    assert Timeline(Clock(10_000, 15, 0), 10_000).stride == 96
    assert Timeline(Clock(100_000, 15, 0), 100_000).stride == 3 * 96
    assert Timeline(Clock(10_000, 10_000, 0), 10_000).stride == 25
