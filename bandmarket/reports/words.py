"""Numbers and names as they are read out."""

import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral

from bandmarket.markets.figures import FIGURES, MONEY, SHARE, Figure

NOTHING = "–"
NO_RETAIL_PRICES = (
    "Retail prices are not modelled, so a merger's harm to consumers is not in these figures."
)
DIGITS = 3
"""No model here supports more significant digits than these."""
_MOST_LISTED = 5
_ROUNDING = 1e-6
_LARGE = ((12, "trillion"), (9, "billion"), (6, "million"))
_SMALLEST_IN_FULL = 1e-9


def number(value: float | None, digits: int = DIGITS) -> str:
    """Rounded to significant digits, as in "12,300" or "4.56 million". An integer is exact."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if isinstance(value, Integral):
        return f"{value:,}"
    short = f"{value + 0.0:.{digits}g}"
    if 0 < abs(value) < _SMALLEST_IN_FULL:
        return short
    rounded = Decimal(short)
    for power, word in _LARGE:
        if abs(rounded) >= 10**power:
            return f"{rounded.scaleb(-power).normalize():,f} {word}"
    return f"{rounded:,f}"


def money(value: float | None, digits: int = DIGITS) -> str:
    """With no unit, for a table whose heading has it. A few millionths are only rounding."""
    if value is None:
        return NOTHING
    return "0" if abs(value) < 10 * _ROUNDING else number(round(float(value), 6), digits)


def money_unit(currency: str | None) -> str:
    return Figure("", MONEY).unit_in(currency)


def with_unit(value: float | None, unit: str, signed: bool = False) -> str:
    """As in "12,300 EUR". The unit `SHARE` gives per cent."""
    shown = percent(value) if unit == SHARE else number(value)
    if value is None or shown == NOTHING:
        return NOTHING
    sign = when(signed and value > 0 and shown not in ("0%", "<0.001%"), "+")
    return sign + sentences(shown, when(unit != SHARE, unit))


def priced(value: float | None, currency: str | None) -> str:
    """An amount of money, with its unit."""
    return shown if (shown := money(value)) == NOTHING else f"{shown} {money_unit(currency)}"


def figure_text(key: str, value: float | None, currency: str | None, signed: bool = False) -> str:
    """One of a summary's figures, or a difference in it, with the unit that `FIGURES` gives."""
    return with_unit(value, FIGURES.get(key, Figure(key)).unit_in(currency), signed)


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return NOTHING
    if abs(share) < 1e-5:
        return "<0.001%" if share > _ROUNDING else "0%"
    if 0.9995 <= share < 1 - _ROUNDING:  # nearly everyone is not everyone
        return ">99.9%"
    if 0.00995 <= abs(share) < 0.9995:
        return f"{share:.1%}"
    return number(100.0 * share, 2 if abs(share) < 0.01 else DIGITS) + "%"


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
    units = ("year", 365 * 1440, 1), ("day", 1440, 2), ("hour", 60, 2), ("minute", 1, 1)
    for unit, length, least in units:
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
