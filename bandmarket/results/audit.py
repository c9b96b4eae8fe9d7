"""Rechecking a stored run from its tables alone. No agent and no strategy is run."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np

from bandmarket.broker.exchange import Exchange
from bandmarket.broker.screening import Rejection, screen
from bandmarket.common.errors import InputError
from bandmarket.markets.plan import Plan
from bandmarket.protocols.common import CHARGES, SOLVES
from bandmarket.protocols.rows import Rows, Tables, split, take
from bandmarket.results import journal
from bandmarket.results.batch import Checkpoint
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Archive, DamagedRunError
from bandmarket.results.summary import summarise, tally

_MOST_VIOLATIONS = 100


@dataclass(frozen=True)
class Audit:
    """What an audit found."""

    violations: list[str]
    """What is wrong; at most the first 100."""
    rounds: int
    """The committed rounds, which are the ones checked."""
    complete: bool
    """Whether those are all the scenario's rounds. An unfinished run can be sound."""

    @property
    def ok(self) -> bool:
        """Whether nothing is wrong."""
        return not self.violations


def audit(path: str | PathLike[str]) -> Audit:
    """Check a run's files, its books, each market's rules, and that outcomes follow from orders."""
    try:
        archive = Archive(folder_at(path))
        rounds = archive.head.checkpoint.rounds
        found = list(_damage(archive)) or _violations(archive)
        complete = rounds == archive.scenario.rounds
        return Audit(list(islice(found, _MOST_VIOLATIONS)), rounds, complete)
    except DamagedRunError as error:
        return Audit([str(error)], 0, complete=False)


def _damage(archive: Archive) -> Iterator[str]:
    parts = [(table, n) for n, commit in enumerate(archive.commits) for table in commit.parts]
    yield from map(str, archive.damage())
    # pandas would read these with the rest. A crash can leave parts of the next commit only.
    unfinished = archive.head.checkpoint.rounds < archive.scenario.rounds
    expected = {journal.part_name(table, number) for table, number in parts}
    for table in archive.manifest["tables"]:
        excused = journal.part_name(table, len(archive.commits)) if unfinished else None
        for name in archive.folder.names(f"{journal.TABLES}/{table}"):
            path = f"{journal.TABLES}/{table}/{name}"
            if path not in expected and path != excused and not name.startswith((".", "_")):
                yield f"{path} belongs to no commit"


def _violations(archive: Archive) -> Iterator[str]:
    plan, end = archive.plan, archive.head.checkpoint
    exchange, done = plan.exchange(), 0
    totals: dict[str, Any] = {}
    for rounds, tables in archive.batches():
        strays = [t for t, rows in tables.items() if not np.isin(rows["round"], rounds).all()]
        if rounds.start != done or strays:
            yield f"rounds are missing, repeated or out of place at round {done} {strays or ''}"
            return
        for number, one_round in zip(rounds, _by_round(tables, rounds), strict=True):
            try:
                found = [*_rules(plan, one_round), *_replay(plan, exchange, number, one_round)]
            except (InputError, IndexError, ValueError) as error:
                found = [f"its tables do not fit together: {error}"]
            yield from (f"round {number}: {violation}" for violation in found)
        totals, done = tally(plan, tables, totals), rounds.stop
    if done != end.rounds or exchange.digest != end.digest:
        yield "the digest is not that of the rounds' outcomes"
    if stored := archive.stored_summary():
        fresh = summarise(plan, Checkpoint(done, end.digest, totals))
        for figure in ("rounds", "digest", "welfare", "revenue", "profit", "gain_over_static"):
            if getattr(stored, figure) != getattr(fresh, figure):
                yield f"{journal.SUMMARY}: {figure} does not follow from the tables"


def _by_round(tables: Tables, rounds: range) -> Iterator[Tables]:
    parts = {}
    for name, rows in tables.items():
        if (np.diff(rows["round"]) < 0).any():
            rows = take(rows, np.argsort(rows["round"], kind="stable"))
        parts[name] = split(rows, np.searchsorted(rows["round"], [*rounds, rounds.stop]))
    for index in range(len(rounds)):
        yield {name: by_round[index] for name, by_round in parts.items()}


def _rules(plan: Plan, tables: Tables) -> Iterator[str]:
    charges = tables[CHARGES.name]
    for number, (name, market) in enumerate(plan.markets.items()):
        if imbalance := sum(charges["charge_micro"][charges["market"] == number].tolist()):
            yield f"{name}: the ledger is out of balance by {imbalance} micro-units"
        yield from (f"{name}: {violation}" for violation in market.violations(tables))


def _replay(plan: Plan, exchange: Exchange, round_number: int, tables: Tables) -> Iterator[str]:
    orders: Tables = {}
    for words in plan.vocabularies.values():
        for layout in words.orders:
            rejections: list[Rejection] = []
            rows = {key: array for key, array in tables[layout.name].items() if key != "round"}
            orders[layout.name] = screen(layout, rows, None, plan.labels, rejections)
            yield from (f"{kind} {place} stood, but {why}" for _, kind, place, why in rejections)
    for name, rows in exchange.clear(round_number, orders).items():
        # A bound is a float, whose last digits may differ on another machine.
        if name != SOLVES.name and not _same(tables[name], rows):
            yield f"the {name} do not follow from the stored orders"


def _same(stored: Rows, replayed: Rows) -> bool:
    return all(np.array_equal(stored[key], replayed[key]) for key in stored if key != "round")
