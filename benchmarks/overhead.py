"""What a round costs where agents have little to do."""

from statistics import median
from tempfile import TemporaryDirectory

import bandmarket
from bandmarket.runtime.local_ray import private_ray
from benchmarks.figures import Figure, timed
from benchmarks.terminals import phases, point

ROUNDS = 960


def empty_round_s(actors):
    """One call to each actor, all sent and then all awaited, from an actor, as the broker does."""
    import ray

    @ray.remote(num_cpus=0, enable_task_events=False)
    class Idle:
        def answer(self):
            return None

        def drive(self, others, rounds):
            calls = [other.answer for other in others]
            return timed(lambda: [ray.get([c.remote() for c in calls]) for _ in range(rounds)])[1]

    driver, *others = [Idle.remote() for _ in range(actors + 1)]
    ray.get(driver.drive.remote(others, 100))
    seconds = ray.get(driver.drive.remote(others, ROUNDS))
    for actor in (driver, *others):
        ray.kill(actor)
    return seconds / ROUNDS


def default_round_s():
    with TemporaryDirectory() as out:
        summary = bandmarket.run(rounds=ROUNDS, out=out)
    return summary.rounds_s / ROUNDS, summary.actors


def measure():
    with private_ray():
        ours, empty = [], []
        for _ in range(3):
            seconds, actors = default_round_s()
            ours.append(seconds)
            empty.append(empty_round_s(actors))
    yield Figure(
        "a round of the default example on Ray, over one of empty calls (a guard)",
        median(ours) / median(empty),
        "times",
        at_most=3,
        detail=f"{1000 * median(ours):.2f} and {1000 * median(empty):.2f} ms, {actors} actors",
    )
    crowd = point("ray", islands=2500, terminals=100_000, agents=10_000, rounds=20)
    yield Figure(
        "messages in and out, with 10,000 agents on Ray",
        crowd["messages_per_s"],
        "a second",
        at_least=20_000,
        detail=f"{crowd['messages']:,.0f} messages in {phases(crowd)}, {crowd['actors']} actors",
    )
