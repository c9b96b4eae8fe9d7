"""The most profitable package that a bidder may ask for. Packages are by product."""

from typing import NamedTuple

import numpy as np

from bandmarket.agents.award.knapsack import choose
from bandmarket.agents.award.menu import Menu
from bandmarket.agents.award.values import Values
from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.rulebook import Rulebook

_MOST_LIMITS = 6
"""That are weighed against each other. Beyond it they are met one after another."""
_MOST_ALONE = 3
_NEVER = -(2**62)


class Query(NamedTuple):
    costs: Ints
    """By product and number of lots."""
    least: Ints
    """By product: lots that it cannot give up."""
    eligibility: int
    most_lots: int
    budget: int | None = None
    spending: Ints | None = None
    """What counts against the budget, in the shape of `costs`."""


class Demand(NamedTuple):
    package: Ints
    exact: bool
    """Whether it is proved that no allowed package is more profitable."""


class Demander:
    def __init__(self, book: Rulebook, bidder: int, values: Values) -> None:
        self._book, self._bidder, self._values = book, bidder, values
        self._menu = Menu(book, bidder, values)
        self._products, self.counts = np.arange(len(book.supply)), np.arange(book.supply.max() + 1)

    def best(self, query: Query) -> Demand:
        """If no package is within the limits, the answer is `query.least`."""
        menu, allowed = self._menu, self._menu.allowed
        profit = menu.value - menu.total(query.costs)
        if query.least.any():
            allowed = allowed & menu.within(query.least, menu.most)
        best, exact = self._best_among(profit, allowed, query)
        if menu.bonuses and best is not None:
            ceiling, most = _masked(profit, allowed).max(axis=1).sum(), self._profit(best, query)
            for bonus, listed in menu.bonuses:
                if ceiling + bonus <= most:
                    continue
                rival, sure = self._best_among(profit, allowed & menu.containing(listed), query)
                exact &= sure
                if rival is not None and (gain := self._profit(rival, query)) > most:
                    best, most = rival, gain
        return Demand(query.least.copy() if best is None else best, exact)

    def _profit(self, package: Ints, query: Query) -> int:
        value = self._values.of(self._book.by_category(package))
        return int(value - query.costs[self._products, package].sum())

    def _best_among(self, profit: Ints, allowed: Bools, query: Query) -> tuple[Ints | None, bool]:
        """Limits are taken up only once an answer breaks them, since few ever bind."""
        options = _masked(profit, allowed).argmax(axis=1)
        if not allowed[np.arange(len(allowed)), options].all():
            return None, True
        package, exact = self._menu.package(options, query.least), True
        tried: list[int] = []
        while broken := np.flatnonzero(self._spare(package, query) < 0).tolist():
            # One limit is far quicker than two, and meeting it often meets the others.
            untried = [limit for limit in broken if limit not in tried]
            is_alone = bool(untried) and len(profit) > 1 and len(tried) < _MOST_ALONE
            tried += untried[-1:] if is_alone else untried
            if len({*tried, *broken}) > _MOST_LIMITS and len(profit) > 1:
                return self._cut_down(profit, allowed, package, query), False
            limits = tried[-1:] if is_alone else tried
            found, exact = choose(profit, allowed, *self._limits(limits, query))
            if found is None:
                return None if exact else self._cut_down(profit, allowed, package, query), exact
            package = self._menu.package(found, query.least)
        return package, exact

    def _cut_down(self, profit: Ints, allowed: Bools, package: Ints, query: Query) -> Ints | None:
        while len(broken := np.flatnonzero(self._spare(package, query) < 0)):
            smaller = allowed & self._menu.within(query.least, package)
            options, _ = choose(profit, smaller, *self._limits([broken[-1]], query))
            if options is None:
                return None
            package = self._menu.package(options, query.least)
        return package

    def _spare(self, package: Ints, query: Query) -> Ints:
        """What is left of the budget, the points, the lots and then each cap."""
        book, money = self._book, 0
        if query.budget is not None and query.spending is not None:
            money = query.budget - query.spending[self._products, package].sum()
        own = [money, query.eligibility - package @ book.points, query.most_lots - package.sum()]
        return np.concatenate([own, book.caps.room[self._bidder] - book.caps.used(package)])

    def _limits(self, limits: list[int], query: Query) -> tuple[Ints, Ints]:
        """Each option's weight in these limits, and the room that the menu has in them."""
        weights = np.array([self._menu.total(self._table(limit, query)) for limit in limits])
        outside = self._menu.package(np.zeros(weights.shape[1], np.int64), query.least)
        return weights, self._spare(outside, query)[limits] + weights[:, :, 0].sum(axis=1)

    def _table(self, limit: int, query: Query) -> Ints:
        if limit == 0 and query.spending is not None:
            return query.spending
        each = self._book.points if limit == 1 else np.full(len(self._products), int(limit == 2))
        if limit > 2:
            products, weights = self._book.caps.entries(limit - 3)
            each[products] = weights
        return each[:, None] * self.counts


def _masked(profit: Ints, allowed: Bools) -> Ints:
    return profit if allowed.all() else np.where(allowed, profit, _NEVER)
