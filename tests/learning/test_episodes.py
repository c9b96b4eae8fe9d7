"""An episode is a run: its rewards, seeds and observations."""

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError
from tests.learning.playing import AFTERNOON, in_micro, play
from tests.plug_ins.guide import edit


def test_an_episode_is_the_run_in_which_strategies_decide_alike():
    changes = {"rounds": 5, "start_hour": 15, "leasing.sno.Dart.strategy": "min-cost"}
    env = bandmarket.parallel_env(controlled=["Office", "North", "Dart"], overrides=changes)
    levels = {"Office": 0.5, "North": 4.0, "Dart": 1.0}
    rewards, _ = play(env, {a: lambda _, level=level: level for a, level in levels.items()}, seed=7)
    changes["auction.cdma.Office.strategy"] = {"name": "shading", "factor": 0.5}
    changes["leasing.pno.North.strategy"] = {"name": "fixed", "price": 4}
    summary = bandmarket.run(seed=7, overrides=changes, runtime="local")
    assert env.digest == summary.digest
    assert all(in_micro(rewards[agent]) == in_micro(summary.profit[agent]) for agent in levels)


@pytest.mark.parametrize(
    ("name", "digest", "agent", "last_reward"),
    [
        ("two-islands", "0fa9465060cb", "C1", 29.816711),
        ("city", "01e5bde38c26", "Echo", 2318.190323),
    ],
)
def test_a_program_for_the_first_release_gets_what_it_got(name, digest, agent, last_reward, cases):
    scenario = cases.parent / f"scenario/release-0.1/{name}.yaml"
    env, random = bandmarket.parallel_env(scenario, overrides=AFTERNOON), np.random.default_rng(0)
    policies = {
        name: lambda _, space=space: random.uniform(0, space.high)
        for name, space in env.action_spaces.items()
    }
    _, (seen, rewards, closed, cut_short, infos) = play(env, policies, seed=3)
    assert (env.digest[:12], rewards[agent]) == (digest, last_reward)
    assert (closed[agent], cut_short[agent], infos[agent]) == (False, True, {})
    bidder = seen[env.possible_agents[0]]
    assert list(bidder) == ["hour", "values", "last_won", "last_paid", "last_profit", "prices"]


def test_copies_with_neighbouring_seeds_share_no_episode():
    env = bandmarket.gym_env("two-islands", overrides=AFTERNOON)

    def episodes(seed):
        return [env.reset(seed=None if n else seed)[0]["values"].tobytes() for n in range(10)]

    played = [episodes(seed) for seed in range(8)]
    assert len({episode for copy in played for episode in copy}) == 80
    assert episodes(3) == played[3]


def test_every_episode_is_the_run_of_its_seed_on_the_environments_map():
    changes = {**AFTERNOON, "seed": 4, "geography.layout": "random", "geography.count": 5}
    env = bandmarket.parallel_env("city", overrides=changes)
    seeds = []
    for given in (None, None, 9):
        play(env, {}, given)
        seeds.append(env.episode_seed)
        assert env.digest == bandmarket.run(env.scenario, seed=seeds[-1], runtime="local").digest
    assert seeds[::2] == [4, 9]


def test_a_flat_observation_has_the_numbers_of_the_arrays():
    seen = {}
    for flat, truthful in ((False, 1), (True, 0)):
        env = bandmarket.gym_env("two-islands", overrides=AFTERNOON, flat=flat)
        env.reset()
        seen[flat] = env.step(truthful)[0]
    named, vector = seen[False], seen[True]
    fields = ("values", "last_paid", "last_profit", "prices")
    money = np.concatenate([named[field].ravel() for field in fields])
    assert named["last_won"].any()
    angle, root, won = 2 * np.pi * 15.25 / 24, money.max() ** 0.25, named["last_won"] ** 0.5
    expected = [np.sin(angle), np.cos(angle), 1 / 4, root / (root + 3), *money / money.max()]
    assert vector == pytest.approx([*expected, *won / (won + 3)], rel=1e-5)


def test_the_state_has_every_agents_observation():
    everyone = bandmarket.parallel_env(overrides=AFTERNOON, flat=True)
    one = bandmarket.parallel_env(overrides=AFTERNOON, controlled=["Dart"])
    for env in (one, everyone):
        env.reset()
        env.state()
        seen = env.step({})[0]
    assert one.state().tolist() == np.concatenate(list(seen.values())).tolist()


@pytest.mark.parametrize("value", ["1e200", "-float('inf')", "float('nan')", "-3.0"])
@pytest.mark.parametrize("money", ["()", "['odd']"])
def test_a_flat_observation_is_bounded_whatever_the_numbers(guide, value, money):
    edit(
        "    value: float\n", f"    value: float\n    odd: float = {value}\n",
        "seen.value})", f"seen.value}}, money={money})",
    )  # fmt: skip
    env = bandmarket.gym_env("licence.yaml", flat=True)
    assert env.observation_space.contains(env.reset()[0])


def test_flat_actions_span_the_range_and_are_cut_to_it():
    def digest(flat, *actions):
        agents = ["Office", "North", "Dart"]
        rival = {"leasing.pno.South.channels": 0}  # so that North sells at any price
        env = bandmarket.parallel_env(controlled=agents, overrides=AFTERNOON | rival, flat=flat)
        env.reset()
        env.step(dict(zip(agents, actions, strict=True)))
        return env.digest

    assert digest(True, -0.5, 7, 0) == digest(False, 0.5, 100, 1) != digest(False, 0.5, 99, 1)


def test_mistakes_are_named():
    env = bandmarket.gym_env("two-islands", flat=True)
    with pytest.raises(InputError, match="call reset"):
        env.step(0)
    env.reset()
    with pytest.raises(InputError, match=r"C1: an action must have shape \(6,\), not shape \(2, 3"):
        env.step(np.zeros((2, 3)))
    with pytest.raises(InputError, match=r"C1: .* not NaN"):
        env.step(np.nan)
    with pytest.raises(InputError, match="did you mean 'C1'"):
        bandmarket.gym_env("two-islands", agent="c1")
    with pytest.raises(InputError, match="for several, use parallel_env"):
        bandmarket.gym_env("two-islands", agent=["C1", "C2"])
    with pytest.raises(InputError, match="no agent to control"):
        bandmarket.gym_env("merit")
