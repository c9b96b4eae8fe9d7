from itertools import product

import numpy as np
import pytest

import bandmarket
from bandmarket.markets.fair_share.rules import graph
from bandmarket.markets.fair_share.rules.methods import share
from bandmarket.markets.fair_share.rules.static import most_valuable
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.fair_share import REPORTS, SHARES, USE
from tests.fair_share.oracle import nash, planted
from tests.report.reading import report_of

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
    assert violation in only_violation(shares, [])


def only_violation(shares, use):
    sensed = reports([1] * 5, [1, 1, 1, 1, 0])
    used = USE.from_tuples(use) | {"round": np.zeros(len(use), int)}
    tables = {REPORTS.name: sensed, SHARES.name: shares, USE.name: used}
    (found,) = market(STAR).violations(tables)
    return found


@pytest.mark.parametrize(
    ("use", "violation"),
    [
        ([(0, 0, 5, 2, 0, 2 * 10**6, 2 * 10**6)] * 2, "counted twice"),
        ([(0, 0, 5, 3, 0, 2 * 10**6, 2 * 10**6)], "does not follow"),
        ([(0, 0, 1, 2, 0, 2 * 10**6, 2 * 10**6)], "does not follow"),
        ([(0, 0, 5, 2, 1, 2 * 10**6, 2 * 10**6)], "does not follow"),
        ([(0, 0, 5, 2, 0, 4 * 10**6, 2 * 10**6)], "does not follow"),
        ([(0, 0, 5, 2, 0, 2 * 10**6, 4 * 10**6)], "does not follow"),
    ],
)
def test_the_audit_finds_use_that_is_miscounted(use, violation):
    shares = {"agent": np.array([0]), "channels_count": np.array([2]), "channels": np.array([0, 1])}
    assert violation in only_violation(shares, use)


def test_a_run_warns_of_users_left_with_nothing(tmp_path, caplog):
    assert run(None, STAR | {"method": "max-min"}).markets["fair_share"]["unserved_users"] == 0
    assert not caplog.text
    summary = run(tmp_path / "run", STAR | {"method": "max-min", "channels": 1})
    assert summary.markets["fair_share"]["rounds_with_unserved"] == 2
    assert "in 2 of 2 rounds, users who sensed a free channel got none (1.0 of 6" in caplog.text
    notes = bandmarket.open_run(tmp_path / "run").table("solves")["note"].to_pylist()
    assert set(notes) == {
        "1 of 6 users went without a channel; it is proved that no allocation serves more"
    }


def test_with_nothing_changing_fairness_is_the_whole_loss_to_static(tmp_path):
    figures = run(tmp_path / "run", STAR | {"method": "max-min"}).markets["fair_share"]
    assert figures["gain_over_static"] == pytest.approx(17 / 25 - 1)
    assert (figures["static_welfare"], figures["static_gap"]) == (50, 0)
    assert figures["fair_static_welfare"] == figures["welfare"] == 34
    assert figures["fair_static_jain_index"] == figures["jain_index"]
    report = report_of(tmp_path / "run")
    assert (
        report.headline == "Fair shares delivered 32.0% less value than the best static assignment"
    )


def test_the_static_baselines_are_the_best_of_all_fixed_assignments(tmp_path):
    users = [
        {"name": "A", "islands": ["W"], "willingness_to_pay": 3, "false_alarm": 0.3},
        {"name": "B", "islands": ["E"], "link_quality": 0.5, "missed_detection": 0.5},
        {"name": "C", "islands": ["E"], "willingness_to_pay": 2},
        {"name": "D", "islands": ["W"], "link_quality": 0.7},
    ]
    pairs = [(0, 1), (1, 2), (0, 2), (2, 3)]
    section = {"channels": 3, "occupancy": 0.6, "spell_rounds": 1, "users": users}
    section["conflicts"] = [["ABCD"[user] for user in pair] for pair in pairs]
    islands = [{"name": name, "lon": lon, "lat": 0} for name, lon in (("W", 0), ("E", 1))]
    world = {"geography": {"islands": islands}, "start_hour": 8, "round_minutes": 60}
    summary = run(tmp_path / "run", section, 12, faults={"commit_s": 0}, value_minutes=60, **world)
    sensed = bandmarket.open_run(tmp_path / "run").table("channel_reports")["bandwidth_mbps"]
    sensed = np.reshape(sensed.to_pylist(), (12, 4, 3))
    assert (sensed[:, 1] > sensed[:, 2]).any()
    sensed[:, 1] *= sensed[:, 2] > 0  # C senses the island of B without error

    sets = [s for s in product((0, 1), repeat=4) if not any(s[a] & s[b] for a, b in pairs)]
    carried = (np.array(list(product(sets, repeat=3))) * sensed.sum(axis=0).T).sum(axis=1)
    welfare, figures = carried @ [3, 1, 2, 1], summary.markets["fair_share"]
    assert figures["static_welfare"] == pytest.approx(welfare.max())
    assert figures["gain_over_static"] == pytest.approx(summary.welfare / welfare.max() - 1)
    fairest = max(map(nash, carried))
    is_fairest = [nash(each) == pytest.approx(fairest) for each in carried]
    assert np.isclose(welfare[is_fairest], figures["fair_static_welfare"]).any()
    assert bandmarket.audit(tmp_path / "run").violations == []


def test_an_unproved_baseline_has_a_valid_bound(monkeypatch):
    worth = np.random.default_rng(0).random((30, 2))
    conflicts = planted(30, 3, 90)
    exact = most_valuable(worth, conflicts, 1)
    monkeypatch.setattr(graph, "build_diagram", lambda *_: None)
    rough = most_valuable(worth, conflicts, 1e-9)
    assert exact.gap == 0 < rough.gap
    assert rough.objective - 1e-9 <= exact.objective < rough.bound


def test_the_baseline_of_a_tangled_graph_is_no_worse_than_the_most_throughput():
    bandwidth, conflicts = np.ones((300, 2)), planted(300, 5, 2400)
    static = most_valuable(bandwidth, conflicts, 0.2)
    assert (
        static.objective
        >= share(bandwidth, conflicts, "throughput", work_limit=0.05).total_throughput
    )
