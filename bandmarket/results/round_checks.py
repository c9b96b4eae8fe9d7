"""Checking rounds from their tables: the books, each market's rules, and a replay of the orders."""

from collections.abc import Collection, Iterator
from itertools import chain

import numpy as np

from bandmarket.broker.exchange import Exchange
from bandmarket.broker.house import Clearing, ClearingHouse, Payments
from bandmarket.broker.ledger import disagreement
from bandmarket.broker.screening import Rejection, screen
from bandmarket.common.errors import InputError, RunError
from bandmarket.common.spread import Spread
from bandmarket.markets.plan import Plan
from bandmarket.protocols.common import CHARGES, SOLVES
from bandmarket.protocols.rows import Rows, Tables, Vocabulary, split, take


class _StoredOutcome(ClearingHouse):
    """Takes the place of a house that would run a user's code."""

    outcome: Clearing

    def expect(self, words: Vocabulary, tables: Tables, charges: Rows) -> None:
        awards = {layout.name: tables[layout.name] for layout in words.awards}
        self.outcome = Clearing(awards, Payments(charges["agent"], charges["charge_micro"]))

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        return self.outcome


class RoundChecker:
    """It must be given every round, in order."""

    def __init__(self, plan: Plan, not_replayed: Collection[str] = ()) -> None:
        self._plan = plan
        self._stored = {name: _StoredOutcome() for name in not_replayed}
        houses = {name: self._stored.get(name) or m.house() for name, m in plan.markets.items()}
        self._exchange = Exchange(houses, plan.vocabularies, len(plan.world.agents))
        self._exchange.digest = plan.first_digest
        self._bidding: list[Tables] = []

    @property
    def digest(self) -> str:
        return self._exchange.digest

    @property
    def is_closed(self) -> bool | None:
        """Whether the last round closed the bidding; None if its market is not replayed."""
        return None if self._stored else self._exchange.is_closed

    def violations(self, rounds: range, tables: Tables) -> Iterator[str]:
        if self._plan.is_bidding:
            self._bidding.append(tables)
        for number, one_round in zip(rounds, _by_round(tables, rounds), strict=True):
            found = _or_its_failure(chain(self._rules(one_round), self._replay(number, one_round)))
            yield from (f"round {number}: {violation}" for violation in found)

    def violations_of_bidding(self) -> list[str]:
        """After the last round, since the rules of bidding reach back to the first."""
        return _or_its_failure(self._rules_of_bidding()) if self._bidding else []

    def _rules_of_bidding(self) -> Iterator[str]:
        tables = {
            name: {key: np.concatenate([part[name][key] for part in self._bidding]) for key in rows}
            for name, rows in self._bidding[0].items()
        }
        for name, market in self._plan.markets.items():
            yield from (f"{name}: {violation}" for violation in market.violations(tables))

    def _charges(self, market: str, tables: Tables) -> Rows:
        charges = tables[CHARGES.name]
        return take(charges, charges["market"] == list(self._plan.markets).index(market))

    def _rules(self, tables: Tables) -> Iterator[str]:
        for name, market in self._plan.markets.items():
            own = [] if self._plan.is_bidding else market.violations(tables)
            found = [*self._books(name, tables), *own]
            yield from (f"{name}: {violation}" for violation in found)

    def _books(self, market: str, tables: Tables) -> Iterator[str]:
        charges, agents = self._charges(market, tables), self._plan.world.agents
        if imbalance := sum(charges["charge_micro"].tolist()):
            yield f"the ledger is out of balance by {imbalance} micro-units"
        if fault := disagreement(self._plan.vocabularies[market].awards, tables, charges, agents):
            yield fault

    def _replay(self, round_number: int, tables: Tables) -> Iterator[str]:
        plan, orders = self._plan, {}
        if self._exchange.is_closed:
            yield "the bidding had closed before it"
        for name, house in self._stored.items():
            house.expect(plan.vocabularies[name], tables, self._charges(name, tables))
        for words in plan.vocabularies.values():
            for layout in words.orders:
                rejections: list[Rejection] = []
                rows = {key: array for key, array in tables[layout.name].items() if key != "round"}
                orders[layout.name] = screen(layout, rows, None, plan.labels, rejections)
                yield from (
                    f"{kind} {place} stood, but {why}" for _, kind, place, why in rejections
                )
        for name, rows in self._exchange.clear(round_number, orders).items():
            # A bound is a float, whose last digits may differ on another machine.
            if name != SOLVES.name and not _same(tables[name], rows):
                yield f"the {name} do not follow from the stored orders"


def _or_its_failure(violations: Iterator[str]) -> list[str]:
    try:
        return list(violations)
    except RunError as error:
        return [str(error)]
    except (InputError, IndexError, ValueError) as error:
        return [f"its tables do not fit together: {error}"]


def _by_round(tables: Tables, rounds: range) -> Iterator[Tables]:
    parts = {}
    for name, rows in tables.items():
        if (np.diff(rows["round"]) < 0).any():
            rows = take(rows, np.argsort(rows["round"], kind="stable"))
        parts[name] = split(rows, np.searchsorted(rows["round"], [*rounds, rounds.stop]))
    for index in range(len(rounds)):
        yield {name: by_round[index] for name, by_round in parts.items()}


def _same(stored: Rows, replayed: Rows) -> bool:
    return all(np.array_equal(stored[key], replayed[key]) for key in stored if key != "round")
