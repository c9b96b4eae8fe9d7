"""Numbers and names as they are read out."""

import math
from collections.abc import Iterable

NOTHING = "–"
_MOST_LISTED = 5
_ROUNDING = 1e-6


def number(value: float | None) -> str:
    """Three significant digits, or all the whole ones."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def money(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:.4f}" if 0.00005 < abs(value) < 0.005 else f"{value:z,.2f}"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return NOTHING
    if abs(share) < 1e-5:
        return "<0.001%" if share > _ROUNDING else "0%"
    return f"{100 * share:.2g}%" if abs(share) < 0.00995 else f"{share:,.1%}"


def change(share: float) -> str:
    """As in "5.0% more"."""
    return f"{percent(abs(share))} {'less' if share < 0 else 'more'}"


def count(amount: float, noun: str, plural: str = "") -> str:
    return f"{number(amount)} {noun if amount == 1 else plural or noun + 's'}"


def listed(names: Iterable[str]) -> str:
    shown = list(names)
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED - 1 :] = [f"{len(shown) - _MOST_LISTED + 1:,} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def duration(minutes: float) -> str:
    for unit, length, least in (("day", 1440, 2), ("hour", 60, 2), ("minute", 1, 1)):
        if minutes >= least * length:
            return count(minutes / length, unit)
    return count(minutes * 60, "second")


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def capital(text: str) -> str:
    """Not for Greek letters, whose capitals mean something else."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def when(condition: object, text: str) -> str:
    return text if condition else ""
