"""A connected conflict graph, and the sets of its users that can share a channel."""

from functools import cache, cached_property
from importlib import import_module
from types import ModuleType

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.solver import repeatable_solver
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.diagram import Diagram, build_diagram, evaluate_diagram

_MOST_USERS_IN_BITSETS = 5_000
_MOST_CONFLICTS_IN_CLIQUES = 100_000
_MOST_STATES = 1_000_000
_STATES_AT_ANY_LIMIT = 20_000
_ANNEALING_SWEEPS = 150
_FEW_STATES = 50
_WEIGHT_STEPS = 10**9

_WORK_PER_CALL = 4e-5
_WORK_PER_STATE_BUILT = 1.5e-6
_WORK_PER_STATE_PASSED = 8e-9
_WORK_PER_ANNEALING_TRY = 1.3e-8


@cache
def _kernels() -> ModuleType:
    """Loading numba takes far longer than solving a small problem without it."""
    return import_module("bandmarket.markets.fair_share.rules.kernels")


class ConflictGraph:
    def __init__(self, users: int, conflicts: Ints, work: Work) -> None:
        self.users = users
        both_ways = np.concatenate([conflicts, conflicts[:, ::-1]])
        both_ways = both_ways[np.lexsort(both_ways.T[::-1])]
        self.first = np.searchsorted(both_ways[:, 0], np.arange(users + 1))
        self.rivals = np.ascontiguousarray(both_ways[:, 1], np.int64)
        self.diagram: Diagram | None = None
        if users <= _MOST_USERS_IN_BITSETS:
            affordable = int(work.left / 6 / _WORK_PER_STATE_BUILT)
            most_states = min(max(affordable, _STATES_AT_ANY_LIMIT), _MOST_STATES)
            self.diagram = build_diagram(self._rival_lists(), most_states)
            built = len(self.diagram.user) if self.diagram else most_states
            work.spend(built * _WORK_PER_STATE_BUILT)

    def _rival_lists(self) -> list[list[int]]:
        return [row.tolist() for row in np.split(self.rivals, self.first[1:-1])]

    @cached_property
    def cliques(self) -> list[list[int]]:
        """Maximal cliques that hold every conflict between them; none if the graph is huge."""
        if self.users > _MOST_USERS_IN_BITSETS or len(self.rivals) > 2 * _MOST_CONFLICTS_IN_CLIQUES:
            return []
        rivals = [sum(1 << rival for rival in row) for row in self._rival_lists()]
        uncovered, cliques = list(rivals), []
        for user in range(self.users):
            while uncovered[user]:
                clique, candidates = [user], rivals[user]
                while candidates:
                    clique.append((candidates & uncovered[user] or candidates).bit_length() - 1)
                    candidates &= rivals[clique[-1]]
                outside = ~sum(1 << member for member in clique)
                for member in clique:
                    uncovered[member] &= outside
                cliques.append(clique)
        return cliques

    def heavy_set(self, weights: Floats, rng: np.random.Generator, work: Work) -> Bools:
        """An independent set of users of positive weight: the heaviest, if there is a diagram."""
        if self.diagram:
            work.spend(_WORK_PER_CALL + len(self.diagram.user) * _WORK_PER_STATE_PASSED)
            return self.evaluate(weights)[0]
        members = np.zeros(self.users, np.bool_)
        if (weights > 0).any():
            heat, key = 0.2 * float(np.median(weights[weights > 0])), int(rng.integers(2**62))
            sweeps = 4 if work.spent else _ANNEALING_SWEEPS
            _kernels().anneal_set(self.first, self.rivals, weights, heat, sweeps, key, members)
        tries = _ANNEALING_SWEEPS * (self.users + len(self.rivals) / 20)
        work.spend(2 * _WORK_PER_CALL + tries * _WORK_PER_ANNEALING_TRY)
        return members

    def evaluate(self, weights: Floats) -> tuple[Bools, Floats]:
        """The heaviest independent set, and the most that each state of the diagram can yield."""
        assert self.diagram
        d = self.diagram
        members, value = np.zeros(self.users, np.bool_), np.empty(len(d.user))
        is_compiled = len(value) > _FEW_STATES or _kernels.cache_info().currsize
        evaluate = _kernels().evaluate_diagram if is_compiled else evaluate_diagram
        evaluate(d.user, d.free, d.first_link, d.if_skipped, d.if_taken, weights, value, members)
        return members, value

    def weight_bound(self, weights: Floats, work: Work) -> float:
        """No independent set weighs more than this."""
        if self.diagram:
            work.spend(_WORK_PER_CALL + len(self.diagram.user) * _WORK_PER_STATE_PASSED)
            return float(self.evaluate(weights)[1][0])
        bound = _kernels().clique_cover_bound(self.first, self.rivals, weights.copy())
        if bound > 0 and work.left > 5e-5 * len(self.rivals) and self.cliques:
            return min(bound, self._searched_bound(weights, work))
        return bound

    def _searched_bound(self, weights: Floats, work: Work) -> float:
        from ortools.sat.python import cp_model

        model = cp_model.CpModel()
        taken = [model.new_bool_var("") for _ in weights]
        for clique in self.cliques:
            model.add_at_most_one(taken[user] for user in clique)
        step = weights.max() / _WEIGHT_STEPS
        rounded_up = np.ceil(weights / step).astype(np.int64).tolist()
        model.maximize(cp_model.LinearExpr.weighted_sum(taken, rounded_up))
        solver = repeatable_solver(work.left / 2)
        solver.parameters.linearization_level = 2
        status = solver.solve(model)
        work.spend(2 * solver.deterministic_time)
        # Without a solution CP-SAT leaves its bound at a default that means nothing.
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return solver.best_objective_bound * step if found else np.inf
