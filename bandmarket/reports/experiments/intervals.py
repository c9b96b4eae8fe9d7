"""Means with their 95% intervals, as experiments store them: `mean`, `low` and `high`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.reports.charts import Line
from bandmarket.reports.words import NOTHING, money, when

Interval = Mapping[str, Any]


def spread(figure: Interval | None, show: Callable[[float], str] = money) -> str:
    if figure is None:
        return NOTHING
    mean, high = figure["mean"], figure["high"]
    return show(mean) if high is None else f"{show(mean)} ± {show(high - mean)}"


def difference(figure: Interval) -> str:
    return when(figure["mean"] > 0, "+") + spread(figure)


def with_bars(
    name: str, figures: Sequence[Interval | None], colour: str | Sequence[str], times: float = 1
) -> Line:
    mean, low, high = (
        times * np.array([figure and figure[key] for figure in figures], float)
        for key in ("mean", "low", "high")
    )
    return Line(name, mean, colour, low=low, high=high)
