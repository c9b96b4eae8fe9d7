"""Checking the parameters that a scenario gives a function, against its signature."""

import inspect
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, get_type_hints

from pydantic import ConfigDict, Field, PydanticUserError, create_model

from bandmarket.common.errors import InputError
from bandmarket.common.validation import Schema, validate


def function_of(target: Any) -> Any:
    """What does the work of a `partial`, or of an instance that is called."""
    while isinstance(target, partial):
        target = target.func
    if inspect.isroutine(target) or hasattr(target, "__wrapped__") or not callable(target):
        return target
    return (target if inspect.isclass(target) else type(target)).__call__


def hints_of(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        return get_type_hints(function_of(function), include_extras=True)
    except (NameError, TypeError):  # such as names imported for type checkers alone
        return {}


def decider_of(target: Callable[..., Any]) -> Callable[..., Any]:
    """What is called each round; for a class, bound so that `self` drops out."""
    return target.__call__.__get__(object()) if inspect.isclass(target) else target


def takes_an_argument(target: Callable[..., Any]) -> bool:
    try:
        return bool(inspect.signature(decider_of(target)).parameters)
    except ValueError:  # some compiled functions have no signature
        return False


def parameters_of(target: Callable[..., Any]) -> list[inspect.Parameter]:
    listed = list(inspect.signature(target).parameters.values())
    own = listed if inspect.isclass(target) else listed[1:]
    return [p for p in own if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


class _Parameters(Schema):
    # These schemas have no source, and pydantic would search every frame and module for it.
    model_config = ConfigDict(use_attribute_docstrings=False)


@lru_cache(maxsize=64)  # one takes milliseconds to build, and a sweep needs it for every case
def _parameter_schema(target: Callable[..., Any], given: frozenset[str]) -> type[Schema]:
    hints = hints_of(target.__init__ if inspect.isclass(target) else target)
    fields: dict[str, Any] = {}
    for number, parameter in enumerate(parameters_of(target)):
        default = ... if parameter.default is parameter.empty else parameter.default
        guessed = {bool: bool, float: float, int: int | float, str: str}.get(type(default), Any)
        hint = (
            hints.get(parameter.name, guessed) if default is ... or parameter.name in given else Any
        )
        fields[f"parameter_{number}"] = (hint, Field(default, alias=parameter.name))
    try:
        schema = create_model("Parameters", __base__=_Parameters, **fields)
        schema.model_rebuild()
    except PydanticUserError:
        name = getattr(target, "__name__", target)
        raise InputError(f"{name} has a parameter of a type that no scenario can give") from None
    return schema


def checked_parameters(
    target: Callable[..., Any], given: dict[str, Any], source: str
) -> dict[str, Any]:
    if not given and all(own.default is not own.empty for own in parameters_of(target)):
        return {}
    is_hashable = inspect.isfunction(target) or inspect.isclass(target)
    build = _parameter_schema if is_hashable else _parameter_schema.__wrapped__
    checked = validate(build(target, frozenset(given)), given, source)
    # Pydantic keeps some names for itself, so the schema's own fields are numbered.
    return {
        field.alias or name: getattr(checked, name)
        for name, field in type(checked).model_fields.items()
        if name in checked.model_fields_set
    }
