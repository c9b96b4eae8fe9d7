"""Checking the parameters that a scenario gives a function, against its signature."""

import inspect
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, get_type_hints

from pydantic import Field, PydanticUserError, create_model

from bandmarket.common.errors import InputError
from bandmarket.common.validation import Schema, validate


def hints_of(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        return get_type_hints(function, include_extras=True)
    except (NameError, TypeError):  # such as names imported for type checkers alone
        return {}


def parameters_of(target: Callable[..., Any]) -> list[inspect.Parameter]:
    listed = list(inspect.signature(target).parameters.values())
    own = listed if inspect.isclass(target) else listed[1:]
    return [p for p in own if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


@lru_cache(maxsize=64)  # one takes milliseconds to build, and a sweep needs it for every case
def _parameter_schema(target: Callable[..., Any]) -> type[Schema]:
    hints = hints_of(target.__init__ if inspect.isclass(target) else target)
    fields: dict[str, Any] = {}
    for number, parameter in enumerate(parameters_of(target)):
        default = ... if parameter.default is parameter.empty else parameter.default
        guessed = {bool: bool, float: float, int: int | float, str: str}.get(type(default), Any)
        hint = hints.get(parameter.name, guessed)
        fields[f"parameter_{number}"] = (hint, Field(default, alias=parameter.name))
    try:
        schema = create_model("Parameters", __base__=Schema, **fields)
        schema.model_rebuild()
    except PydanticUserError:
        name = getattr(target, "__name__", target)
        raise InputError(f"{name} has a parameter of a type that no scenario can give") from None
    return schema


def checked_parameters(
    target: Callable[..., Any], given: dict[str, Any], source: str
) -> dict[str, Any]:
    build = _parameter_schema if isinstance(target, Hashable) else _parameter_schema.__wrapped__
    checked = validate(build(target), given, source)
    # Pydantic keeps some names for itself, so the schema's own fields are numbered.
    return {
        field.alias or name: getattr(checked, name)
        for name, field in type(checked).model_fields.items()
        if name in checked.model_fields_set
    }
