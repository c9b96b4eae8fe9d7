"""What an agent's copy of a user's object has changed in itself, for a checkpoint."""

import inspect
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from bandmarket.common.own_state import changeable_parts, pack_linked, unpack_linked
from bandmarket.common.user_code.finder import is_own
from bandmarket.common.user_code.likeness import ATOMS, likeness_if_any
from bandmarket.common.user_code.pickling import CACHED_FUNCTION, Pickler

_INSIDE = " in "


class Scope(NamedTuple):
    """A place that holds variables of one kind."""

    kind: str
    owner: Any
    read: Callable[[], Mapping[str, Any]]
    write: Callable[[str, Any], None]


def scopes_of(holder: Any) -> Iterator[Scope]:
    """Its attributes, and what its function is bound to, encloses, or has as globals."""
    if isinstance(holder, partial):
        yield _entries("argument", holder.keywords)
        yield Scope("arguments", holder, lambda: {"": holder.args}, partial(_bind, holder))
        yield from scopes_of(holder.func)
    elif inspect.ismethod(holder):
        yield from scopes_of(holder.__self__)
        yield from scopes_of(holder.__func__)
    elif isinstance(holder, FunctionType):
        yield _entries("attribute", vars(holder))
        yield _entries("global", holder.__globals__)
        yield _cells(holder)
        yield _attribute("defaults", holder, "__defaults__")
        yield _entries("default", holder.__kwdefaults__ or {})
    elif isinstance(holder, type):
        if _is_copied(holder):
            yield Scope("class-attribute", holder, partial(vars, holder), partial(setattr, holder))
    elif isinstance(holder, ModuleType):
        yield _entries("global", vars(holder))
    elif isinstance(holder, dict) and not callable(holder):
        yield _entries("argument", holder)
    else:
        yield _entries("attribute", getattr(holder, "__dict__", {}))
        if callable(holder) and isinstance(type(holder).__call__, FunctionType):
            yield from scopes_of(type(holder).__call__)


def _entries(kind: str, fields: dict[str, Any]) -> Scope:
    return Scope(kind, fields, lambda: fields, fields.__setitem__)


def _attribute(kind: str, holder: Any, name: str) -> Scope:
    return Scope(
        kind, holder, lambda: {"": getattr(holder, name)}, lambda _, own: setattr(holder, name, own)
    )


def _bind(bound: Any, _: str, arguments: tuple[Any, ...]) -> None:
    bound.__setstate__((bound.func, arguments, bound.keywords, vars(bound) or None))


def _cells(function: FunctionType) -> Scope:
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))

    def read() -> dict[str, Any]:
        values = {}
        for name, cell in cells.items():
            with suppress(ValueError):  # it has no value yet
                values[name] = cell.cell_contents
        return values

    def write(name: str, value: Any) -> None:
        if name in cells:
            cells[name].cell_contents = value

    return Scope("variable", function, read, write)


def _is_copied(value: Any) -> bool:
    """Whether it is the agent's own. A library's functions and classes are everyone's."""
    if isinstance(value, type):
        return Pickler().reducer_override(value) is not NotImplemented
    if isinstance(value, FunctionType):
        return value.__globals__.get("__spec__") is None
    if isinstance(value, ModuleType):
        return is_own(value)
    if isinstance(value, CACHED_FUNCTION):
        return hasattr(value, "results")
    is_wrapper = isinstance(value, partial | SimpleNamespace) or inspect.ismethod(value)
    return is_wrapper or _is_copied(type(value))


