"""The four methods. As in the paper's Algorithm 1, each connected component is solved alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.errors import RunError
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread, in_process
from bandmarket.common.streams import generator
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.check import violations
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.goals import LogUtility, Throughput
from bandmarket.markets.fair_share.rules.network import Group, conflicting_groups, in_steps
from bandmarket.markets.fair_share.rules.outcome import FrontierPoint, Minimum, Shares
from bandmarket.markets.fair_share.rules.search import optimise, reach_minimum, relaxed_bound

_FRONTIER_STEPS = 200


@dataclass(frozen=True)
class _Task:
    steps: Ints
    method: str
    minimum: int
    frontier_stride: int
    work_limit: float
    key: int


@dataclass(frozen=True)
class _Answer:
    held: Bools
    slack: float
    """By how much the component's bound exceeds its throughput or its sum of logarithms."""
    ceiling: int
    frontier: dict[int, tuple[Ints, float]] = field(default_factory=dict)
    """For each minimum, users' throughputs and the slack of their total."""


def share(
    bandwidth: Floats,
    conflicts: Ints,
    method: str,
    *,
    minimum: float = 0.0,
    work_limit: float = 4.0,
    key: int = 0,
    spread: Spread = in_process,
) -> Shares:
    """Share channels so that no two users in conflict hold the same one.

    `bandwidth` has a row of channels for each user, with 0 where one is unavailable, and
    `conflicts` a row for each pair of different users. A component that cannot give every user
    `minimum` gives the largest minimum that it can. `work_limit` is for each component.
    """
    steps, step = in_steps(bandwidth)
    most = int(steps.sum(axis=1).max())
    wanted = min(math.ceil(Fraction(str(minimum)) / step), most + 1)
    stride = max(1, math.ceil(most / _FRONTIER_STEPS))
    groups = conflicting_groups(steps, conflicts, generator(key, "ties"))
    answers = spread(_solve_group, _Task(steps, method, wanted, stride, work_limit, key), groups)

    held = steps > 0
    for group, answer in zip(groups, answers, strict=True):
        held[group.users] = answer.held.T
    if faults := violations(bandwidth, conflicts, held):
        raise RunError(f"the {method} method gave an invalid allocation: {faults[0]}")

    got = (steps * held).sum(axis=1)
    ceiling = min([int(steps.sum(axis=1).min()), *(answer.ceiling for answer in answers)])
    floor = Minimum(minimum, float(int(got.min()) * step), float(ceiling * step))
    slack = sum(answer.slack for answer in answers)
    throughput, total = _in_units(got, step), None
    if method == "throughput":
        certificate = _total(got, slack, step)
    elif method == "max-min":
        certificate, total = Certificate(floor.reached, floor.ceiling), _total(got, slack, step)
    else:
        logs = float(np.log(throughput[got > 0]).sum())
        certificate = Certificate(logs, logs + slack)
    frontier = _frontier(steps, step, stride, groups, answers) if method == "ublp" else []
    rounded = not np.allclose(_in_units(steps, step), bandwidth, rtol=1e-12, atol=0)
    summed = float(int(got.sum()) * step)
    return Shares(held, throughput, summed, certificate, floor, total, frontier, rounded)


def _in_units(steps: Ints, step: Fraction) -> Floats:
    return steps * float(step.numerator) / float(step.denominator)


def _total(got: Ints, slack: float, step: Fraction) -> Certificate:
    total = int(got.sum())
    return Certificate(float(total * step), float((total + round(slack)) * step))


def _frontier(
    steps: Ints, step: Fraction, stride: int, groups: list[Group], answers: list[_Answer]
) -> list[FrontierPoint]:
    """The components' frontiers added up, as far as the whole network can go."""
    alone = steps.sum(axis=1)
    largest = min([int(alone.min()), *(max(answer.frontier) for answer in answers)])
    points = []
    for minimum in [*range(0, largest, stride), largest]:
        got, slack = alone.copy(), 0.0
        for group, answer in zip(groups, answers, strict=True):
            above = min(level for level in answer.frontier if level >= minimum)
            below = max(level for level in answer.frontier if level <= minimum)
            got[group.users] = answer.frontier[above][0]
            throughput, slack_below = answer.frontier[below]
            slack += throughput.sum() + slack_below - got[group.users].sum()
        total = _total(got, slack, step)
        points.append(FrontierPoint(float(minimum * step), total, _in_units(got, step)))
    return points


def _solve_group(task: _Task, group: Group) -> _Answer:
    work = Work(task.work_limit)
    rng = generator(task.key, "search", int(group.users.min()))
    component = Component(task.steps[group.users].T.copy(), group.conflicts, rng, work)
    return METHODS[task.method](component, task, work)


def _secure(component: Component, wanted: int, work: Work) -> tuple[Bools, int, int]:
    """An allocation, the minimum that it secures out of `wanted`, and a ceiling on any."""
    held, ceiling = reach_minimum(component, wanted, work.part(0.5))
    return held, min(wanted, int(component.throughput(held).min())), ceiling


def _most_throughput(component: Component, wanted: int, work: Work) -> _Answer:
    start, minimum, ceiling = _secure(component, wanted, work)
    goal = Throughput(component, minimum)
    held, bound = optimise(goal, start, work)
    return _Answer(held, bound - goal.value(held), ceiling)


def _throughput(component: Component, task: _Task, work: Work) -> _Answer:
    return _most_throughput(component, task.minimum, work)


def _max_min(component: Component, task: _Task, work: Work) -> _Answer:
    return _most_throughput(component, int(component.most.min()), work)


def _proportional(component: Component, task: _Task, work: Work) -> _Answer:
    start, minimum, ceiling = _secure(component, max(task.minimum, 1), work)
    goal = LogUtility(component, minimum)
    held, bound = optimise(goal, start, work)
    return _Answer(held, bound - goal.value(held), ceiling)


def _ublp(component: Component, task: _Task, work: Work) -> _Answer:
    """Algorithm 1. An answer also serves the higher minimums that it happens to meet."""
    start, largest, ceiling = _secure(component, int(component.most.min()), work.part(0.6))
    fairness = LogUtility(component, min(task.minimum, largest))
    levels = sorted({*range(0, largest, task.frontier_stride), fairness.minimum, largest})
    answers: list[tuple[Bools, float]] = []
    for done, minimum in enumerate(levels):
        goal, share_of_work = Throughput(component, minimum), 1 / (len(levels) - done + 1)
        if answers and goal.value(answers[-1][0]) > -math.inf:
            answers.append(answers[-1])
        elif answers and work.spent:
            answers.append((start, answers[-1][1]))
        else:
            answers.append(optimise(goal, start, work.part(share_of_work)))

    frontier, best, fairest = {}, answers[-1][0], answers[-1][0]
    for minimum, (held, bound) in reversed(list(zip(levels, answers, strict=True))):
        # Short of work, a lower minimum may have found less than a higher one.
        best = max(held, best, key=lambda each: component.throughput(each).sum())
        throughput = component.throughput(best)
        frontier[minimum] = throughput, bound - throughput.sum()
        fairest = max(fairest, best, key=fairness.value)
    slack = relaxed_bound(fairness, fairest, work) - fairness.value(fairest)
    return _Answer(fairest, slack, ceiling, frontier)


METHODS: dict[str, Callable[[Component, _Task, Work], _Answer]] = {
    "throughput": _throughput,
    "max-min": _max_min,
    "proportional": _proportional,
    "ublp": _ublp,
}
