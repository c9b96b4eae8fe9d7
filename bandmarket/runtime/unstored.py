"""The tables of a run that was given no folder, for whoever asks for them afterwards."""

import threading
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from bandmarket.common.errors import RunError
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.results.batch import Batch
from bandmarket.results.folders import Folder
from bandmarket.results.own_files import names_of_bidding
from bandmarket.results.scratch import ScratchFolder
from bandmarket.results.summary import Summary
from bandmarket.results.writer import Writer

MOST_BYTES_KEPT = 64 * 2**20
"""By all runs together."""
_BYTES_OF_AN_ARRAY = 200
_sizes: "WeakKeyDictionary[Unstored, int]" = WeakKeyDictionary()
_keeping = threading.RLock()


class BiddingOver(NamedTuple):
    summary: Summary
    handover: Handover


Step = Batch | BiddingOver
Witness = Callable[[Step], None]
"""Is shown what would be written, if the run were stored."""


class Unstored:
    """The latest runs keep their steps. An older or larger one is played again if it is read."""

    def __init__(self, plan: Plan, replay: Callable[[Plan, Witness], Summary]) -> None:
        self._recipe = Recipe(plan.scenario, deepcopy(plan.code))
        self._descriptions, self._replay = plan.descriptions, replay
        self._steps: list[Step] | None = []
        self._folder: Folder | None = None
        last = plan.stages[-1].layouts
        self.tables = [*last, *(names_of_bidding(list(plan.layouts), last) if plan.later else ())]

    def keep(self, step: Step) -> None:
        with _keeping:
            size = _sizes.pop(self, 0)
            if isinstance(step, Batch):
                step = replace(step, end=replace(step.end, totals={}, state=b""))
                columns = (column for rows in step.tables.values() for column in rows.values())
                size += sum(column.nbytes + _BYTES_OF_AN_ARRAY for column in columns)
                # Zones keep their rows to themselves, unless those are to be stored.
                if step.zones or size > MOST_BYTES_KEPT:
                    self._forget()
            if self._steps is not None:
                self._steps.append(step)
                _sizes[self] = size
            while sum(_sizes.values()) > MOST_BYTES_KEPT:
                next(iter(_sizes))._forget()

    def _forget(self) -> None:
        with _keeping:
            self._steps = None
            _sizes.pop(self, None)

    def folder(self, summary: Summary) -> Folder:
        if self._folder is None:
            store = _Store(Plan(self._recipe.scenario, descriptions=self._descriptions))
            if (steps := self._steps) is None:
                self._play_again(summary, store.write)
            for step in steps or ():
                store.write(step)
            store.whole.finish(summary)
            self._folder = store.folder
            self._forget()
        return self._folder

    def _play_again(self, summary: Summary, witness: Witness) -> None:
        again = self._replay(self._recipe.plan(is_heard=False), witness)
        if (again.digest, again.profit) != (summary.digest, summary.profit):
            raise RunError(
                "this run's tables were not kept in memory, and playing it again gave other "
                "results: your code, or a file that it reads, does not repeat itself. Run it with "
                "out= to store its tables"
            )


class _Store:
    def __init__(self, plan: Plan) -> None:
        self.folder = ScratchFolder()
        self.whole = self._stage = Writer(self.folder, plan)
        self.whole.begin()
        if plan.later:
            self._stage = self.whole.of_bidding(plan)
            self._stage.begin()

    def write(self, step: Step) -> None:
        if isinstance(step, Batch):
            self._stage.commit(step)
        else:
            self._stage.finish(step.summary)
            self.whole.hand_over(step.handover)
            self._stage = self.whole
