"""A scenario gives money for `value_minutes`. Markets and their tables work in money a round."""

from functools import cache
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel

from bandmarket.common.errors import InputError
from bandmarket.common.money import LARGEST_AMOUNT
from bandmarket.common.validation import Money, Schema

PER_PERIOD = "for `value_minutes`"
"""Marks a field of the settings, inside `Annotated`."""
MoneyPerPeriod = Annotated[Money, PER_PERIOD]

_Settings = TypeVar("_Settings")


def per_round(settings: _Settings, periods: float, key: str) -> _Settings:
    """A copy in which each marked field, at any depth, is for a round of that many periods."""
    given: Any = settings
    if periods == 1:
        return settings
    if type(given) in (list, tuple):
        return type(given)(per_round(entry, periods, key) for entry in given)
    if isinstance(given, dict):
        return type(given)((name, per_round(entry, periods, key)) for name, entry in given.items())  # type: ignore[return-value]
    if not isinstance(given, Schema):
        return settings
    marked = _marked_fields(type(given))
    changes = {
        name: _times(value, periods, f"{key}: {name}")
        if name in marked
        else per_round(value, periods, key)
        for name, value in given
    }
    return given.model_copy(update=changes)  # type: ignore[return-value]


def _times(amount: Any, periods: float, field: str) -> Any:
    if isinstance(amount, dict):
        return {key: _times(each, periods, field) for key, each in amount.items()}
    if isinstance(amount, list | tuple):
        return type(amount)(_times(each, periods, field) for each in amount)
    if amount is not None and amount * periods > LARGEST_AMOUNT:
        raise InputError(
            f"{field} comes to {amount * periods:g} a round, and the limit is {LARGEST_AMOUNT:g}; "
            "use a larger unit of money, or check value_minutes"
        )
    return amount and amount * periods


@cache
def _marked_fields(schema: type[BaseModel]) -> set[str]:
    def is_marked(annotation: Any) -> bool:
        return annotation is PER_PERIOD or any(map(is_marked, get_args(annotation)))

    fields = schema.model_fields.items()
    return {name for name, f in fields if any(map(is_marked, [*f.metadata, f.annotation]))}
