"""A million terminals a round: against Mesa, in one process and on Ray."""

from importlib import import_module
from statistics import median

import bandmarket
from bandmarket.lab.scaling import scale
from bandmarket.lab.scaling_point import generated_market
from bandmarket.results.batch import PHASES
from benchmarks.figures import Figure, timed

ISLANDS, TERMINALS, ROUNDS = 10_000, 1_000_000, 60


def point(runtime, **sizes):
    sizes = {"islands": ISLANDS, "terminals": TERMINALS, **sizes}
    rounds = sizes.pop("rounds", ROUNDS)
    lists = {name: [size] for name, size in sizes.items()}
    return scale(**lists, rounds=rounds, runtime=runtime)["points"][0]


def middle(points, key="round_s"):
    return sorted(points, key=lambda each: each[key])[len(points) // 2]


def phases(measured):
    parts = ", ".join(f"{phase} {1000 * measured[f'{phase}_s']:.0f}" for phase in PHASES)
    return f"{1000 * measured['round_s']:.0f} ms a round ({parts})"


def in_mesa(module, rounds):
    scenario = generated_market(ISLANDS, TERMINALS)
    model = import_module(f"benchmarks.{module}").Market(scenario)
    seconds = median(timed(model.step)[1] for _ in range(rounds))
    ours = bandmarket.run(scenario, rounds=1, runtime="local")
    # Its terminals must be worth what ours are, and its bids must fetch what they would from us.
    welfare = model.welfare / ours.welfare
    revenue = model.revenue / bandmarket.solve(model.problem())["revenue"]
    if abs(welfare - 1) > 0.02 or abs(revenue - 1) > 1e-4:
        raise AssertionError(f"{module} is not the same market: {welfare}, {revenue}")
    return (
        seconds,
        f"with {welfare:.1%} of our welfare and {revenue:.1%} of our revenue on its bids",
    )


def measure():
    pairs = [(point("local"), point("ray")) for _ in range(3)]
    local, on_ray = (middle(points) for points in zip(*pairs, strict=True))
    if local["digest"] != on_ray["digest"]:
        raise AssertionError("the digests differ")
    for rival, module, rounds, targets in (
        ("Mesa with terminals in numpy arrays", "mesa_arrays", 15, (4, 7)),
        ("Mesa with an object for each terminal", "mesa_market", 3, (None, None)),
    ):
        seconds, likeness = in_mesa(module, rounds)
        for ours, where, target in zip(
            (local, on_ray), ("in one process", "on Ray"), targets, strict=True
        ):
            yield Figure(
                f"a million terminals a round {where}, stored, over {rival}",
                ours["terminals_per_s"] * seconds / TERMINALS,
                "times",
                at_least=target,
                detail=f"{phases(ours)}; Mesa {1000 * seconds:,.0f} ms, {likeness}",
            )
    yield Figure("its peak memory in one process", local["peak_mb"], "MB", at_most=2000)
