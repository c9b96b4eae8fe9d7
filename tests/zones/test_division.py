"""How many zones there are by default, and what each actor is sent."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ray import cloudpickle

from bandmarket.lab.scaling_point import generated_market
from bandmarket.markets.plan import Plan
from bandmarket.protocols.ordering import Ordering
from bandmarket.protocols.rows import take
from bandmarket.results.folders import folder_at
from bandmarket.runtime.zones.cutting import cut_map
from bandmarket.runtime.zones.division import Division
from bandmarket.scenario.loading import Draft


def plan_of(scenario, **overrides):
    return Plan.of(Draft.of(scenario).changed(overrides))


@pytest.mark.parametrize(
    ("scenario", "cpus", "zones"),
    [
        ("city", 64, 0),
        (generated_market(2000, 1_000_000), 3, 3),
        (generated_market(2000, 1_000_000), 64, 5),
        # Each of these agents has ten islands, from all over the map.
        (generated_market(2000, 200_000, agents=800), 4, 0),
    ],
    ids=["small", "a zone a CPU", "enough for each to do", "scattered agents"],
)
def test_the_default_number(scenario, cpus, zones):
    split = cut_map(plan_of(scenario), None, cpus).zone_of_island
    assert len(set(split.get("auction", ()))) == zones


def test_an_actor_is_sent_no_more_when_map_and_actors_grow_together():
    def largest(zones):
        plan = plan_of(generated_market(400 * zones, 1000), **{"auction.region_places": 20})
        division = Division(plan, cut_map(plan, zones, 1), 2 * zones)
        hosts = [division.host_plan(plan, n) for n in range(len(division.wiring.placement))]
        brokers = [division.zone_plan(plan, zone, None) for zone in range(zones)]
        return np.array(
            [max(len(cloudpickle.dumps(own)) for own in kind) for kind in (hosts, brokers)]
        )

    assert (largest(10) < 1.25 * largest(2)).all()


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([1, 150]))
def test_rows_dealt_to_zones_merge_to_what_they_were(seed, stretch):
    rng = np.random.default_rng(seed)
    ranks, places = rng.permutation(3), 6 * stretch
    counts = rng.integers(0, 3, 2 * 3 * places)
    rows = {
        "round": np.repeat([7, 8], 3 * places),
        "agent": np.tile(ranks.argsort().repeat(places), 2),
        "place": np.tile(np.arange(places), 6),
        "bids_count": counts,
        "bids": rng.random(counts.sum()),
    }
    zone = rng.integers(0, 3, 6).repeat(stretch)[rows["place"]]
    merged = Ordering("place", ranks).merged([take(rows, zone == own) for own in range(3)])
    assert all(np.array_equal(merged[name], rows[name]) for name in rows)


@pytest.mark.parametrize("size", [2**20, 5 * 2**20 + 123])
def test_a_large_part_is_written_whole(tmp_path, size):
    content = os.urandom(size)
    folder_at(tmp_path).write("part", np.frombuffer(content, np.uint8))
    assert (tmp_path / "part").read_bytes() == content
