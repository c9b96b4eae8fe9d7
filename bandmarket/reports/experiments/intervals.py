"""Means with their 95% intervals, as experiments store them: `mean`, `low` and `high`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.reports.charts import Line
from bandmarket.reports.words import DIGITS, NOTHING, money, when

Interval = Mapping[str, Any]
_MOST_DIGITS = 6


def spread(figure: Interval | None, show: Callable[[float], str] = money) -> str:
    if figure is None:
        return NOTHING
    mean, high = figure["mean"], figure["high"]
    if high is None:
        return show(mean)
    reach = high - mean
    if show is not money or not mean or round(reach, 6) <= 0:
        return f"{show(mean)} ± {show(reach)}"
    # Rounding must not move the mean out of its own interval.
    needed = math.floor(math.log10(abs(mean))) - math.floor(math.log10(reach)) + 1
    return f"{money(mean, min(max(needed, DIGITS), _MOST_DIGITS))} ± {money(reach, 2)}"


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
