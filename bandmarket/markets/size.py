"""How much memory and work a run will take, known before any of it is done."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from bandmarket.common.errors import InputError

_LIMITS = {"BANDMARKET_MOST_GB": 8.0, "BANDMARKET_MOST_ROUND_S": 600.0}


class Size(NamedTuple):
    """An estimate for one process, which may be out by a factor of two or three."""

    memory_bytes: float
    round_s: float
    """Without the work of solvers, which their own limits bound."""
    causes: str
    """The counts behind it, in words."""


def require_affordable(sizes: Mapping[str, Size]) -> None:
    """`sizes` are by market."""
    most_gb, most_s = map(_limit, _LIMITS)
    gigabytes = sum(size.memory_bytes for size in sizes.values()) / 1e9
    seconds = sum(size.round_s for size in sizes.values())
    if gigabytes <= most_gb and seconds <= most_s:
        return
    largest = max(
        sizes, key=lambda m: sizes[m].memory_bytes / 1e9 / most_gb + sizes[m].round_s / most_s
    )
    raise InputError(
        f"this run would take about {gigabytes:,.1f} GB of memory and {seconds:,.1f} s a round, "
        f"and the limits are {most_gb:g} GB and {most_s:g} s. Most of it is for {largest}: "
        f"{sizes[largest].causes}. Make it smaller, or raise a limit with the environment "
        f"variable {' or '.join(_LIMITS)}"
    )


def _limit(variable: str) -> float:
    text = os.environ.get(variable) or _LIMITS[variable]
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{variable} must be a number above 0, not {text!r}")
