"""Functions, classes and instances that a program gives in the place of a name."""

import inspect
import pickle
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from pydantic import BaseModel

from bandmarket.common.errors import InputError, warn
from bandmarket.common.user_code.files import is_library
from bandmarket.common.user_code.inner_imports import codes_in, imports_of, imports_undone
from bandmarket.common.user_code.titles import Lines, lines_of, title_of

_DIGITS = 16
_NAME = re.compile(rf"(.+)@([0-9a-f]{{{_DIGITS}}})")


class Contents(NamedTuple):
    pickled: bytes
    fingerprint: str
    lines: Lines
    imports: tuple[str, ...]
    """The modules that its functions import when they are called."""


class PythonObject(str):
    """A name, `TITLE@HASH`, that carries a copy of the object wherever it is itself sent.

    Written to a file it is the name alone, so no run directory holds a pickle.
    """

    contents: Contents

    def __new__(cls, name: str, contents: Contents) -> "PythonObject":
        made = super().__new__(cls, name)
        made.contents = contents
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return PythonObject, (str(self), self.contents)

    def __deepcopy__(self, _: Any) -> "PythonObject":
        return self

    def copy(self) -> Any:
        """One that shares nothing with the user's object, nor with any other copy."""
        return pickle.loads(self.contents.pickled)


class Named(NamedTuple):
    title: str
    fingerprint: str


def named(name: str) -> Named | None:
    """The parts of an object's name; None for any other name."""
    parts = _NAME.fullmatch(name)
    return Named(*parts.groups()) if parts else None


_in_use: WeakValueDictionary[tuple[str, int], PythonObject] = WeakValueDictionary()


def packed(given: Callable[..., Any]) -> PythonObject:
    """The object as it is at this moment, with the globals and helpers that it uses."""
    if isinstance(given, partial) and inspect.isclass(given.func):
        given = given()
    try:
        with imports_undone():
            return _packed(given, finds_imports=True)
    except InputError as error:
        made = _packed(given, finds_imports=False)
        warn(
            f"{str(error).partition('. Open files')[0]}. So the modules that it imports when it "
            "is called are read from their files, and their variables are neither each agent's "
            "own nor saved in a checkpoint"
        )
        return made


def _packed(given: Callable[..., Any], finds_imports: bool) -> PythonObject:
    from bandmarket.common.user_code.likeness import likeness
    from bandmarket.common.user_code.pickling import Pickler, dumped, self_contained_copy

    title, pickler = title_of(given), Pickler(finds_imports)
    try:
        pickled = dumped(given, pickler)
        fingerprint = likeness(self_contained_copy(pickled))[:_DIGITS]
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{title} cannot be copied for the agents ({error}){_culprit(given, pickler.functions)}"
            ". Open files, locks, connections and generators cannot be sent: make them inside the "
            "function, and read any data beforehand"
        ) from None
    own = [f for f in pickler.functions if not is_library(f.__code__.co_filename)]
    lines = lines_of(code for function in own for code in codes_in(function.__code__))
    imports = tuple(sorted({module for function in own for module in imports_of(function)}))
    made = PythonObject(f"{title}@{fingerprint}", Contents(pickled, fingerprint, lines, imports))
    # The cases of a sweep then share one pickle, however large it is.
    earlier = _in_use.setdefault((str(made), hash(pickled)), made)
    return earlier if earlier.contents == made.contents else made


def _culprit(given: Any, functions: list[FunctionType]) -> str:
    from bandmarket.common.user_code.pickling import Pickler
    from bandmarket.common.user_code.variables import scopes_of

    for holder in [*reversed(functions), given]:
        used = getattr(getattr(holder, "__code__", None), "co_names", ())
        for scope in scopes_of(holder):
            for name, value in scope.read().items():
                try:
                    if not callable(value) and (scope.kind != "global" or name in used):
                        Pickler().dump(value)
                except Exception:
                    return f", because of its {scope.kind} {name}".rstrip()
    return ""


def objects_in(value: Any) -> Iterator[PythonObject]:
    """Those in some settings, at any depth."""
    if isinstance(value, BaseModel):
        yield from objects_in([own for _, own in value])
    elif isinstance(value, PythonObject):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for entry in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(entry, int | float):
                yield from objects_in(entry)


def with_objects(document: Any, objects: Iterable[PythonObject]) -> Any:
    """A document that has been through JSON, with `objects` in the place of their names again."""
    return _renamed(document, {str(own): own for own in objects})


def with_titles(document: Any) -> Any:
    """For showing: each object as its title, or by its whole name if others have that title."""
    titles = {str(own): own.rpartition("@")[0] for own in objects_in(document)}
    uses = Counter(titles.values())
    return _renamed(
        document, {name: own if uses[own] == 1 else name for name, own in titles.items()}
    )


def _renamed(document: Any, by_name: Mapping[str, str]) -> Any:
    def restored(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: restored(entry) for key, entry in part.items()}
        if isinstance(part, list | tuple):
            return [restored(entry) for entry in part]
        return by_name.get(part, part) if isinstance(part, str) else part

    return restored(document) if by_name else document
