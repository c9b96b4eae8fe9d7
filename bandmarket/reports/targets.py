"""Blocking against target, for the markets whose operators have one."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.protocols.rows import Rows
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.page import Block, Chart, Text
from bandmarket.reports.timeline import ratio
from bandmarket.reports.view import MarketView
from bandmarket.reports.words import capital, count, listed, percent, sentences, when

BEFORE, PROMISED, DELIVERED = "before the trade", "promised", "delivered"
_CHECKED = "checked"
_SYMBOLS = {
    BEFORE: charts.RING,
    PROMISED: charts.DIAMOND,
    DELIVERED: charts.DOT,
    _CHECKED: "square-open",
}
_LEAST_SHOWN = 1e-5
_AXIS = Axis("Blocking (% of calls, log scale)", log=True)


class Intervals(NamedTuple):
    """By agent: the share lost by a sample of the exact model, where delivered is approximate."""

    estimate: Mapping[str, float | None]
    low: Mapping[str, float]
    high: Mapping[str, float]


class Targets:
    """Shares of calls lost, weighted by load as in the run's summary."""

    def __init__(self, view: MarketView, stages: tuple[str, ...]) -> None:
        self._view = view
        self._target = view.groups.by_account(lambda member: member.target_blocking)
        self.load, self._allowed, self._over = view.by_group(), view.by_group(), view.by_group()
        self._load_by_agent = np.zeros(len(self._target))
        self._lost = {stage: view.by_group() for stage in stages}

    def add(self, rows: Rows, load: Floats, blocking: Mapping[str, Floats]) -> None:
        tally, target = self._view.tally, self._target[rows["agent"]]
        tally(self.load, rows, load)
        self._load_by_agent += np.bincount(rows["agent"], load, len(self._target))
        tally(self._allowed, rows, load * target)
        tally(self._over, rows, load * (blocking[DELIVERED] > target))
        for stage, lost in self._lost.items():
            tally(lost, rows, load * blocking[stage])

    def overall(self, stage: str) -> float:
        return float(ratio(self._lost[stage].sums.sum(), self.load.sums.sum()))

    def blocks(self, opening: str, note: str = "", checked: Intervals | None = None) -> list[Block]:
        if not self.load.sums.any():
            return []
        view, load = self._view, self.load.totals
        shares = {stage: ratio(lost.totals, load) for stage, lost in self._lost.items()}
        columns = {capital(stage): list(map(percent, own)) for stage, own in shares.items()}
        if checked:
            estimate, low, high = map(self._by_group, checked)
            columns["Checked"] = list(map(percent, estimate))
            ends = zip(map(percent, low), map(percent, high), strict=True)
            columns["Checked, 99% interval"] = [" to ".join(both) for both in ends]
            shares[_CHECKED] = estimate
        shares["target"] = ratio(self._allowed.totals, load)
        columns["Target"] = list(map(percent, shares["target"]))
        columns["Load over target"] = list(map(percent, ratio(self._over.totals, load)))
        over = "The last column is the share of load in cells and rounds that were over target"
        over += when(checked, " as delivered") + "."
        return [
            Text(sentences(opening, self._verdict(checked))),
            self._by_operator(shares),
            self._over_time(shares["target"]),
            view.table(f"{view.heading}: share of calls lost", columns, sentences(note, over)),
        ]

    def _by_group(self, shares: Mapping[str, float | None]) -> Floats:
        groups, numbers = self._view.groups, self._view.plan.world.agent_numbers
        agents = [numbers[name] for name in shares]
        lost = np.array(list(shares.values()), float) * self._load_by_agent[agents]
        return ratio(np.bincount(groups.group_of[agents], lost, len(groups)), self.load.totals)

    def _verdict(self, checked: Intervals | None) -> str:
        delivered, agents = self._view.figures["blocking"], self._view.plan.world.agent_numbers
        low, high = (checked.low, checked.high) if checked else (delivered, delivered)
        target = {name: self._target[agents[name]] for name in delivered}
        missed = [name for name in delivered if low[name] > target[name]]
        unsure = [name for name in delivered if low[name] <= target[name] < high[name]]
        if not missed and not unsure:
            return "Over the run, every operator met its target."
        share = f"{len(missed):,} of {count(len(delivered), 'operator')}"
        return sentences(
            when(missed, f"Over the run, {share} missed the target: {listed(missed)}."),
            when(unsure, f"The sample cannot tell whether {listed(unsure)} met the target."),
        )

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
