"""Each copy in a vector environment is the single environment with its seed."""

import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import SyncVectorEnv
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from hypothesis import given, settings
from hypothesis import strategies as st

import bandmarket
from bandmarket import InputError
from bandmarket.common.draws import substream
from bandmarket.lab.learning.wide_map import renumbered
from tests.learning.playing import AFTERNOON

ISLANDS = [
    {"name": name, "x_km": x, "y_km": 0, "weight": weight}
    for x, (name, weight) in enumerate({"A": 1, "B": 0.5, "C": 1.4, "D": 0.8, "E": 1}.items())
]
UNEVEN = {
    "rounds": 5,
    "start_hour": 15,
    "round_minutes": 40,
    "value_minutes": 15,
    "geography": {"islands": ISLANDS},
    "profiles": {"own": {"series": {"A": [1, 0.2], "B": [0.3, 1], "C": [0.7, 0.9]}}},
    "auction": {
        "bands": 4,
        "reserve_price": 1.5,
        "cells": [
            {"name": "East", "islands": ["E", "D"], "guard": ["C"]},
            {"name": "West", "islands": ["A"]},
        ],
        "cdma": [
            {"name": "C1", "terminals": 70, "profile": "own", "islands": ["B", "C", "E"]},
            {"name": "C2", "terminals": 60, "profile": "business", "strategy": "demand-reduction"},
            {"name": "C3", "terminals": 30, "strategy": "shading"},
        ],
        "dvb": [
            {"name": "D1", "viewers": 150, "profile": "own", "programmes": 12},
            {"name": "D2", "viewers": 90, "cells": ["East"]},
        ],
    },
}
# Bids of a millionth or two, so that ties decide who wins.
TIED = {
    "round_minutes": 15,
    "auction.reserve_price": 0,
    **{
        f"auction.{kind}.*.strategy": {"name": "shading", "factor": 1e-7}
        for kind in ("cdma", "dvb")
    },
}


def assert_like_single_environments(scenario, changes, agent, flat, draw_actions, steps=7):
    options = {"agent": agent, "overrides": changes, "flat": flat}
    copies = bandmarket.vector_env(scenario, num_envs=3, **options)
    single = bandmarket.gym_env(scenario, **options)
    singles = SyncVectorEnv([lambda: pickle.loads(pickle.dumps(single))] * 3)
    assert copies.observation_space == singles.observation_space
    assert copies.action_space == singles.action_space
    assert data_equivalence(copies.reset(seed=8), singles.reset(seed=8), exact=True)
    random, rewards = np.random.default_rng(0), []
    for _ in range(steps):
        actions = draw_actions(random, copies.action_space.shape)
        step = copies.step(actions)
        assert data_equivalence(step, singles.step(actions), exact=True)
        rewards.append(step[1])
    assert copies.episode_seeds == singles.get_attr("episode_seed") != (8, 9, 10)
    assert np.any(rewards, axis=0).all()
    return copies


def anywhere(random, shape):
    return random.uniform(-1.1, 1.1, shape).astype(np.float32)


@pytest.mark.parametrize(
    ("agent", "changes"),
    [
        ("C1", {}),
        ("D1", {"auction.method": "vcg"}),
        ("C2", {"auction.method": "uniform-price", "auction.cap": 0.5}),
        ("C3", {"auction.method": "pay-as-bid"}),
        ("C1", {"auction.cdma.C1.entrant": True, "auction.set_aside": 1, "auction.method": "vcg"}),
        ("C2", {"auction.term_rounds": 2, "auction.retuning_cost": 3, "round_minutes": 240}),
        ("C3", {"auction.cdma.C3.held_bands": 1}),
        ("D1", {"auction.cdma.*.strategy": "ring", "auction.dvb.D2.strategy": "budget-pacing"}),
        (
            "C1",
            {"auction.cdma.*.strategy": "bandit", "auction.dvb.*.strategy": "zero-intelligence"},
        ),
    ],
)
def test_copies_side_by_side(agent, changes):
    assert not assert_like_single_environments(UNEVEN, changes, agent, True, anywhere).one_by_one


def test_the_example_of_two_islands():
    copies = assert_like_single_environments("two-islands", AFTERNOON, None, True, anywhere)
    assert not copies.one_by_one


