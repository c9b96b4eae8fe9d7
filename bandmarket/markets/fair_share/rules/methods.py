"""The methods. As in the paper's Algorithm 1, each connected component is solved alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.errors import RunError
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread, in_process
from bandmarket.common.streams import generator
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.check import violations
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.goals import Goal, LogUtility, Throughput
from bandmarket.markets.fair_share.rules.leximin import raise_in_turn
from bandmarket.markets.fair_share.rules.network import Group, conflicting_groups, in_steps
from bandmarket.markets.fair_share.rules.outcome import (
    FrontierPoint,
    Minimum,
    Service,
    Shares,
    Unproved,
)
from bandmarket.markets.fair_share.rules.search import optimise, reach_minimum, relaxed_bound
from bandmarket.markets.fair_share.rules.serving import (
    lift_minimum,
    most_throughput_serving,
    serve_most,
)

_FRONTIER_STEPS = 200
_SHARE_FOR_FILLING = 0.25


@dataclass(frozen=True)
class _Task:
    steps: Ints
    method: str
    minimum: int
    frontier_stride: int
    work_limit: float
    key: int

    def wanted(self, component: Component) -> int:
        """The minimum that the method tries to give every user."""
        if self.method == "throughput":
            return self.minimum
        if self.method == "proportional":
            return max(self.minimum, 1)
        return int(component.most.min())

    @property
    def serves_most(self) -> bool:
        """Whether serving more users comes first, where not all can be served."""
        return self.minimum > 0 or self.method not in ("throughput", "ublp")


class _Start(NamedTuple):
    held: Bools
    minimum: int
    """What `held` secures, out of the minimum wanted."""
    ceiling: int
    """No allocation gives every user more."""


@dataclass(frozen=True)
class _Answer:
    held: Bools
    slack: float
    """By how much the component's bound exceeds its throughput or its sum of logarithms."""
    ceiling: int
    frontier: dict[int, tuple[Ints, float]] = field(default_factory=dict)
    """For each minimum, users' throughputs and the slack of their total."""
    least_unserved: int = 0
    """No allocation leaves fewer users without a channel."""
    is_fairest: bool = True
    """False if `leximin` did not prove its answer."""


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
    `minimum` gives the largest minimum that it can, and if that is 0 it serves as many users as
    it can. `work_limit` is for each search of each component.
    """
    steps, step = in_steps(bandwidth)
    most = int(steps.sum(axis=1).max())
    wanted = min(math.ceil(Fraction(str(minimum)) / step), most + 1)
    stride = max(1, math.ceil(most / _FRONTIER_STEPS))
    groups = conflicting_groups(steps, conflicts, generator(key, "ties"))
    task = _Task(steps, method, wanted, stride, work_limit, key)
    answers = spread(_solve_group, task, groups)

    held = steps > 0
    for group, answer in zip(groups, answers, strict=True):
        held[group.users] = answer.held.T
    if faults := violations(bandwidth, conflicts, held):
        raise RunError(f"the {method} method gave an invalid allocation: {faults[0]}")

    got = (steps * held).sum(axis=1)
    ceiling = min([int(steps.sum(axis=1).min()), *(answer.ceiling for answer in answers)])
    floor = Minimum(minimum, float(int(got.min()) * step), float(ceiling * step))
    reachable = int(steps.any(axis=1).sum())
    most_served = reachable - sum(answer.least_unserved for answer in answers)
    service = Service(int((got > 0).sum()), most_served, reachable, task.serves_most)
    slack = sum(answer.slack for answer in answers)
    throughput, total = _in_units(got, step), None
    if method == "throughput":
        certificate = _total(got, slack, step)
    elif method == "max-min":
        certificate, total = Certificate(floor.reached, floor.ceiling), _total(got, slack, step)
    elif method == "leximin":
        certificate = Certificate(floor.reached, floor.ceiling)
    else:
        logs = float(np.log(throughput[got > 0]).sum())
        certificate = Certificate(logs, logs + slack)
    may_serve_more = service.is_sought and service.served < service.ceiling
    if may_serve_more or not all(answer.is_fairest for answer in answers):
        certificate = Unproved(certificate.objective, certificate.bound)
    frontier = _frontier(steps, step, stride, groups, answers) if method == "ublp" else []
    rounded = not np.allclose(_in_units(steps, step), bandwidth, rtol=1e-12, atol=0)
    summed = float(int(got.sum()) * step)
    return Shares(held, throughput, summed, certificate, floor, service, total, frontier, rounded)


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
    # `ublp` has a search to make at every minimum, so it can spare less for finding the largest.
    securing = (work.part(0.6) if task.method == "ublp" else work).part(0.5)
    held, ceiling = reach_minimum(component, task.wanted(component), securing)
    answer = _from_start(component, task, held, ceiling, work)
    answer = _serve_better(component, task, answer, Work(task.work_limit))
    if task.method != "leximin":
        return answer
    held, is_fairest = raise_in_turn(component, answer.held, Work(task.work_limit))
    answer = replace(answer, held=held, is_fairest=is_fairest)
    if is_fairest:
        unserved = component.users - component.served(held)
        return replace(answer, ceiling=component.minimum(held), least_unserved=unserved)
    return answer


def _from_start(
    component: Component, task: _Task, held: Bools, ceiling: int, work: Work
) -> _Answer:
    start = _Start(held, min(task.wanted(component), component.minimum(held)), ceiling)
    return METHODS[task.method](component, task, start, work)


def _serve_better(component: Component, task: _Task, answer: _Answer, work: Work) -> _Answer:
    """A second search, by colouring, if the first may have left users needlessly short.

    The first answer stands unless this one serves more users or has a higher minimum.
    """
    wanted, held, ceiling = task.wanted(component), answer.held, answer.ceiling
    reached = max([component.minimum(held), *answer.frontier])
    if reached >= wanted or 0 < reached >= ceiling:
        return answer
    most = component.users - (ceiling == 0)
    if not reached:
        # One more user served would add at least 1 to the goal of these two.
        if task.method in ("proportional", "leximin") and answer.slack < 1:
            return replace(answer, least_unserved=component.users - component.served(held))
        if task.serves_most or most == component.users:
            held, most = serve_most(component, held, most, work.part(0.9))
        answer = replace(answer, least_unserved=component.users - most)
    if component.minimum(held) or reached:
        held = lift_minimum(component, held, min(wanted, ceiling), work.part(0.9))
    # What a long search has found is not to be left bare for lack of work.
    work = Work(max(work.left, _SHARE_FOR_FILLING * task.work_limit))
    if component.minimum(held) > reached:
        return _from_start(component, task, held, ceiling, work)
    if not task.serves_most or component.served(held) <= component.served(answer.held):
        return answer
    answer = replace(answer, ceiling=0 if answer.least_unserved else ceiling)
    if task.method not in ("throughput", "max-min"):
        fairest = _proportional(component, task, _Start(held, 0, ceiling), work)
        return replace(answer, held=fairest.held, slack=fairest.slack)
    held, bound = most_throughput_serving(component, held, work)
    bound = min(bound, component.throughput(answer.held).sum() + answer.slack)
    return replace(answer, held=held, slack=bound - component.throughput(held).sum())


def _best(goal: Goal, start: _Start, work: Work) -> _Answer:
    held, bound = optimise(goal, start.held, work)
    return _Answer(held, bound - goal.value(held), start.ceiling)


def _throughput(component: Component, task: _Task, start: _Start, work: Work) -> _Answer:
    return _best(Throughput(component, start.minimum), start, work)


def _proportional(component: Component, task: _Task, start: _Start, work: Work) -> _Answer:
    return _best(LogUtility(component, start.minimum), start, work)


def _ublp(component: Component, task: _Task, secured: _Start, work: Work) -> _Answer:
    """Algorithm 1. An answer also serves the higher minimums that it happens to meet."""
    start, largest, ceiling = secured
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


METHODS: dict[str, Callable[[Component, _Task, _Start, Work], _Answer]] = {
    "throughput": _throughput,
    "max-min": _throughput,
    "proportional": _proportional,
    "ublp": _ublp,
    "leximin": _proportional,
}
"""Each goes on from the minimum that `_Task.wanted` gives it.

For `leximin` that is only a start, and proportional shares are a nearer one than most throughput.
"""
