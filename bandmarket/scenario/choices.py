"""How a scenario names code: a strategy, a rule or a market. Reading one runs nothing."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from bandmarket.common.errors import suggest
from bandmarket.common.frames import Ordered
from bandmarket.common.user_code.objects import PythonObject, named, packed

GivenCode = str | Mapping[str, Any] | Callable[..., Any]
"""A strategy or a rule as a program gives it: a name, a mapping with parameters, or the object."""


def _anchored(name: str, info: ValidationInfo) -> str:
    origin, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise ValueError(f"say which function or class of the file is meant: {name}:NAME")
    if info.context is None or not origin.endswith(".py"):
        return name
    return f"{info.context.locate(origin)}:{attribute}"


def _name_or_object(given: Any, as_name: ValidatorFunctionWrapHandler) -> str:
    if isinstance(given, PythonObject):
        return given
    return packed(given) if callable(given) else as_name(given)


_Reference = Annotated[str, AfterValidator(_anchored)]
_Function = Annotated[_Reference, WrapValidator(_name_or_object)]


class _WithParameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow", use_attribute_docstrings=True)

    @property
    def parameters(self) -> dict[str, Any]:
        given = self.model_extra or {}
        return {key: list(own) if isinstance(own, Ordered) else own for key, own in given.items()}


class _FunctionChoice(_WithParameters):
    name: _Function

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) or callable(given) else given

    @model_validator(mode="after")
    def _has_plain_parameters(self) -> Self:
        for key, value in self.parameters.items() if isinstance(self.name, PythonObject) else ():
            try:
                json.dumps(value)
            except (TypeError, ValueError):
                raise ValueError(
                    f"the parameter {key} is not made of numbers, text, lists and mappings; "
                    "bind it with functools.partial, or give an instance that holds it"
                ) from None
        return self

    def label(self, with_folder: bool = False) -> str:
        """`with_folder` tells apart files of one name, and objects of one title."""
        parts = named(self.name)
        name = str(self.name) if with_folder else parts.title if parts else Path(self.name).name
        parameters = ", ".join(f"{key}={value}" for key, value in self.parameters.items())
        return f"{name}({parameters})" if parameters else name


class StrategyChoice(_FunctionChoice):
    """A strategy's name, or a mapping of its `name` and its parameters."""

    name: _Function
    """A built-in or installed strategy, `FILE.py:NAME` or `MODULE:NAME`."""


class RuleChoice(_FunctionChoice):
    """A rule of your own: its name, or a mapping of its `name` and its parameters."""

    name: _Function
    """A function, as `FILE.py:NAME` or `MODULE:NAME`."""

    def __str__(self) -> str:
        return self.label()


def or_own_rule(built_in: Sequence[str], what: str) -> BeforeValidator:
    """For a field that takes one of `built_in` or a `RuleChoice`, with one message if neither."""

    def read(given: Any, info: ValidationInfo) -> Any:
        if given is None or isinstance(given, RuleChoice):
            return given
        name = given.get("name") if isinstance(given, dict) else given
        if isinstance(name, str) and name in built_in:
            if name is given:
                return given
            raise ValueError(f"the {what} {name!r} has no parameters; give its name alone")
        is_own = isinstance(name, str) and (":" in name or name.endswith(".py") or named(name))
        if not (is_own or callable(name)):
            hint = suggest(str(name), built_in)
            raise ValueError(f"unknown {what} {name!r}: {hint} (your own is named FILE.py:NAME)")
        try:
            return RuleChoice.model_validate(given, context=info.context)
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    return BeforeValidator(read)


class MarketChoice(_WithParameters):
    """A market of your own. Its other fields are those that the market's `settings` define."""

    use: _Reference | None = None
    """The market's class, as `FILE.py:NAME`, `MODULE:NAME` or an installed name. By default, the
    installed market that has this entry's key as its name."""
