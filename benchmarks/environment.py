"""Steps a second of the reinforcement-learning environments, on two islands."""

from statistics import median
from time import process_time

import numpy as np

import bandmarket
from benchmarks.figures import Figure

ROUNDS = 96


def steps_a_second(reset, step, copies, episodes):
    """The time includes each episode's reset, which counts as no step."""
    seconds = []
    for _ in range(episodes + 1):
        started = process_time()
        reset()
        for _ in range(ROUNDS):
            step()
        seconds.append(process_time() - started)
    return copies * ROUNDS / median(seconds[1:])


def of_gymnasium(env, episodes):
    actions = np.random.default_rng(0).uniform(-0.5, 0.5, env.action_space.shape)
    copies = getattr(env, "num_envs", 1)
    return steps_a_second(env.reset, lambda: env.step(actions), copies, episodes)


def of_copies(copies, overrides=None):
    env = bandmarket.vector_env("two-islands", num_envs=copies, overrides=overrides, flat=True)
    return of_gymnasium(env, episodes=7)


def measure():
    env = bandmarket.parallel_env("two-islands")
    actions = {agent: np.ones(env.action_space(agent).shape) for agent in env.possible_agents}
    parallel = steps_a_second(env.reset, lambda: env.step(actions), 1, episodes=30)
    yield Figure("steps of the two-island environment", parallel, "a second", at_least=1000)
    single = of_gymnasium(bandmarket.gym_env("two-islands", flat=True), episodes=15)
    batched = of_copies(64)
    others = ", ".join(f"{of_copies(copies):,.0f} with {copies}" for copies in (8, 512))
    yield Figure(
        "steps in all of 64 copies of it", batched, "a second", at_least=20_000, detail=others
    )
    yield Figure(
        "that, over the steps of one Gymnasium environment",
        batched / single,
        "times",
        at_least=20,
        detail=f"{batched:,.0f} and {single:,.0f} a second",
    )
    against_learner = of_copies(64, {"auction.cdma.C2.strategy": "bandit"})
    yield Figure("steps in all of 64 copies, against a `bandit`", against_learner, "a second")
