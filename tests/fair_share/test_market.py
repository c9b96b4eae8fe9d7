import numpy as np
import pytest

import bandmarket
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.fair_share import REPORTS, SHARES

STAR = {
    "channels": 5,
    "occupancy": 0,
    "users": [{"name": "hub"}, {"name": "leaf", "count": 5}],
    "conflicts": [["hub", f"leaf-{number}"] for number in range(1, 6)],
}


def run(out, section, rounds=2, **scenario):
    scenario |= {"rounds": rounds, "fair_share": section}
    return bandmarket.run(scenario, runtime="local", out=out)


def market(section, **scenario):
    return Plan(Scenario.model_validate({"fair_share": section, **scenario})).markets["fair_share"]


@pytest.mark.parametrize(
    ("method", "hub", "leaf"), [("throughput", 0, 5), ("max-min", 2, 3), ("proportional", 1, 4)]
)
def test_a_run_gives_the_papers_shares(tmp_path, method, hub, leaf):
    summary = run(tmp_path / "run", STAR | {"method": method})
    figures = summary.markets["fair_share"]
    assert list(figures["throughput_mbps"].values()) == [hub] + [leaf] * 5
    assert (summary.welfare, summary.revenue) == (2 * (hub + 5 * leaf), 0)


def test_an_impossible_minimum_is_recorded(tmp_path):
    summary = run(tmp_path / "run", STAR | {"minimum": 3})
    assert summary.markets["fair_share"]["rounds_below_minimum"] == 2
    notes = bandmarket.open_run(tmp_path / "run").table("solves")["note"].to_pylist()
    assert notes == ["a minimum of 3 is proved impossible; the largest possible is 2"] * 2


def test_users_of_one_island_sense_the_same_incumbents(tmp_path):
    users = [{"name": "sure", "count": 2}, {"name": "deaf", "missed_detection": 1}]
    section = {"channels": 200, "occupancy": 0.3, "profile": "flat", "users": users}
    run(tmp_path / "run", section | {"conflict_distance_km": 0}, 12, geography={"count": 1})
    stored = bandmarket.open_run(tmp_path / "run")
    reports = stored.table("channel_reports")["bandwidth_mbps"].to_pylist()
    one, other, deaf = np.reshape(reports, (12, 3, 200)).transpose(1, 0, 2)
    assert (one == other).all()
    assert deaf.all()
    assert one.mean() == pytest.approx(0.7, abs=0.05)
    # A quarter of the channels start a spell each round, and 2 x 0.3 x 0.7 of those turn.
    assert (one[1:] != one[:-1]).mean() == pytest.approx(0.105, abs=0.03)
    use = stored.table("channel_use").to_pydict()
    assert use["collisions"][2::3] == (200 - one.sum(axis=1)).tolist()
    assert use["throughput_bps"][2::3] == use["throughput_bps"][::3]


def test_the_example_repeats_on_any_hosts_and_passes_its_audit(tmp_path):
    digests = {
        bandmarket.run("fair-share", runtime="local", rounds=4, out=tmp_path / name, **how).digest
        for name, how in {"a": {}, "b": {"actors": 3, "overrides": {"faults.commit_s": 0}}}.items()
    }
    assert len(digests) == 1
    assert bandmarket.audit(tmp_path / "b").violations == []


def test_a_file_of_conflicts_names_the_users_and_is_not_needed_again(tmp_path):
    (tmp_path / "g.col").write_text("p edge 3 1\ne 1 2\n")
    section = {"channels": 2, "occupancy": 0, "conflicts": str(tmp_path / "g.col")}
    summary = run(tmp_path / "run", section)
    assert summary.markets["fair_share"]["throughput_mbps"] == {"1": 1, "2": 1, "3": 2}
    (tmp_path / "g.col").unlink()
    assert bandmarket.audit(tmp_path / "run").ok


def test_users_stand_on_the_ground_near_their_island():
    islands = [{"name": "W", "lon": 26.7, "lat": 58.4}]
    placed = market({"users": [{"name": "u", "count": 200}]}, geography={"islands": islands})
    points = np.array(list(placed.positions_km.values()))
    assert 0.45 < np.linalg.norm(points - points.mean(axis=0), axis=1).max() < 0.56
    assert np.ptp(np.linalg.norm(points, axis=1)) < 0.001


def reports(*rows):
    return {
        "agent": np.arange(len(rows), dtype=np.int32),
        "bandwidth_mbps_count": np.array([len(row) for row in rows], np.int32),
        "bandwidth_mbps": np.concatenate(rows) * 1.0,
    }


def test_false_reports_are_refused_one_by_one():
    rows = reports([1] * 5, [1] * 4, [1, 1, 9, 1, 1], [1e-9] * 5)
    objections = market(STAR).house().objections(REPORTS.name, rows)
    assert {reason: np.flatnonzero(mask).tolist() for mask, reason in objections if mask.any()} == {
        "a report must cover 5 channels": [1],
        "a channel carries 0, or from 0.0001 to 1 Mbit/s": [2, 3],
    }


@pytest.mark.parametrize(
    ("agents", "channels", "violation"),
    [
        ([0, 1], [0, 0], "users hub and leaf-1 conflict"),
        ([1], [4], "not available"),
        ([2], [0], "not available"),
        ([0], [5], "does not exist"),
        ([0, 0], [1, 1], "twice"),
        ([6], [0], "no open user"),
    ],
)
def test_the_audit_finds_each_broken_rule(agents, channels, violation):
    counts = np.ones(len(agents), int)
    shares = {"agent": np.array(agents), "channels_count": counts, "channels": np.array(channels)}
    tables = {REPORTS.name: reports([1] * 5, [1, 1, 1, 1, 0]), SHARES.name: shares}
    (found,) = market(STAR).violations(tables)
    assert violation in found
