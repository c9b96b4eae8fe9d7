"""Figures over time, in as many steps as a chart can show, however long the run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.common.arrays import Floats, Ints
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line, Trace
from bandmarket.reports.page import Chart
from bandmarket.reports.words import sentences, when
from bandmarket.scenario.clock import MINUTES_PER_DAY, Clock

_MOST_STEPS = 400
_MOST_DAYS_APART = 21
_FEW_ROUNDS = 6


def ratio(part: ArrayLike, whole: ArrayLike) -> Floats:
    """NaN, which charts and tables leave blank, where the whole is 0."""
    return np.divide(part, np.where(np.equal(whole, 0), np.nan, whole))


def _stride(rounds: int, rounds_per_day: float) -> int:
    stride = math.ceil(rounds / _MOST_STEPS)
    if stride > 1 and rounds > _MOST_DAYS_APART * rounds_per_day:
        # Whole days, or the daily cycle would blur the chart and hide any trend.
        return max(stride, round(math.ceil(stride / rounds_per_day) * rounds_per_day))
    return stride


class Timeline:
    """The stored rounds, in steps of `stride` rounds. The last step takes any left over."""

    def __init__(self, clock: Clock, rounds: int) -> None:
        self._clock, self.rounds = clock, rounds
        per_day = MINUTES_PER_DAY / clock.round_minutes if clock.round_minutes else math.inf
        self.stride = _stride(rounds, per_day)
        starts = np.arange(rounds // self.stride) * self.stride
        self.lengths = np.diff(starts, append=rounds)
        minutes = clock.minute(0) + (starts + (self.lengths - 1) / 2) * clock.round_minutes
        span = rounds * clock.round_minutes
        ticks: dict[str, Any] = {"zeroline": False}
        if not span:
            self.x, unit = starts + (self.lengths - 1) / 2, ""
        elif span > 2 * MINUTES_PER_DAY:
            self.x, unit = minutes / MINUTES_PER_DAY, "days"
        elif span >= 3 * 60:
            self.x, unit = minutes / 60, "hours from midnight"
            if span >= 12 * 60:
                ticks["dtick"] = 6 if span > MINUTES_PER_DAY else 3
        else:
            self.x, unit = minutes - clock.minute(0), "minutes from the start"
        if rounds <= _FEW_ROUNDS:
            ticks["tickvals"] = charts.numbers(self.x)
        self.axis = Axis(f"Time ({unit})" if span else "Round of bidding", settings=ticks)

    def steps(self, rounds: Ints) -> Ints:
        return np.minimum(rounds // self.stride, len(self.x) - 1)

    def moment(self, round_number: int) -> str:
        day, minute = divmod(int(self._clock.minute(round_number)), MINUTES_PER_DAY)
        time = f"{minute // 60:02}:{minute % 60:02}"
        is_one_day = self._clock.minute(self.rounds - 1) < MINUTES_PER_DAY
        return time if is_one_day else f"{time} on day {day + 1:,}"

    def peak(self, values: Floats) -> str:
        """When a figure was highest."""
        step = int(np.nanargmax(values))
        time, length = self.moment(step * self.stride), self.lengths[step]
        return f"at {time}" if length == 1 else f"as a mean of the {length:,} rounds from {time}"

    def lines(
        self,
        title: str,
        y: Axis,
        lines: Sequence[Line],
        note: str = "",
        under: Sequence[Trace] = (),
    ) -> Chart:
        traces = [*under, *(charts.curve(self.x, line) for line in lines)]
        return self._chart(title, traces, y, note)

    def stack(self, title: str, y: Axis, lines: Sequence[Line], note: str = "") -> Chart:
        traces = [charts.layer(self.x, line) for line in lines]
        return self._chart(title, traces, y, note, barmode="stack")

    def level(self, name: str, value: float) -> Trace:
        return charts.guide(name, self.x, np.full(len(self.x), value))

    def _chart(self, title: str, traces: list[Trace], y: Axis, note: str, **settings: Any) -> Chart:
        last = when(self.lengths[-1] > self.stride, f", and the last {self.lengths[-1]:,}")
        thinned = when(self.stride > 1, f"Each point covers {self.stride:,} rounds{last}.")
        figure = charts.figure(traces, self.axis, y, showlegend=True, **settings)
        return Chart(title, figure, sentences(note, thinned))


class Series:
    """Sums by group and step of time."""

    def __init__(self, timeline: Timeline, groups: int = 1) -> None:
        self._timeline = timeline
        self.sums = np.zeros((groups, len(timeline.x)))

    def add(self, rounds: Ints, amounts: ArrayLike, groups: Ints | int = 0) -> None:
        cells = groups * np.int64(self.sums.shape[1]) + self._timeline.steps(rounds)
        np.add.at(self.sums.reshape(-1), cells, np.asarray(amounts, float))

    @property
    def means(self) -> Floats:
        """By group and step, for one round."""
        return self.sums / self._timeline.lengths

    @property
    def overall(self) -> Floats:
        """By step, for one round and all groups."""
        return self.means.sum(axis=0)

    @property
    def totals(self) -> Floats:
        """By group, for the whole run."""
        return self.sums.sum(axis=1)
