"""What an agent's copy of a user's object has changed in itself, for a checkpoint."""

import inspect
from collections.abc import Callable
from functools import cached_property, partial
from types import FunctionType
from typing import Any, NamedTuple

from bandmarket.common.own_state import pack_linked
from bandmarket.common.user_code.likeness import likeness
from bandmarket.common.user_code.objects import PythonObject


class Variable(NamedTuple):
    get: Callable[[], Any]
    set: Callable[[Any], None]


def variables_of(holder: Any, only_named: bool = False) -> dict[str, Variable]:
    """Its attributes, and what its function encloses, has for defaults, or has as globals.

    A copy has only the globals that it uses. `only_named` is for the user's own object.
    """
    if isinstance(holder, partial):
        keywords = _entries("argument", holder.keywords)
        return variables_of(holder.func, only_named) | keywords
    if not isinstance(holder, FunctionType):
        owner = holder.__self__ if inspect.ismethod(holder) else holder
        function = getattr(holder, "__func__", None) or type(holder).__call__
        inner = variables_of(function, only_named) if isinstance(function, FunctionType) else {}
        fields = {} if inspect.isclass(owner) else getattr(owner, "__dict__", {})
        return inner | _entries("attribute", fields)
    found = _entries("attribute", vars(holder))
    # A library's function is not copied, and its globals are the library's own.
    if only_named or "__spec__" not in holder.__globals__:
        for name, variable in _entries("global", holder.__globals__).items():
            word = name.removeprefix("global ")
            if word in holder.__code__.co_names or not (only_named or word.startswith("__")):
                found[name] = variable
    for name, cell in zip(holder.__code__.co_freevars, holder.__closure__ or (), strict=True):
        found[f"variable {name}"] = _attribute(cell, "cell_contents")
    return found | {"defaults": _attribute(holder, "__defaults__")}


def _entries(kind: str, fields: dict[str, Any]) -> dict[str, Variable]:
    return {
        f"{kind} {name}": Variable(partial(fields.get, name), partial(fields.__setitem__, name))
        for name in fields
    }


def _attribute(holder: Any, name: str) -> Variable:
    return Variable(partial(getattr, holder, name), partial(setattr, holder, name))


class Changes:
    """Only these are saved: `resume` is given the rest again, as the object itself."""

    def __init__(self, original: PythonObject, copy: Any) -> None:
        self._original, self._copy = original, copy

    @cached_property
    def _at_first(self) -> str:
        return likeness(self._original.copy())

    @property
    def are_any(self) -> bool:
        return likeness(self._copy) != self._at_first

    def save(self) -> dict[str, Any]:
        """`values` has what can be saved, and `lost` names what cannot."""
        if (now := likeness(self._copy)) == self._at_first:
            return {"values": {}, "lost": []}
        fresh = self._original.copy()
        before, values, unsaved = variables_of(fresh), {}, []
        for name, variable in variables_of(self._copy).items():
            value = variable.get()
            if name not in before or likeness(value) != likeness(before[name].get()):
                try:
                    pack_linked(value)
                    values[name] = value
                except (TypeError, ValueError):
                    unsaved.append(name)
        _assign(fresh, values)
        lost = [] if likeness(fresh) == now else unsaved or ["state"]
        return {"values": values, "lost": lost}

    def restore(self, saved: dict[str, Any], is_mended: bool) -> str:
        """Returns what the user should be told, if anything."""
        lost = ", ".join(saved["lost"])
        if lost and not is_mended:
            raise TypeError(
                f"it had changed its {lost}, which a checkpoint cannot hold. Keep numbers, text, "
                "arrays and containers in attributes, or define get_state and set_state. "
                "allow_changed=True resumes with what was saved, and may give another digest"
            )
        _assign(self._copy, saved["values"])
        return f"goes on without the changes to its {lost}" if lost else ""


def _assign(holder: Any, values: dict[str, Any]) -> None:
    variables = variables_of(holder)
    while isinstance(holder, partial):
        holder = holder.func
    for name, value in values.items():
        kind, _, word = name.partition(" ")
        if name in variables:
            variables[name].set(value)
        elif kind == "attribute":  # one that was first set during the run
            vars(holder.__self__ if inspect.ismethod(holder) else holder)[word] = value
