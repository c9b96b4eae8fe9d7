"""Finding a strategy by name, and checking its parameters against its signature."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, get_type_hints

from pydantic import Field, PydanticUserError, create_model

from bandmarket.agents.strategies.observation import Observation, Role
from bandmarket.common.errors import InputError, suggest
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import Schema, validate
from bandmarket.scenario.members import StrategyChoice

ENTRY_POINT_GROUP = "bandmarket.strategies"


@dataclass(frozen=True)
class Strategy:
    """A function, or a class whose instances are called, with checked parameters."""

    name: str
    target: Callable[..., Any]
    parameters: dict[str, Any]
    built_in: bool


def installed() -> dict[str, str]:
    """The strategies that other packages offer, as `module:attribute` by name."""
    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def find_strategy(choice: StrategyChoice, role: Role, code: UserCode) -> Strategy:
    built_in = role.built_in.get(choice.name)
    target = built_in or load_plug_in(choice.name, code, list(role.built_in))
    if built_in and not choice.parameters:  # a schema takes milliseconds to build
        return Strategy(choice.name, built_in, {}, built_in=True)
    wanted = observation_type(target)
    if wanted is not None and not issubclass(role.observation, wanted):
        raise InputError(
            f"{choice.name} takes a {wanted.__name__}, "
            f"and a {role.name} is given a {role.observation.__name__}"
        )
    checked = validate(_parameter_schema(target), choice.parameters, f"strategy {choice.name}")
    # Pydantic keeps some names for itself, so the schema's own fields are numbered.
    parameters = {
        field.alias or name: getattr(checked, name)
        for name, field in type(checked).model_fields.items()
        if name in checked.model_fields_set
    }
    return Strategy(choice.name, target, parameters, built_in is not None)


def load_plug_in(name: str, code: UserCode, other_names: list[str]) -> Callable[..., Any]:
    reference = name if ":" in name else code.aliases.get(name) or installed().get(name)
    if reference is None:
        hint = suggest(name, [*other_names, *installed()])
        raise InputError(f"unknown strategy {name!r}: {hint} (your own is named FILE.py:FUNCTION)")
    code.aliases[name] = reference
    target = code.load(reference)
    if not callable(target) or (inspect.isclass(target) and "__call__" not in dir(target)):
        raise InputError(f"{name} must be a function, or a class with a __call__ method")
    if not inspect.signature(_decider(target)).parameters:
        raise InputError(f"{name} must take the observation as its first argument")
    return target


def _decider(target: Callable[..., Any]) -> Callable[..., Any]:
    """What is called with the observation; for a class, bound so that `self` drops out."""
    return target.__call__.__get__(object()) if inspect.isclass(target) else target


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        return get_type_hints(function, include_extras=True)
    except (NameError, TypeError):  # such as names imported for type checkers alone
        return {}


def observation_type(target: Callable[..., Any]) -> type[Observation] | None:
    """The observation that a strategy's annotation asks for, if it has one."""
    decider = _decider(target)
    hint = _hints(decider).get(next(iter(inspect.signature(decider).parameters)))
    return hint if inspect.isclass(hint) and issubclass(hint, Observation) else None


def parameters_of(target: Callable[..., Any]) -> list[inspect.Parameter]:
    listed = list(inspect.signature(target).parameters.values())
    own = listed if inspect.isclass(target) else listed[1:]
    return [p for p in own if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def _parameter_schema(target: Callable[..., Any]) -> type[Schema]:
    hints = _hints(target.__init__ if inspect.isclass(target) else target)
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
