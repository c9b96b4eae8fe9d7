"""Blocking against target, for the markets whose operators have one."""

from collections.abc import Mapping

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.protocols.rows import Rows
from bandmarket.report import charts
from bandmarket.report.charts import Axis, Line
from bandmarket.report.page import Block, Chart, Text
from bandmarket.report.timeline import ratio
from bandmarket.report.view import MarketView
from bandmarket.report.words import capital, count, listed, percent, sentences, when

BEFORE, PROMISED, DELIVERED = "before the trade", "promised", "delivered"
_SYMBOLS = {BEFORE: charts.RING, PROMISED: charts.DIAMOND, DELIVERED: charts.DOT}
_LEAST_SHOWN = 1e-5
_AXIS = Axis("Blocking (% of calls, log scale)", log=True)


class Targets:
    """Shares of calls lost, weighted by load as in the run's summary."""

    def __init__(self, view: MarketView, stages: tuple[str, ...]) -> None:
        self._view = view
        self._target = view.groups.by_account(lambda member: member.target_blocking)
        self.load, self._allowed, self._over = view.by_group(), view.by_group(), view.by_group()
        self._lost = {stage: view.by_group() for stage in stages}

    def add(self, rows: Rows, load: Floats, blocking: Mapping[str, Floats]) -> None:
        tally, target = self._view.tally, self._target[rows["agent"]]
        tally(self.load, rows, load)
        tally(self._allowed, rows, load * target)
        tally(self._over, rows, load * (blocking[DELIVERED] > target))
        for stage, lost in self._lost.items():
            tally(lost, rows, load * blocking[stage])

    def overall(self, stage: str) -> float:
        return float(ratio(self._lost[stage].sums.sum(), self.load.sums.sum()))

    def blocks(self, opening: str, note: str = "") -> list[Block]:
        if not self.load.sums.any():
            return []
        view, load = self._view, self.load.totals
        shares = {stage: ratio(lost.totals, load) for stage, lost in self._lost.items()}
        shares["target"] = ratio(self._allowed.totals, load)
        columns = {capital(stage): list(map(percent, own)) for stage, own in shares.items()}
        columns["Load over target"] = list(map(percent, ratio(self._over.totals, load)))
        over = "The last column is the share of load in cells and rounds that were over target."
        return [
            Text(sentences(opening, self._verdict())),
            self._by_operator(shares),
            self._over_time(shares["target"]),
            view.table(f"{view.heading}: share of calls lost", columns, sentences(note, over)),
        ]

    def _verdict(self) -> str:
        view = self._view
        delivered, agents = view.figures["blocking"], view.plan.world.agent_numbers
        missed = [name for name, lost in delivered.items() if lost > self._target[agents[name]]]
        if not missed:
            return "Over the run, every operator met its target."
        operators = count(len(delivered), "operator")
        return f"Over the run, {len(missed):,} of {operators} missed the target: {listed(missed)}."

    def _by_operator(self, shares: Mapping[str, Floats]) -> Chart:
        groups = self._view.groups
        lines = [
            Line(stage, _floored(own), groups.colours, symbol=_SYMBOLS.get(stage, charts.RULE))
            for stage, own in shares.items()
        ]
        figure = charts.dots(groups.names, lines, _AXIS)
        note = _floor_note(np.array(list(shares.values())))
        return Chart(f"{self._view.heading}: blocking against target", figure, note)

    def _over_time(self, targets: Floats) -> Chart:
        view, delivered = self._view, ratio(self._lost[DELIVERED].sums, self.load.sums)
        levels = dict.fromkeys(targets[np.isfinite(targets)].round(12).tolist())
        return view.timeline.lines(
            f"{view.heading}: delivered blocking over time",
            _AXIS,
            view.groups.lines(_floored(delivered)),
            _floor_note(delivered),
            [view.timeline.level(f"target {percent(t)}", float(_floored(t))) for t in levels],
        )


def _floored(shares: Floats) -> Floats:
    return 100 * np.maximum(shares, _LEAST_SHOWN)


def _floor_note(shares: Floats) -> str:
    is_floored = (shares < _LEAST_SHOWN).any()
    return when(is_floored, f"Blocking below {percent(_LEAST_SHOWN)} is drawn at that level.")
