"""The same comparison under other assumptions, changed one at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bandmarket.common.errors import InputError
from bandmarket.common.frames import plain
from bandmarket.common.validation import Schema
from bandmarket.lab.cases import Case
from bandmarket.lab.comparisons.alternatives import Alternative, setting_text
from bandmarket.markets.island_auction.settings import MOST_BANDS

_MOBILE = ("gigabytes_per_month", "value_per_gigabyte", "burstiness", "holdings.*.mhz")
ASSUMPTIONS = (
    *(f"auction.{kind}.*.{field}" for kind in ("lte", "nr") for field in _MOBILE),
    "auction.cdma.*.terminals",
    "auction.cdma.*.willingness_to_pay",
    "auction.dvb.*.viewers",
    "auction.dvb.*.willingness_to_pay",
    *(f"auction.{kind}.*.held_bands" for kind in ("cdma", "dvb", "lte", "nr")),
    "auction.retuning_cost",
    *(f"leasing.{kind}.*.{field}" for kind in ("pno", "sno") for field in ("load", "burstiness")),
    "leasing.sno.*.value_per_erlang",
)
"""The numbers that are seldom measured, and that results most depend on."""


class Variation(NamedTuple):
    name: str
    cases: list[Case]


def variations_of(
    alternatives: Sequence[Alternative],
    cases: Sequence[Case],
    vary: Mapping[str, Sequence[Any]],
    factor: float | None,
) -> list[Variation]:
    found = {own.name: own for own in _listed(alternatives, vary)}
    return [*found.values(), *(() if factor is None else _by_factor(cases, factor))]


def _listed(alternatives: Sequence[Alternative], vary: Mapping[str, Any]) -> Iterator[Variation]:
    for key, given in vary.items():
        values = list(given) if isinstance(given, range) else plain(given)
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"--vary needs a list of values for {key}")
        if key == "seed":
            raise InputError("the seed is no assumption; use --seeds for more of them")
        if any(key in alternative.changes for alternative in alternatives):
            raise InputError(f"{key} is what an alternative changes, so it cannot also be varied")
        for value in values:
            cases = [alternative.case({key: value}) for alternative in alternatives]
            yield Variation(setting_text({key: value}), cases)


def _by_factor(cases: Sequence[Case], factor: float) -> list[Variation]:
    if not 1 < factor <= 100:
        raise InputError(f"--vary-assumptions takes a factor above 1 and up to 100, not {factor:g}")
    found = []
    for key in ASSUMPTIONS:
        for sign, times in (("÷", 1 / factor), ("×", factor)):
            scaled = [Case(_scaled(c.scenario, key.split("."), times), c.code) for c in cases]
            if any(new.scenario != old.scenario for new, old in zip(scaled, cases, strict=True)):
                found.append(Variation(f"{key} {sign} {factor:g}", scaled))
    if not found:
        raise InputError("no usual assumption is in this scenario; name some with --vary KEY=A,B")
    return found


def _scaled(settings: Any, path: list[str], times: float) -> Any:
    """A number stays within its field's limit."""
    if isinstance(settings, tuple):
        return tuple(_scaled(entry, path[1:], times) for entry in settings)
    if not isinstance(settings, Schema):
        return settings
    field, *rest = path
    value = getattr(settings, field)
    if rest:
        return settings.model_copy(update={field: _scaled(value, rest, times)})
    rules = type(settings).model_fields[field].metadata
    limits = [rule.le for rule in rules if hasattr(rule, "le")]

    def scaled(number: float) -> float:
        if field == "held_bands":
            return min(math.floor(number * times + 0.5), MOST_BANDS)
        return float(min([number * times, *limits]))

    if isinstance(value, dict):
        return settings.model_copy(update={field: {k: scaled(v) for k, v in value.items()}})
    return settings.model_copy(update={field: scaled(value)})
