"""PettingZoo's and Gymnasium's own checks, and SuperSuit's wrappers."""

from functools import partial

import numpy as np
import pytest
import supersuit
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import state_test
from pettingzoo.utils import parallel_to_aec

import bandmarket
from tests.learning.playing import AFTERNOON


@pytest.mark.parametrize(
    ("scenario", "flat"),
    [(None, False), (None, True), ("two-islands", False), ("five-markets", False)],
)
def test_pettingzoos_own_checks(scenario, flat):
    make = partial(bandmarket.parallel_env, scenario, overrides={"rounds": 4}, flat=flat)
    env = make()
    parallel_api_test(env, num_cycles=6)
    parallel_seed_test(make)
    observations, _ = env.reset()
    assert all(env.observation_space(a).contains(seen) for a, seen in observations.items())


@pytest.mark.filterwarnings("error")
def test_pettingzoos_check_of_the_state():
    env = bandmarket.parallel_env(controlled=["Office", "Dart"], overrides=AFTERNOON)
    state_test(parallel_to_aec(env), env)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("agent", ["Office", "North", "Echo"])
def test_gymnasiums_own_check(agent):
    make = partial(bandmarket.gym_env, agent=agent, overrides=AFTERNOON, flat=True)
    env = make()
    env.spec = EnvSpec("Market-v0", make)  # without one, the check skips its tests of seeding
    check_env(env)


@pytest.mark.filterwarnings("ignore:.*(infinity|normalized space|not having a spec)")
def test_gymnasiums_own_check_of_arrays_by_name():
    check_env(bandmarket.gym_env("two-islands", overrides=AFTERNOON))


def wrapped_city():
    env = bandmarket.parallel_env("city", overrides=AFTERNOON, flat=True)
    env = supersuit.normalize_obs_v0(supersuit.flatten_v0(env), env_min=0, env_max=1)
    env = supersuit.pad_observations_v0(supersuit.frame_stack_v1(env, 3))
    return supersuit.pad_action_space_v0(env)


def test_supersuits_wrappers_on_the_city():
    parallel_api_test(wrapped_city(), num_cycles=5)
    plain = bandmarket.parallel_env("city", overrides=AFTERNOON, flat=True)
    agents = len(plain.possible_agents)
    both = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(wrapped_city()), 2)
    both.reset(seed=5)
    plain.reset(seed=6)
    random = np.random.default_rng(0)
    for step in range(6):
        if not plain.agents:
            plain.reset()
        actions = random.uniform(-1, 1, (2 * agents, *both.action_space.shape)).astype(np.float32)
        seen, rewards, _, cut_short, _ = both.step(actions)
        second = zip(plain.agents, actions[agents:], strict=True)
        own = plain.step({a: row[: plain.action_space(a).shape[0]] for a, row in second})[1]
        assert rewards[agents:].tolist() == np.float32(list(own.values())).tolist()
        assert all(map(both.observation_space.contains, seen))
        assert cut_short.all() == (step == 3)


def test_supersuits_vector_of_gymnasium_environments():
    env = supersuit.frame_stack_v1(bandmarket.gym_env(overrides=AFTERNOON, flat=True), 2)
    copies = supersuit.gym_vec_env_v0(env, 2)
    copies.reset(seed=1)
    seen, rewards, *_ = copies.step(np.zeros(copies.action_space.shape))
    assert copies.observation_space.contains(seen)
    assert 0 < rewards[0] != rewards[1] > 0