class Variables:
    """Those of a new copy and of all that it refers to, named alike in every such copy."""

    def __init__(self, root: Any) -> None:
        self.root = root
        self._scopes: dict[tuple[str, str], Scope] = {}
        owners, met, waiting = set(), {id(root)}, deque([("", root)])

        def meet(path: str, value: Any) -> None:
            value = value.__func__ if isinstance(value, staticmethod | classmethod) else value
            if type(value) in ATOMS or id(value) in met:
                return
            met.add(id(value))
            if type(value) in (list, tuple, dict):
                entries = value.values() if isinstance(value, dict) else value
                for number, entry in enumerate(() if {*map(type, entries)} <= ATOMS else entries):
                    meet(f"{path}[{number}]", entry)
            elif _is_copied(value):
                waiting.append((path, value))

        while waiting:
            path, holder = waiting.popleft()
            for scope in scopes_of(holder):
                is_librarys = scope.kind == "global" and scope.owner.get("__spec__")
                if is_librarys or (scope.kind, id(scope.owner)) in owners:
                    continue
                owners.add((scope.kind, id(scope.owner)))
                place = path
                while (scope.kind, place) in self._scopes:
                    place += "'"
                self._scopes[scope.kind, place] = scope
                for name, value in _without_pythons_own(scope):
                    meet(f"{place}.{name or scope.kind}".lstrip("."), value)
            while isinstance(holder, partial):
                holder = holder.func
            holder = holder.__self__ if inspect.ismethod(holder) else holder
            for kind in (holder if isinstance(holder, type) else type(holder)).__mro__:
                meet(f"{path}.{kind.__name__}".lstrip("."), kind)

    def read(self) -> dict[str, Any]:
        return {
            f"{kind} {name}".strip() + (_INSIDE + path if path else ""): value
            for (kind, path), scope in self._scopes.items()
            for name, value in _without_pythons_own(scope)
        }

    def write(self, values: Mapping[str, Any]) -> None:
        for label, value in values.items():
            variable, _, path = label.partition(_INSIDE)
            kind, _, name = variable.partition(" ")
            if scope := self._scopes.get((kind, path)):
                scope.write(name, value)


def _without_pythons_own(scope: Scope) -> list[tuple[str, Any]]:
    unwanted = ("__builtins__", "__warningregistry__", "__slotnames__", "_abc_impl")
    return [(name, value) for name, value in scope.read().items() if name not in unwanted]


class Changes:
    """Only these are saved: `resume` is given the rest again, as the object itself."""

    def __init__(self, new_copy: Callable[[], Any]) -> None:
        self._new_copy = new_copy
        self.copy = new_copy()
        self._variables = Variables(self.copy)

    @cached_property
    def _at_first(self) -> str | None:
        return likeness_if_any(self._new_copy())

    def save(self, saved_beside: Any) -> dict[str, Any]:
        """`values` has what can be saved, and `lost` names what cannot."""
        pickler = Pickler()
        now = likeness_if_any(self.copy, pickler)
        lost = [
            f"cached result of {function.__name__}"
            for function in pickler.cached
            if any(likeness_if_any(own) != first for own, first in getattr(function, "results", ()))
        ]
        current = self._variables.read()
        if now == self._at_first:
            return {"values": _with_linked({}, current, saved_beside), "lost": lost}
        fresh = Variables(self._new_copy())
        before = fresh.read()

        def differs(name: str) -> bool:
            first, own = before.get(name), current[name]
            return name not in before or likeness_if_any(own) != likeness_if_any(first)

        changed = {name: own for name, own in current.items() if _can_save(own) and differs(name)}
        values = _with_linked(changed, current, saved_beside)
        fresh.write(unpack_linked(pack_linked(values)))
        if likeness_if_any(fresh.root) != now:
            others = (
                name for name, own in current.items() if not (name in values or callable(own))
            )
            lost += list(filter(differs, others)) or ["state"]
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
        self._variables.write(saved["values"])
        return f"goes on without the changes to its {lost}" if lost else ""


def _can_save(value: Any) -> bool:
    try:
        pack_linked(value)
    except (TypeError, ValueError):
        return False
    return True


def _with_linked(changed: dict[str, Any], every: dict[str, Any], beside: Any) -> dict[str, Any]:
    """A variable that shares a list or an array's memory with one that is saved is saved too."""
    names, reached = set(changed), changeable_parts([changed, beside])
    parts = {name: changeable_parts(own) for name, own in every.items() if name not in names}
    while linked := [name for name, own in parts.items() if own & reached]:
        for name in linked:
            reached |= parts.pop(name)
        names.update(name for name in linked if _can_save(every[name]))
    return {name: own for name, own in every.items() if name in names}
