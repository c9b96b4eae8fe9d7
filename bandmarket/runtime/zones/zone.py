"""A zone's broker. It screens and clears its own islands, and encodes and adds up their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import thread_time
from typing import Any

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import RunError
from bandmarket.common.memory import NoCollection
from bandmarket.common.spread import Spread, in_process
from bandmarket.common.user_code import UserCode
from bandmarket.markets.part import measured
from bandmarket.protocols.common import CHARGES, COMMON_LAYOUTS, SOLVES
from bandmarket.protocols.ordering import Ordering
from bandmarket.protocols.rows import Tables, row_count
from bandmarket.results.batch import ZoneBatch
from bandmarket.results.parquet import ParquetCodec
from bandmarket.results.totals import add, earned
from bandmarket.runtime.desk import Desk, DeskPlan
from bandmarket.runtime.zones.report import Report


@dataclass(frozen=True)
class ZonePlan:
    desk: DeskPlan
    market_numbers: Ints
    """Of the desk's markets, among all."""
    earnings: Mapping[str, str]
    part_keys: Mapping[str, str]
    checked_orderings: Mapping[str, Ordering]
    """For the awards of users' markets, since the digest depends on their order."""
    state: dict[str, Any] | None
    code: UserCode


class Zone(Desk):
    def __init__(
        self, plan: ZonePlan, first_round: int, stores: bool, spread: Spread = in_process
    ) -> None:
        super().__init__(plan.desk, spread, keeps_digest=False)
        if plan.state:
            self.broker.restore(plan.state)
        self._plan, self._began = plan, first_round
        self._codec = ParquetCodec(plan.desk.labels) if stores else None
        self._awards = [t.name for words in plan.desk.vocabularies.values() for t in words.awards]
        self._called_for: int | None = None
        self._totals: dict[str, Any] = {}
        self._storing_s = 0.0
        self._unreported: list[Tables] = []

    def load_kernels(self) -> None:
        super().load_kernels()
        no_rounds = self.collector.drain()
        for name, part in self._own.markets.items():
            if name not in self._own.users_code:
                part.totals(no_rounds | part.measure(no_rounds))

    def calls(self, round_number: int | None) -> list[bytes]:
        """With None, they ask for the last round's records and for a checkpoint."""
        self._called_for = round_number
        return self.broker.calls(round_number, checkpoint=round_number is None)

    def step(self, answers: Sequence[bytes], then: int | None) -> tuple[list[bytes], Report]:
        """Take the answers to the last calls, and make those for `then`."""
        with NoCollection():
            started = thread_time()
            replies = self.receive(answers)
            received = thread_time()
            if (round_number := self._called_for) is not None:
                self._unreported.append(self._reported(self.trade(round_number, replies)))
            traded = thread_time()
            frames = self.calls(then)
            seconds = {
                phase: sum(reply["seconds"].get(phase, 0.0) for reply in replies)
                for phase in ("sensing", "encoding")
            }
            seconds["encoding"] += received - started + thread_time() - traded
            seconds |= {"clearing": traded - received, "storing": self._storing_s}
            self._storing_s = 0.0
            sizes = [len(one) + len(other) for one, other in zip(answers, frames, strict=True)]
            messages = self.broker.awards_sent + sum(len(reply["orders"]) for reply in replies)
            report = Report(sizes, seconds, messages)
            if round_number is None:
                report.rounds, self._unreported = self._unreported, []
                state, numbers = self.broker.save(), self._plan.market_numbers.tolist()
                report.houses = dict(zip(numbers, state["exchange"]["houses"], strict=True))
                report.boards = dict(state["boards"])
                report.seats = [reply["states"] for reply in replies]
        return frames, report

    def _reported(self, tables: Tables) -> Tables:
        for name, ordering in self._plan.checked_orderings.items():
            if (np.diff(ordering.keys([tables[name]])) < 0).any():
                raise RunError(
                    f"a market with zones must list its awards by agent and then by island, and "
                    f"the table {name} is in another order"
                )
        layouts = self._own.layouts
        reported = {
            name: {key: tables[name][key] for key in layouts[name].empty()} for name in self._awards
        }
        for words in self._own.vocabularies.values():
            reported |= {t.name: {"is_posted": np.array(t.name in tables)} for t in words.boards}
        for name in (layout.name for layout in COMMON_LAYOUTS if layout.name in tables):
            if name in (CHARGES.name, SOLVES.name):
                markets = self._plan.market_numbers[tables[name]["market"]]
                reported[name] = tables[name] | {"market": markets}
            elif row_count(tables[name]):
                reported[name] = tables[name]
        return reported

    def batch(self) -> ZoneBatch:
        """Of the rounds since the last one."""
        started, own = thread_time(), self._own
        tables = measured(own.markets.values(), self.collector.drain())
        more = earned(own.markets, self._plan.earnings, tables, len(own.labels["agent"]))
        self._totals = add(self._totals, more)
        parts = {
            self._plan.part_keys[name]: self._codec.part(own.layouts[name], rows)
            for name, rows in tables.items()
            if self._codec and len(rows["round"])
        }
        self._storing_s += thread_time() - started
        return ZoneBatch(parts, self._totals, self._began)
