"""The base of every schema, and validation errors in words that a user can act on."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Integral
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from bandmarket.common.errors import InputError, suggest
from bandmarket.common.frames import plain
from bandmarket.common.money import LARGEST_AMOUNT
from bandmarket.common.table_fields import fit_to_fields

_MOST_PROBLEMS_SHOWN = 10
_PYDANTICS = re.compile(r"\[key\]|constrained-\w+|(?:tuple|list|dict|function-\w+)\[.*\]")
"""Its names for a mapping's key and for the alternatives of a union."""
_AS_IN_A_FILE = frozenset({str, int, float, bool, type(None), list, tuple, dict})


def _not_blank(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be blank")
    return name


def _is_identifier(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
        raise ValueError(f"write {name!r:.70} in lower-case letters, digits and _, a letter first")
    return name


Identifier = Annotated[str, AfterValidator(_is_identifier)]
"""Fit for a file's name, a dotted key and a column's name alike."""
Name = Annotated[str, Field(max_length=200), AfterValidator(_not_blank)]
Money = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
Share = Annotated[float, Field(ge=0, le=1)]
Kilohertz = Annotated[float, Field(ge=0.001, le=1e9)]


class Schema(BaseModel):
    """Frozen and closed. The string under a field is its entry in the reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = _fields_by_key(cls)
        if problems := [
            f"unknown key {key!r}: {suggest(str(key), fields)}"
            for key in given
            if key not in fields
        ]:
            raise ValueError("; ".join(problems))
        if not _AS_IN_A_FILE.issuperset(map(type, given.values())):
            given = fit_to_fields(cls, fields, given)
        for key, value in given.items():
            # Pydantic would read `bands: true` as one band.
            if isinstance(value, bool) and fields[key].annotation in (int, float):
                raise ValueError(f"{key} must be a number, not {str(value).lower()}")
        return given


@cache
def _fields_by_key(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in schema.model_fields.items()}


Validated = TypeVar("Validated", bound=BaseModel)


def validate(schema: type[Validated], given: Any, source: str, context: Any = None) -> Validated:
    """Check `given`, or raise an InputError that names `source` and each field at fault."""
    try:
        return schema.model_validate(plain(given), context=context)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ValidationError as error:
        problems = [_describe(details) for details in _most_telling(error.errors())]
    shown = problems
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        # A wrong column of a table is at fault in every row.
        firsts = {re.sub(r"\.\d+(?=[.:])", "", each): each for each in reversed(problems)}
        shown = [*filter(set(firsts.values()).__contains__, problems)][:_MOST_PROBLEMS_SHOWN]
    if len(problems) > len(shown):
        shown.append(f"and {len(problems) - len(shown)} more")
    separator = " " if len(shown) == 1 else "\n  "
    raise InputError(f"{source}:{separator}{separator.join(shown)}")


def _most_telling(errors: list[ErrorDetails]) -> list[ErrorDetails]:
    """If a field takes a number or a list, and an entry is at fault, it is no news that the list
    is not a number."""
    above = {details["loc"][:-2] for details in errors}
    return [
        details
        for details in errors
        if not (details["loc"][-1:] == ("constrained-float",) and details["loc"][:-1] in above)
    ]


def _describe(details: ErrorDetails) -> str:
    field = ".".join(str(part) for part in details["loc"] if not _PYDANTICS.fullmatch(str(part)))
    if details["type"] == "missing":
        problem = "this field is required"
    elif details["type"] == "value_error":
        problem = str(details["ctx"]["error"])
    elif details["type"] == "too_short" and not details["input"]:
        problem = "this is empty; give at least one entry"
    else:
        problem = f"{details['msg']}, not {details['input']!r:.60}"
    return f"{field}: {problem}" if field else problem


def as_count(given: Any, name: str) -> int:
    """Python's own integer, since a result that held one of numpy's could not become JSON."""
    if not isinstance(given, Integral):
        raise InputError(f"{name} says how many, so it is a whole number, and not {given!r:.60}")
    return int(given)


def require_no_objects_by_name(given: Any, what: str) -> None:
    """A mapping is read as the list of its keys, which may be the names of built-in strategies."""
    if isinstance(given, Mapping) and any(map(callable, given.values())):
        raise InputError(
            f"{what} must be a list, and not a mapping; each function or instance in it is then "
            "known by its own name"
        )


def require_unique(names: Iterable[str], what: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the {what} {name!r} appears {count} times; give each its own name")


def require_known(names: Iterable[str], known: Iterable[str], what: str) -> None:
    choices = dict.fromkeys(known)
    for name in names:
        if name not in choices:
            raise InputError(f"unknown {what} {name!r}: {suggest(name, choices)}")
