"""CP-SAT, to close what gap the prices and the dives leave.

Channels of one kind are a whole-number flow through the diagram of independent sets, which has
no symmetry. Without a diagram, or for a channel like no other, the model is the paper's binary
one, with cliques in place of pairs.
"""

import math
from collections import defaultdict
from itertools import pairwise
from operator import mul
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.solver import repeatable_solver
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.goals import LOG_STEPS, Goal, LogUtility, Throughput

Arcs = list[tuple[int, bool]]
"""States of the diagram, each with whether its user is taken."""

_MOST_ARCS = 6_000
_MOST_RUNGS = 20_000
_WORK_PER_TERM = 1e-5
_WORK_PER_SOLVER_UNIT = 2.0
_CONSTRAINTS_PER_EXTRA_WORK = 2_500
"""CP-SAT's own count of its work falls behind as the model grows."""


def _promising_arcs(component: Component, weights: Floats, allowance: float) -> Arcs:
    """Those on a set within `allowance` of the heaviest; none, if they are too many."""
    diagram = component.graph.diagram
    if diagram is None:
        return []
    value = component.graph.evaluate(weights)[1]
    arcs, loss_to_reach = [], {0: 0.0}
    for state in range(len(diagram.user)):
        if state not in loss_to_reach:
            continue
        for taken in (False, True) if diagram.free[state] else (False,):
            successors = diagram.successors(state, taken)
            gained = taken * weights[diagram.user[state]] + sum(value[s] for s in successors)
            loss = loss_to_reach[state] + value[state] - gained
            if loss <= allowance + 1e-9 * value[0]:
                arcs.append((state, taken))
                for successor in successors:
                    loss_to_reach[successor] = min(loss, loss_to_reach.get(successor, loss))
        if len(arcs) > _MOST_ARCS:
            return []
    return arcs


class _Model:
    """Every allocation whose channels each lose at most `allowance` against `prices`."""

    def __init__(
        self, component: Component, floors: Ints, prices: Floats, allowance: float, work: Work
    ) -> None:
        self.component = component
        self.model = cp_model.CpModel()
        self._terms: list[list[Any]] = [[] for _ in range(component.users)]
        self._flows: list[tuple[list[int], dict[tuple[int, bool], Any]]] = []
        self._choices: dict[tuple[int, int], Any] = {}
        for kind in component.kinds:
            weights = prices * component.bandwidth[kind[0]]
            if len(kind) > 1 and (arcs := _promising_arcs(component, weights, allowance)):
                self._add_flow(kind, arcs)
            else:
                self._add_choices(kind)
        self.throughput = []
        for terms, floor, most in zip(self._terms, floors, component.most, strict=True):
            self.throughput.append(self.model.new_int_var(int(floor), int(most), ""))
            self.model.add(self.throughput[-1] == sum(terms))
        work.spend(len(self.model.proto.constraints) * _WORK_PER_TERM)

    def _add_flow(self, kind: list[int], arcs: Arcs) -> None:
        diagram = self.component.graph.diagram
        assert diagram
        flow = {arc: self.model.new_int_var(0, len(kind), "") for arc in arcs}
        balance: defaultdict[int, list[Any]] = defaultdict(list, {0: [len(kind)]})
        for (state, taken), channels in flow.items():
            balance[state].append(-channels)
            for successor in diagram.successors(state, taken):
                balance[successor].append(channels)
            if taken:
                user = diagram.user[state]
                self._terms[user].append(int(self.component.bandwidth[kind[0], user]) * channels)
        for terms in balance.values():
            self.model.add(sum(terms) == 0)
        self._flows.append((kind, flow))

    def _add_choices(self, kind: list[int]) -> None:
        for channel in kind:
            bandwidth = self.component.bandwidth[channel].tolist()
            holds = {user: self.model.new_bool_var("") for user, b in enumerate(bandwidth) if b}
            for clique in self.component.graph.cliques:
                self.model.add_at_most_one(holds[user] for user in clique if user in holds)
            for user, choice in holds.items():
                self._terms[user].append(bandwidth[user] * choice)
                self._choices[channel, user] = choice

    def maximise(self, objective: Any, hint: Bools, work: Work) -> tuple[Bools | None, float]:
        """The best allocation found, if any, and a bound on those that the model allows."""
        self.model.maximize(objective)
        self.model.clear_hints()
        for place, choice in self._choices.items():
            self.model.add_hint(choice, bool(hint[place]))
        size = len(self.model.proto.constraints)
        rate = _WORK_PER_SOLVER_UNIT + size / _CONSTRAINTS_PER_EXTRA_WORK
        solver = repeatable_solver(max(work.left, 0) / rate)
        solver.parameters.linearization_level = 2
        status = solver.solve(self.model)
        work.spend(0.005 + solver.deterministic_time * rate)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return self._allocation(solver), solver.best_objective_bound
        return None, -math.inf if status == cp_model.INFEASIBLE else math.inf

    def _allocation(self, solver: cp_model.CpSolver) -> Bools:
        held, diagram = self.component.nothing(), self.component.graph.diagram
        for place, choice in self._choices.items():
            held[place] = solver.value(choice)
        for kind, flow in self._flows:
            assert diagram
            to_take = {s: solver.value(count) for (s, taken), count in flow.items() if taken}
            for channel in kind:
                states = [0]
                for state in states:
                    if taken := to_take.get(state, 0) > 0:
                        to_take[state] -= 1
                        held[channel, diagram.user[state]] = True
                    states.extend(diagram.successors(state, taken))
        return held & (self.component.bandwidth > 0)


