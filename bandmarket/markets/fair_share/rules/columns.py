"""Column generation: a linear programme chooses how often each independent set is used.

Channels of one kind are counted, not named, so the symmetry of the binary model is gone. The
programme only proposes prices. Bounds are computed from those prices alone, and hold whether or
not the programme was solved to the end, or solved rightly.
"""

import math
from typing import Any

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.goals import Goal

_TOLERANCE = 1e-7
_SMOOTHING = (0.9, 0.7, 0.4, 0.0)
"""Sets are sought at blends of the best prices so far and the latest, which swing widely."""
_PRICINGS_PER_DIVE_STEP = 8

_WORK_PER_ENTRY = 2e-6
_WORK_PER_ENTRY_LOADED = 2e-7
_WORK_PER_ENTRY_PIVOTED = 6e-9


class SetProgramme:
    def __init__(self, goal: Goal, held: Bools, prices: Floats, work: Work) -> None:
        from ortools.linear_solver import pywraplp

        self._goal, self._component = goal, goal.component
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._objective = self._solver.Objective()
        self._objective.SetMaximization()
        # The widest channel is one unit of throughput, and the largest slope is near 1.
        self._unit = float(self._component.bandwidth.max())
        self._price_unit = float(goal.slopes(goal.floors).max()) or 1.0
        self._entries = 0
        self._user_rows = [self._add_user(user) for user in range(self._component.users)]
        self._kind_rows = [self._solver.Constraint(0, len(k)) for k in self._component.kinds]
        self._columns: dict[tuple[int, bytes], Any] = {}
        self._uses = np.zeros(0)
        work.spend(5 * self._entries * _WORK_PER_ENTRY)
        for kind, channels in enumerate(self._component.kinds):
            for channel in channels:
                self._add_set(kind, held[channel], work)

        self.prices = prices
        """The prices of users' throughput that have given the lowest estimate."""
        self.estimate = math.inf
        """The bound at those prices, if the sets found at them were the heaviest."""

    def _add_user(self, user: int) -> Any:
        floor = float(self._goal.floors[user])
        row = self._solver.Constraint(-math.inf, 0)
        for length, slope in [(floor, self._goal.penalty), *self._goal.pieces(user)]:
            if length:
                piece = self._solver.NumVar(0, length / self._unit, "")
                row.SetCoefficient(piece, 1)
                self._objective.SetCoefficient(piece, slope / self._price_unit)
                self._entries += 1
        return row

    def _add_set(self, kind: int, members: Bools, work: Work) -> bool:
        key = kind, members.tobytes()
        if key in self._columns:
            return False
        self._columns[key] = column = self._solver.NumVar(0, math.inf, "")
        self._kind_rows[kind].SetCoefficient(column, 1)
        users = np.flatnonzero(members)
        bandwidth = self._component.bandwidth[self._component.kinds[kind][0], users] / self._unit
        for user, amount in zip(users.tolist(), bandwidth.tolist(), strict=True):
            self._user_rows[user].SetCoefficient(column, -amount)
        self._entries += len(users) + 1
        work.spend((len(users) + 5) * _WORK_PER_ENTRY)
        return True

    def _solve(self, work: Work) -> tuple[Floats, Floats] | None:
        """The prices of users' throughput, and of a channel of each kind."""
        rows = len(self._user_rows)
        per_pivot = (self._entries + 50 * rows) * _WORK_PER_ENTRY_PIVOTED
        pivots = max(int(work.left / per_pivot), 2 * rows + 100)
        # Presolve would discard the last basis.
        self._solver.SetSolverSpecificParametersAsString(
            f"use_preprocessing: false max_number_of_iterations: {pivots}"
        )
        status = self._solver.Solve()
        loading = 1e-4 + self._entries * _WORK_PER_ENTRY_LOADED
        work.spend(loading + self._solver.iterations() * per_pivot)
        if status != self._solver.OPTIMAL:
            return None
        self._uses = np.array([column.solution_value() for column in self._columns.values()])
        users = np.array([row.dual_value() for row in self._user_rows])
        kinds = np.array([row.dual_value() for row in self._kind_rows])
        return np.maximum(users, 0) * self._price_unit, kinds * self._price_unit * self._unit

    def _seek(self, prices: Floats, work: Work) -> tuple[float, list[Bools]]:
        """The estimate at these prices, and a heavy set for each kind of channel."""
        component = self._component
        estimate, sets = self._goal.surplus(prices), []
        for channels in component.kinds:
            bandwidth = component.bandwidth[channels[0]]
            # Users with no price yet ride along, which makes the set of more use later.
            weights = (prices + 1e-11 * self._price_unit) * bandwidth
            sets.append(component.graph.heavy_set(weights, component.rng, work))
            estimate += len(channels) * (prices * bandwidth)[sets[-1]].sum()
        return estimate, sets

    def _price(self, blends: tuple[float, ...], work: Work) -> bool:
        """Solve, then add sets that are worth more than their channel. False if there are none."""
        if (duals := self._solve(work)) is None:
            return False
        latest, channel_prices = duals
        component, added = self._component, False
        margin = _TOLERANCE * self._price_unit * self._unit
        for blend in blends:
            prices = blend * self.prices + (1 - blend) * latest
            estimate, sets = self._seek(prices, work)
            if estimate < self.estimate:
                self.prices, self.estimate = prices, estimate
            for kind, members in enumerate(sets):
                worth = (latest * component.bandwidth[component.kinds[kind][0]])[members].sum()
                if worth > channel_prices[kind] + margin:
                    added |= self._add_set(kind, members, work)
        return added

    def relax(self, value: float, work: Work) -> None:
        """Lower the estimate until it is down to `value`, or can go no lower."""
        self.estimate = self._seek(self.prices, work)[0]
        while not work.spent and self._price(_SMOOTHING, work):
            if self._goal.settled(value, self._goal.tighten(self.estimate)):
                return

    def dive(self, work: Work) -> Bools:
        """Make the uses whole, a few at a time, seeking new sets for the channels left."""
        component = self._component
        fixed = np.zeros(0, np.int64)
        while len(self._uses):
            columns = list(self._columns.values())
            fixed = np.pad(fixed, (0, len(self._uses) - len(fixed)))
            whole = np.maximum(np.floor(self._uses + 1e-6).astype(np.int64), fixed)
            fraction = self._uses - whole
            finished = fraction.max() < 1e-6
            if not finished and (whole == fixed).all():
                whole[np.argmax(fraction * component.rng.uniform(0.7, 1, len(whole)))] += 1
            for column in np.flatnonzero(whole != fixed).tolist():
                columns[column].SetLb(int(whole[column]))
            fixed = whole
            if finished or work.spent:
                break
            for _ in range(_PRICINGS_PER_DIVE_STEP):
                if not self._price((0.0,), work):
                    break

        held = component.nothing()
        unused = [list(channels) for channels in component.kinds]
        for ((kind, members), column), count in zip(self._columns.items(), fixed, strict=False):
            column.SetLb(0)
            for _ in range(min(int(count), len(unused[kind]))):
                held[unused[kind].pop()] = np.frombuffer(members, np.bool_)
        self._solve(work)
        return held