@pytest.mark.parametrize("agent", ["C2", "D1"])
def test_each_copy_breaks_ties_by_its_own_seed(agent):
    assert_like_single_environments(
        UNEVEN, TIED, agent, False, lambda _, shape: np.full(shape, 1e-7), steps=11
    )


def test_bids_that_the_broker_rejects_win_nothing():
    def wild(random, shape):
        return random.choice([1, 0.5, 3, 0, -1, np.nan, 1e12], shape, p=[0.7, *[0.05] * 6])

    assert_like_single_environments(UNEVEN, {}, "C2", False, wild)


@pytest.mark.parametrize(
    ("scenario", "changes", "reason"),
    [
        ("city", {}, "another market"),
        ("two-islands", {"auction.method": "core"}, "`core` payments"),
        ("two-islands", {"auction.merge": ["C1", "C2"]}, "merged"),
        ("two-islands", {"auction.cdma.C2.strategy": lambda seen: seen.values / 2}, "C2 plays"),
        (UNEVEN, {"auction.cells.West.guard": ["C"]}, "interfere"),
    ],
)
def test_other_scenarios_are_played_one_by_one(scenario, changes, reason):
    changes = changes | {"rounds": 1, "start_hour": 15}
    copies = assert_like_single_environments(scenario, changes, None, True, anywhere, steps=3)
    assert reason in copies.one_by_one


@pytest.mark.parametrize("method", ["vickrey", "core"])
def test_seeds_pickling_and_mistakes(method):
    changes = AFTERNOON | {"auction.method": method}
    copies = bandmarket.vector_env("two-islands", num_envs=3, overrides=changes, flat=True)
    actions = np.zeros((3, 6))
    with pytest.raises(InputError, match="call reset"):
        copies.step(actions)
    copies.reset()
    assert copies.episode_seeds == (1, 2, 3)
    copies.reset(seed=[7, None, 7])
    seen, rewards, *_ = copies.step(actions)
    assert seen[0].tolist() == seen[2].tolist() != seen[1].tolist()
    assert rewards[0] == rewards[2]
    assert data_equivalence(pickle.loads(pickle.dumps(copies)).step(actions), copies.step(actions))
    with pytest.raises(InputError, match=r"shape \(3, 6\), not \(6,\)"):
        copies.step(np.zeros(6))
    with pytest.raises(InputError, match="not NaN"):
        copies.step(actions + np.nan)
    with pytest.raises(InputError, match="each of the 3 copies"):
        copies.reset(seed=[1, 2])
    with pytest.raises(InputError, match="at least 1, not 0"):
        bandmarket.vector_env("two-islands", num_envs=0)


@settings(max_examples=30)
@given(st.integers(0, 2**63 - 1), st.integers(0, 2**31), st.integers(0, 2**63 - 1))
def test_a_renumbered_stream_is_the_same_stream(key, index, common):
    (number,) = renumbered(np.array([key], np.uint64), np.array([index]), common)
    assert substream(common, number) == substream(key, index)


def test_a_simple_learner_learns_to_shade_when_it_pays_its_bids():
    changes = {"auction.method": "pay-as-bid", "rounds": 24, "round_minutes": 60}
    env = RecordEpisodeStatistics(
        bandmarket.vector_env("two-islands", overrides=changes, flat=True)
    )
    random = np.random.default_rng(0)
    weights = np.zeros((env.single_observation_space.shape[0], 6))

    def mean_profit(policy):
        seen, _ = env.reset(seed=1000)
        for _ in range(24):
            seen, _, _, _, info = env.step(policy(seen))
        return info["episode"]["r"].mean()

    before = mean_profit(lambda seen: seen @ weights)
    seen, _ = env.reset(seed=0)
    for _ in range(200):
        noise = random.normal(0, 0.15, (env.num_envs, 6))
        later, rewards, *_ = env.step(seen @ weights + noise)
        advantage = (rewards - rewards.mean()) / (rewards.std() + 1e-9)
        weights += 0.1 * seen.T @ (advantage[:, None] * noise) / env.num_envs
        seen = later
    best_share = max(
        mean_profit(lambda _, a=a: np.full((64, 6), a)) for a in (-0.4, -0.3, -0.2, -0.1)
    )
    after = mean_profit(lambda seen: seen @ weights)
    assert before == pytest.approx(0, abs=1e-3)
    assert after > 1.2 * best_share > 0