class Levels:
    """Every allocation, under demands on how many users reach given levels of throughput."""

    def __init__(self, component: Component, work: Work) -> None:
        nothing = np.zeros(component.users, np.int64)
        self._component = component
        self._model = _Model(component, nothing, np.zeros(component.users), math.inf, work)
        self._counts: dict[int, Any] = {}

    def _count(self, level: int) -> Any:
        if level not in self._counts:
            cp, component = self._model.model, self._component
            reaches = [cp.new_bool_var("") for _ in range(component.users)]
            floors = np.maximum(Throughput(component, level).floors, component.least * (level > 0))
            for throughput, floor, flag in zip(
                self._model.throughput, floors.tolist(), reaches, strict=True
            ):
                cp.add(throughput >= floor * flag)
            self._counts[level] = sum(reaches)
        return self._counts[level]

    def require(self, level: int, users: int) -> None:
        self._model.model.add(self._count(level) >= users)

    def raise_count(self, level: int, held: Bools, work: Work) -> tuple[Bools, int]:
        """An allocation in which no fewer users reach `level` than in `held`, and a bound."""
        component = self._component
        reached = int((component.throughput(held) >= level).sum())
        self.require(level, reached)
        found, bound = self._model.maximise(self._count(level), held, work)
        return held if found is None else found, round(min(bound, component.users))

    def most_throughput(self, held: Bools, work: Work) -> tuple[Bools, float]:
        """An allocation no worse than `held` that serves as many users, and a bound on those."""
        total = sum(self._model.throughput)
        self.require(1, self._component.served(held))
        self._model.model.add(total >= int(self._component.throughput(held).sum()))
        found, bound = self._model.maximise(total, held, work)
        return held if found is None else found, bound


def affordable(component: Component, work: Work) -> bool:
    """Whether building the model would leave most of the work for solving it."""
    terms = component.channels * sum(map(len, component.graph.cliques))
    if component.graph.diagram:
        terms = min(terms, 3 * len(component.kinds) * len(component.graph.diagram.user))
    return 0 < 2 * terms * _WORK_PER_TERM < work.left


def raise_minimum(component: Component, held: Bools, ceiling: int, work: Work) -> tuple[Bools, int]:
    """An allocation whose minimum is no lower than that of `held`, and a ceiling no higher."""
    reached = component.minimum(held)
    floors = np.full(component.users, reached + 1)
    model = _Model(component, floors, np.zeros(component.users), math.inf, work)
    minimum = model.model.new_int_var(reached + 1, ceiling, "")
    for throughput in model.throughput:
        model.model.add(throughput >= minimum)
    better, bound = model.maximise(minimum, held, work)
    return held if better is None else better, int(max(reached, min(ceiling, bound)))


def close_gap(
    goal: Goal, held: Bools, prices: Floats, price_bound: float, work: Work
) -> tuple[Bools, float]:
    """An allocation no worse than `held`, and a bound. `price_bound` is the one at `prices`."""
    value = goal.value(held)
    needed = max(price_bound - value - goal.resolution, 0.0)
    allowance = _fitting_allowance(goal.component, prices, needed)
    model = _Model(goal.component, goal.floors, prices, allowance, work)
    if isinstance(goal, LogUtility):
        found, bound = _maximise_logs(goal, model, prices, allowance, held, work)
    else:
        model.model.add(sum(model.throughput) >= int(value))
        found, bound = model.maximise(sum(model.throughput), held, work)
    # What the model leaves out falls short of the price bound by more than the allowance.
    left_out = value if allowance >= needed else goal.tighten(price_bound - allowance)
    better = found if found is not None and goal.value(found) > value else held
    return better, max(value, bound, left_out)


def _fitting_allowance(component: Component, prices: Floats, wanted: float) -> float:
    """`wanted`, or less if that lets the commonest kind of channel be a flow."""
    kind = max(component.kinds, key=len)
    weights = prices * component.bandwidth[kind[0]]
    trials = [wanted * share for share in (1, 0.3, 0.1, 0.01, 0)]
    fitting = (each for each in trials if _promising_arcs(component, weights, each))
    return next(fitting, wanted) if len(kind) > 1 else wanted


def _maximise_logs(
    goal: LogUtility, model: _Model, prices: Floats, allowance: float, held: Bools, work: Work
) -> tuple[Bools | None, float]:
    """Each user climbs a ladder of the throughputs that it could have, gaining at each rung."""
    component, cp = goal.component, model.model
    bought = goal.demand(prices)
    least_gains = goal.utility(bought) - prices * bought - allowance - goal.resolution
    objective: list[Any] = []
    for user, throughput in enumerate(model.throughput):
        if (rungs := _possible_throughputs(component.bandwidth[:, user])) is None:
            return None, math.inf
        gains = goal.utility(rungs) - prices[user] * rungs
        rungs = rungs[(rungs >= goal.floors[user]) & (gains >= least_gains[user])]
        if not len(rungs):
            return None, -math.inf
        if len(objective) + len(rungs) > _MOST_RUNGS:
            return None, math.inf
        logs = np.ceil(goal.utility(rungs) * LOG_STEPS).astype(np.int64)
        climbed = [cp.new_bool_var("") for _ in rungs[1:]]
        for lower, higher in pairwise(climbed):
            cp.add_implication(higher, lower)
        cp.add(throughput == int(rungs[0]) + sum(map(mul, climbed, np.diff(rungs).tolist())))
        objective += [int(logs[0]), *map(mul, climbed, np.diff(logs).tolist())]
    found, bound = model.maximise(sum(objective), held, work)
    return found, bound / LOG_STEPS


def _possible_throughputs(bandwidth: Ints) -> Ints | None:
    """The sums of some of a user's channels; None if they are too many to list."""
    sums = np.zeros(1, np.int64)
    for amount in bandwidth[bandwidth > 0]:
        sums = np.union1d(sums, sums + amount)
        if len(sums) > _MOST_RUNGS:
            return None
    return sums
