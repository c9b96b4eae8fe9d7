"""Changing fields of a document by dotted key, as `--set` does."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from bandmarket.common.errors import InputError, suggest


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `document` with each key such as `auction.cdma.C1.terminals` set.

    An entry of a list is picked by its `name`, by its position from 0, or with all others by `*`.
    """
    changed: Any = document
    for key, value in overrides.items():
        try:
            changed = _with_value(changed, key.split("."), value)
        except InputError as error:
            raise InputError(f"cannot set {key}: {error}") from None
    return dict(changed)


def with_options(overrides: Mapping[str, Any] | None, **options: Any) -> dict[str, Any]:
    """`overrides`, and over them those of the `options` that are not None."""
    return {**(overrides or {}), **{key: v for key, v in options.items() if v is not None}}


def _with_value(node: Any, path: list[str], value: Any) -> Any:
    # Copying on the way down leaves alone the other users of a YAML alias.
    if not path:
        return deepcopy(value)
    if isinstance(node, list | tuple):
        chosen, rest = _choose(node, path)
        return [_with_value(e, rest, value) if i in chosen else e for i, e in enumerate(node)]
    if isinstance(node, str):
        node = {"name": node}  # `strategy: shading` is short for `strategy: {name: shading}`
    if node is None:
        node = {}
    if not isinstance(node, Mapping):
        raise InputError(f"the value {node!r} has no field {path[0]!r}")
    return {**node, path[0]: _with_value(node.get(path[0]), path[1:], value)}


def _choose(entries: list[Any] | tuple[Any, ...], path: list[str]) -> tuple[set[int], list[str]]:
    if path[0] == "*":
        return set(range(len(entries))), path[1:]
    names = {
        str(entry["name"]): position
        for position, entry in enumerate(entries)
        if isinstance(entry, Mapping) and "name" in entry
    }
    for length in range(len(path), 0, -1):  # a name may hold dots
        if (name := ".".join(path[:length])) in names:
            return {names[name]}, path[length:]
    if path[0].isdecimal() and int(path[0]) < len(entries):
        return {int(path[0])}, path[1:]
    hint = suggest(path[0], names) if names else f"the list has {len(entries)} entries"
    raise InputError(f"no entry {path[0]!r}: {hint}")
