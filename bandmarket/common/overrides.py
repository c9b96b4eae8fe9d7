"""Changing fields of a document by dotted key, as `--set` does."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bandmarket.common.errors import InputError, suggest
from bandmarket.common.frames import is_table, plain
from bandmarket.common.user_code.objects import packed

_IN_QUOTES = "\"[^\"]*\"|'[^']*'"


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `document` with each key such as `auction.cdma.C1.terminals` set.

    An entry of a list is picked by its `name`, by its position from 0, or with all others by `*`.
    A part of a key in quotes is taken as it is written.
    """
    changed: Any = document
    for key, value in overrides.items():
        try:
            path = _path_of(key)
            changed = _with_value(changed, path, taken_in({path[-1]: value})[path[-1]])
        except InputError as error:
            raise InputError(f"cannot set {key}: {error}") from None
    return dict(changed)


def taken_in(document: Mapping[str, Any]) -> dict[str, Any]:
    """A program's mapping as a file would give it, with each strategy as it is at this moment."""
    strategies: dict[int, str] = {}

    def copied(value: Any, is_strategy: bool) -> Any:
        if callable(value):
            if is_strategy and id(value) not in strategies:
                strategies[id(value)] = packed(value)
            return strategies[id(value)] if is_strategy else value
        if type(value) is dict:
            return {
                key: copied(own, key == "strategy" or (is_strategy and key == "name"))
                for key, own in value.items()
            }
        if type(value) in (list, tuple):
            return type(value)(copied(entry, False) for entry in value)
        return list(value) if isinstance(value, range) else value

    return copied(plain(document), False)


def split_at_equals(setting: str) -> tuple[str, str, str]:
    """As `partition("=")`, but for one inside a part of the key that is in quotes."""
    key = re.match(rf"\s*(?:(?:{_IN_QUOTES}|[^.=]*)\.)*(?:{_IN_QUOTES}|[^=]*)(?==|$)", setting)
    end = key.end() if key else len(setting)
    return setting[:end], setting[end : end + 1], setting[end + 1 :]


class _Quoted(str):
    """A part of a key that is a name, even if it is `*` or a number."""


def _path_of(key: str) -> list[str]:
    parts = re.findall(rf"({_IN_QUOTES}|[^.]*)\.", key + ".")
    is_quoted = re.compile(_IN_QUOTES).fullmatch
    return [_Quoted(part[1:-1]) if is_quoted(part) else part for part in parts]


def as_overrides(given: Any) -> dict[str, Any]:
    """From a mapping, or from a series such as one row of a table of settings."""
    if hasattr(given, "items") and not is_table(given):
        return dict(given.items())
    if is_table(given) or isinstance(given, np.ndarray) or given:
        raise InputError(
            "overrides are a mapping from dotted keys to values, such as {'auction.bands': 2}, "
            f"and not a {type(given).__name__}"
        )
    return {}


def with_options(overrides: Mapping[str, Any] | None, **options: Any) -> dict[str, Any]:
    """`overrides`, and over them those of the `options` that are not None."""
    given = {key: value for key, value in options.items() if value is not None}
    return {key: v for key, v in as_overrides(overrides).items() if key not in given} | given


def _with_value(node: Any, path: list[str], value: Any) -> Any:
    # Copying on the way down leaves alone the other users of a YAML alias.
    if not path:
        return value
    if isinstance(node, list | tuple):
        chosen, rest = _choose(node, path)
        return [_with_value(e, rest, value) if i in chosen else e for i, e in enumerate(node)]
    if isinstance(node, str) or callable(node):
        node = {"name": node}  # `strategy: shading` is short for `strategy: {name: shading}`
    if node is None:
        node = {}
    if not isinstance(node, Mapping):
        raise InputError(f"the value {node!r} has no field {path[0]!r}")
    return {**node, str(path[0]): _with_value(node.get(path[0]), path[1:], value)}


def _choose(entries: list[Any] | tuple[Any, ...], path: list[str]) -> tuple[set[int], list[str]]:
    is_name = isinstance(path[0], _Quoted)
    if path[0] == "*" and not is_name:
        return set(range(len(entries))), path[1:]
    names = {
        str(entry["name"]): position
        for position, entry in enumerate(entries)
        if isinstance(entry, Mapping) and "name" in entry
    }
    for length in range(len(path), 0, -1):  # a name may hold dots
        if (name := ".".join(path[:length])) in names:
            return {names[name]}, path[length:]
    if not is_name and path[0].isdecimal() and int(path[0]) < len(entries):
        return {int(path[0])}, path[1:]
    hint = suggest(path[0], names) if names else f"the list has {len(entries)} entries"
    raise InputError(f"no entry {path[0]!r}: {hint}")
