"""How far a run can be trusted: solvers' gaps, rejected orders and failed strategies."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from bandmarket.markets.plan import Plan
from bandmarket.protocols.common import FAULTS, REJECTIONS, SOLVES
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis
from bandmarket.reports.page import Block, Table, Text
from bandmarket.reports.timeline import Series, Timeline
from bandmarket.reports.view import Wanted, whole
from bandmarket.reports.words import count, percent, sentences, when

_MOST_CAUSES = 1000
_MOST_ROWS = 20
_LONGEST_MESSAGE = 600


class Causes:
    """How often each thing went wrong, and when first. Past a limit, new ones are only counted."""

    def __init__(self, timeline: Timeline) -> None:
        self.series = Series(timeline)
        self._counts: Counter[tuple[str, ...]] = Counter()
        self._first: dict[tuple[str, ...], int] = {}

    def add(self, rows: Rows, names: Sequence[str], who: str, *texts: str) -> None:
        self.series.add(rows["round"], 1)
        columns = (rows[column].tolist() for column in ("round", who, *texts))
        for round_number, number, *said in zip(*columns, strict=True):
            key = (names[number], *said)
            if key in self._first or len(self._first) < _MOST_CAUSES:
                self._first.setdefault(key, round_number)
                self._counts[key] += 1

    @property
    def total(self) -> int:
        return int(self.series.totals[0])

    def tables(self, title: str, *headers: str) -> Iterable[Table]:
        common = self._counts.most_common(_MOST_ROWS)
        rows = [
            [*(text[:_LONGEST_MESSAGE] for text in key), f"{times:,}", f"{self._first[key]:,}"]
            for key, times in common
        ]
        rest = self.total - sum(times for _, times in common)
        note = f"Another {rest:,} are in the run's tables." if rest else ""
        if rows:
            yield Table(title, [*headers, "Times", "First round"], rows, note, range(len(headers)))


class Health:
    def __init__(self, plan: Plan, timeline: Timeline, markets: list[str]) -> None:
        self._accounts, self._timeline, self._markets = plan.labels["agent"], timeline, markets
        self._solves, self._proved, self._inexact = (
            Series(timeline, len(markets)) for _ in range(3)
        )
        self._gaps = np.zeros_like(self._solves.sums)
        self._rejections, self._faults, self._notes = (Causes(timeline) for _ in range(3))

    def wanted(self) -> Wanted:
        return [(REJECTIONS.name, ["kind", "reason"]), *whole(FAULTS, SOLVES)]

    def add(self, tables: Tables) -> None:
        solves = tables[SOLVES.name]
        rounds, market = solves["round"], solves["market"]
        self._solves.add(rounds, 1, market)
        self._proved.add(rounds, solves["status"] == "optimal", market)
        self._inexact.add(rounds, ~solves["payments_exact"], market)
        np.maximum.at(self._gaps, (market, self._timeline.steps(rounds)), solves["gap"])
        noted = {column: values[solves["note"] != ""] for column, values in solves.items()}
        self._notes.add(noted, self._markets, "market", "note")
        self._rejections.add(tables[REJECTIONS.name], self._accounts, "agent", "kind", "reason")
        self._faults.add(tables[FAULTS.name], self._accounts, "agent", "message")

    def blocks(self, recoveries: int) -> list[Block]:
        blocks: list[Block] = [Text(sentences(self._proofs(), self._mishaps(recoveries)))]
        if self._gaps.any():
            gaps = np.where(self._solves.sums > 0, 100 * self._gaps, np.nan)
            series = {n: own for n, own in zip(self._markets, gaps, strict=True) if (own > 0).any()}
            note = "The most by which an outcome may fall short of the best one, at its worst."
            y, lines = Axis("Gap (% of the bound)"), charts.in_greys(series)
            blocks.append(self._timeline.lines("Solver gaps", y, lines, note))
        if self._rejections.total or self._faults.total:
            series = {
                "orders rejected": self._rejections.series.overall,
                "agents sitting out": self._faults.series.overall,
            }
            y, lines = Axis("Number a round"), charts.in_greys(series)
            blocks.append(self._timeline.lines("Rejections and faults", y, lines))
        return [
            *blocks,
            *self._by_market(),
            *self._notes.tables("What the solvers noted", "Market", "Note"),
            *self._rejections.tables("Rejected orders", "Agent", "Order", "Reason"),
            *self._faults.tables("Faults", "Agent", "What failed"),
        ]

    def _proofs(self) -> str:
        solves, proved = int(self._solves.totals.sum()), int(self._proved.totals.sum())
        if not solves:
            return "No outcome came from a solver."
        inexact = int(self._inexact.totals.sum())
        payments = f"In {count(inexact, 'outcome')}, payments rest on an optimum that is unproved."
        if proved == solves:
            proofs = f"Every optimised outcome, {solves:,} in all, was proved best."
        else:
            proofs = (
                f"Of {count(solves, 'optimised outcome')}, {proved:,} had proof of being best; "
                f"none of the rest is more than {percent(self._gaps.max())} short of its bound."
            )
        return sentences(proofs, when(inexact, payments))

    def _mishaps(self, recoveries: int) -> str:
        rejected, faults = self._rejections.total, self._faults.total
        return sentences(
            f"The broker rejected {count(rejected, 'order') if rejected else 'no orders'}, and",
            f"a failed strategy made an agent sit out {count(faults, 'time')}."
            if faults
            else "no strategy failed.",
            when(recoveries, f"Lost actors were replaced {count(recoveries, 'time')}."),
        )

    def _by_market(self) -> Iterable[Table]:
        solves = self._solves.totals
        columns = (
            self._markets,
            solves,
            self._proved.totals,
            self._gaps.max(axis=1),
            self._inexact.totals,
        )
        rows = [
            [name, f"{total:,.0f}", f"{proved:,.0f}", percent(gap), f"{inexact:,.0f}"]
            for name, total, proved, gap, inexact in zip(*columns, strict=True)
            if total
        ]
        headers = ["Market", "Outcomes", "Proved best", "Largest gap", "With unproved payments"]
        if rows:
            yield Table("Solvers", headers, rows)
