"""The two searches on a component: for the largest minimum, and for the best allocation above one.

Each goes from cheap means to dear ones, and stops as soon as its answer meets its bound.
"""

import math

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules.columns import SetProgramme
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.goals import Feasibility, Goal
from bandmarket.markets.fair_share.rules.responses import follow_prices, polish, repair

_MOST_USERS_IN_PROGRAMME = 500
_USERS_FOR_SUBGRADIENT = 200
_REPAIR_SWEEPS = 25
_DIVES = 4


def reach_minimum(component: Component, wanted: int, work: Work) -> tuple[Bools, int]:
    """An allocation whose minimum is `wanted`, or as near as was found; and a proved ceiling."""
    held, reached = component.nothing(), 0
    ceiling = _clique_ceiling(component)
    hoped = trial = min(wanted, ceiling)
    guessing = work.part(0.6)
    while reached < hoped:
        found, ceiling = _try_minimum(component, trial, held, ceiling, guessing.part(0.6))
        if (least := component.minimum(found)) > reached:
            held, reached = found, least
        hoped = min(hoped if least >= trial else trial - 1, ceiling)
        trial = (reached + hoped + 1) // 2

    if reached < min(wanted, ceiling):
        from bandmarket.markets.fair_share.rules import exact

        if exact.affordable(component, work):
            held, bound = exact.raise_minimum(component, held, min(wanted, ceiling), work)
            ceiling = bound if bound < wanted else ceiling
    return held, ceiling


def _clique_ceiling(component: Component) -> int:
    """Users who all conflict must divide the channels among them."""
    ceiling = int(component.most.min())
    kinds = component.bandwidth[[kind[0] for kind in component.kinds]]
    counts = np.array([len(kind) for kind in component.kinds])
    for clique in component.graph.cliques:
        ceiling = min(ceiling, int(kinds[:, clique].max(axis=1) @ counts) // len(clique))
    return ceiling


def _try_minimum(
    component: Component, minimum: int, start: Bools, ceiling: int, work: Work
) -> tuple[Bools, int]:
    goal = Feasibility(component, minimum)
    held = repair(goal, polish(goal, start, work), _REPAIR_SWEEPS, work.part(0.3))
    if goal.value(held) == 0 or work.spent:
        return held, ceiling
    if component.users <= _MOST_USERS_IN_PROGRAMME:
        programme = SetProgramme(goal, held, np.zeros(component.users), work)
        programme.relax(-1, work.part(0.5))
        if goal.tighten(programme.estimate) < 0:
            prices = programme.prices
            worth = component.worth_bound(prices, work.part(0.5))
            if goal.tighten(worth + goal.surplus(prices)) < 0:
                return held, min(minimum - 1, int(goal.tighten(worth / prices.sum())))
        held = programme.dive(work)
    return repair(goal, held, 4 * _REPAIR_SWEEPS, work), ceiling


class _Best:
    """The best allocation so far, and the prices that have given the lowest bound."""

    def __init__(self, goal: Goal, held: Bools, work: Work) -> None:
        self.goal, self.held = goal, held
        self.prices = goal.slopes(goal.component.throughput(held))
        self.price_bound = math.inf
        self.offer_prices(self.prices, work)

    @property
    def value(self) -> float:
        return self.goal.value(self.held)

    @property
    def settled(self) -> bool:
        return self.goal.settled(self.value, self.goal.tighten(self.price_bound))

    def offer_prices(self, prices: Floats, work: Work) -> None:
        bound = self.goal.surplus(prices) + self.goal.component.worth_bound(prices, work)
        if bound < self.price_bound:
            self.prices, self.price_bound = prices, bound

    def offer(self, held: Bools, work: Work) -> None:
        """Mend and polish an allocation, and keep it unless it is worse."""
        held = polish(self.goal, repair(self.goal, held, _REPAIR_SWEEPS, work), work)
        if self.goal.value(held) >= self.value:
            self.held = held

    def bound(self, searched: float = math.inf) -> float:
        bound = min(searched, self.goal.tighten(self.price_bound))
        return self.value if self.goal.settled(self.value, bound) else bound


def optimise(goal: Goal, start: Bools, work: Work) -> tuple[Bools, float]:
    """The best allocation found from `start`, which has the minimum, and a bound on any."""
    best = _Best(goal, polish(goal, start, work.part(0.1)), work.part(0.25))
    if not best.settled and goal.component.users >= _USERS_FOR_SUBGRADIENT:
        prices, held = follow_prices(goal, best.prices, work.part(0.4))
        best.offer(held, work.part(0.4))
        best.offer_prices(prices, work.part(0.7))
    if programme := _relax(best, work):
        diving = work.part(0.5)
        for _ in range(_DIVES):
            if not best.settled and not diving.spent:
                best.offer(programme.dive(diving), work)
    if best.settled or work.spent:
        return best.held, best.bound()

    from bandmarket.markets.fair_share.rules import exact

    if not exact.affordable(goal.component, work):
        return best.held, best.bound()
    held, bound = exact.close_gap(goal, best.held, best.prices, best.price_bound, work)
    best.offer(held, work)
    return best.held, best.bound(bound)


def relaxed_bound(goal: Goal, held: Bools, work: Work) -> float:
    """A bound on the goal from prices alone, with no search for a better allocation."""
    best = _Best(goal, held, work.part(0.25))
    _relax(best, work)
    return best.bound()


def _relax(best: _Best, work: Work) -> SetProgramme | None:
    if best.settled or work.spent or best.goal.component.users > _MOST_USERS_IN_PROGRAMME:
        return None
    programme = SetProgramme(best.goal, best.held, best.prices, work)
    programme.relax(best.value, work.part(0.6))
    best.offer_prices(programme.prices, work.part(0.4))
    return programme
