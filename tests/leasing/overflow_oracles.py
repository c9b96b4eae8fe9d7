"""Blocking straight from the rules, by listing every state."""

import math
from itertools import product

import numpy as np


def repacked_by_listing(cell):
    shared = cell.shared
    limits = cell.channels + np.minimum(cell.reach, shared)

    def fits(calls):
        return (calls <= limits).all() and np.maximum(calls - cell.channels, 0).sum() <= shared

    total, blocked = 0.0, np.zeros(cell.operators)
    for calls in map(np.array, product(*(range(limit + 1) for limit in limits))):
        if fits(calls):
            weight = math.prod(
                a**n / math.factorial(n) for a, n in zip(cell.load, calls, strict=True)
            )
            total += weight
            blocked += [
                weight * (not fits(calls + one)) for one in np.eye(cell.operators, dtype=int)
            ]
    return blocked / total * (cell.load > 0)


class DenseChain:
    """A state is calls by operator (row) and place: each pool, then its own channels."""

    def __init__(self, cell):
        self.cell = cell
        self.owners = np.flatnonzero(cell.is_pno)
        self.states = [np.zeros((cell.operators, len(self.owners) + 1), int)]
        index = {self.states[0].tobytes(): 0}
        self.arrivals = []
        for origin, state in enumerate(self.states):
            for operator in range(cell.operators):
                if (where := self.free_channel(state, operator)) is not None:
                    after = state.copy()
                    after[operator, where] += 1
                    if after.tobytes() not in index:
                        index[after.tobytes()] = len(self.states)
                        self.states.append(after)
                    self.arrivals.append((origin, index[after.tobytes()], operator))
            for operator, where in np.argwhere(state):
                after = state.copy()
                after[operator, where] -= 1
                if after.tobytes() not in index:
                    index[after.tobytes()] = len(self.states)
                    self.states.append(after)
        self.index = index

    def free_channel(self, state, operator):
        cell = self.cell
        if state[operator, -1] < cell.channels[operator]:
            return -1
        for pool, owner in enumerate(self.owners):
            allowed = owner == operator or not cell.is_pno[operator]
            has_room = state[:, pool].sum() < cell.reach[owner]
            if allowed and has_room and state[operator, :-1].sum() < cell.reach[operator]:
                return pool
        return None

    def generator(self, load):
        rates = np.zeros((len(self.states), len(self.states)))
        for origin, to, operator in self.arrivals:
            rates[origin, to] += load[operator] * self.cell.service_rate[operator]
        for origin, state in enumerate(self.states):
            for operator, where in np.argwhere(state):
                after = state.copy()
                after[operator, where] -= 1
                rate = state[operator, where] * self.cell.service_rate[operator]
                rates[origin, self.index[after.tobytes()]] += rate
        return rates - np.diag(rates.sum(axis=1))

    def steady(self):
        equations = self.generator(self.cell.load).T
        equations[0] = 1
        return np.linalg.solve(equations, np.eye(len(self.states))[0])

    def blocking(self, distribution, load):
        operators = range(self.cell.operators)
        blocked = [[self.free_channel(s, o) is None for o in operators] for s in self.states]
        return distribution @ np.array(blocked) * (load > 0)
