"""A scenario's settings, in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from bandmarket.markets.figures import SHARE, Figure
from bandmarket.reports.words import capital, count, duration, listed, sentences
from bandmarket.scenario.choices import RuleChoice, StrategyChoice
from bandmarket.scenario.members import Member
from bandmarket.scenario.points import Points
from bandmarket.scenario.schema import SharedSettings

PER_PERIOD = "{period}"
"""In a unit, it stands for the time that values and prices refer to."""
_MOST_APART = 6
_MOST_OWN = 12
_GIVEN_DIGITS = 6


class Setting(NamedTuple):
    """One that results turn on."""

    key: str
    """Dotted, with `*` for every entry of a list."""
    title: str
    unit: str = ""
    unset: str = "none"
    """What no value means."""
    text: str = ""
    """Shown in the place of its value."""
    shown_key: str = ""
    form: str = ""
    """For a value with fields of its own, as in `{mhz:g} MHz`."""


def own_settings(key: str, section: BaseModel) -> list[Setting]:
    """For a market that names none as mattering most: its first plain ones."""
    return list(_plain_settings(key, dict(section)))[:_MOST_OWN]


def _plain_settings(key: str, fields: Mapping[str, Any]) -> Iterator[Setting]:
    for name, value in fields.items():
        if (
            isinstance(value, str | int | float | StrategyChoice)
            and name not in Member.model_fields
        ):
            yield Setting(f"{key}.{name}", capital(name.replace("_", " ")))
        elif isinstance(value, Mapping):
            yield from _plain_settings(f"{key}.{name}", value)
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Member | Mapping):
            for inner in _plain_settings(f"{key}.{name}.*", dict(value[0])):
                yield inner._replace(title=f"{inner.title} ({name})")


def described(
    setting: Setting, values: Sequence[tuple[str, Any]], scenario: SharedSettings, by_name: bool
) -> str:
    """One value if all its owners have the same, and otherwise each one's."""
    if setting.text:
        return setting.text
    period = duration(scenario.value_minutes or scenario.round_minutes)
    unit = Figure("", setting.unit.replace(PER_PERIOD, period)).unit_in(scenario.currency)
    owners: dict[str, list[str]] = {}
    for owner, value in values:
        owners.setdefault(_text(value, unit, setting.unset, setting.form), []).append(owner)
    if len(owners) == 1 and not by_name:
        return next(iter(owners))
    each = [f"{listed(names)}: {text}" for text, names in owners.items()]
    if len(each) > _MOST_APART:
        each[_MOST_APART - 1 :] = [f"and {len(each) - _MOST_APART + 1:,} other values"]
    return "; ".join(each)


def _text(value: Any, unit: str, unset: str, form: str = "") -> str:
    match value:
        case None | () | []:
            return unset
        case bool():
            return "yes" if value else "no"
        case str():
            return value
        case int() | float():  # as it was given: a setting is not a result, to be rounded
            if unit == SHARE:
                return f"{100 * value:.3g}%"
            given = f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.{_GIVEN_DIGITS}g}"
            return sentences(given, unit)
        case StrategyChoice() | RuleChoice():
            return value.label()
        case Points():
            return count(value.count, "position")
        case BaseModel():
            fields = {name: own for name, own in value if own is not None}
            return form.format(**fields) if form else _text(fields, unit, unset)
        case Mapping():
            return listed(f"{name} {_text(own, unit, unset)}" for name, own in value.items())
    if len(value) > _MOST_APART:
        return f"{len(value):,}, as listed"
    return listed(_text(own, unit, unset, form) for own in value)
