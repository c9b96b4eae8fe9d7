"""A hash of what an object would do, which is the same in a new kernel.

A pickle's bytes are not: they hold the cell's file and line numbers, the order of each set, and
which equal strings happen to be one object.
"""

from collections import ChainMap
from collections.abc import MutableMapping
from hashlib import sha256
from pickle import PickleBuffer
from types import CodeType, FunctionType
from typing import Any, TypeVar

import numpy as np

from bandmarket.common.own_state import memory_of
from bandmarket.common.user_code.pickling import Pickler, is_dispatching

ATOMS = frozenset({type(None), bool, int, float, complex, str, type(...), type(NotImplemented)})
_CODE_FIELDS = (
    "co_name", "co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars",
    "co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags", "co_exceptiontable",
)  # fmt: skip
# These follow from the rest, or say only where and when it was written.
_INCIDENTAL = (
    "__doc__", "__firstlineno__", "__slotnames__", "__static_attributes__", "_abc_impl",
    "_cloudpickle_submodules", "__pydantic_core_schema__", "__pydantic_serializer__",
    "__pydantic_setattr_handlers__", "__pydantic_validator__",
)  # fmt: skip


def likeness(value: Any, pickler: Pickler | None = None) -> str:
    return _Hash(pickler or Pickler(), {}).of(value)


def likeness_if_any(value: Any, pickler: Pickler | None = None) -> str | None:
    try:
        return likeness(value, pickler)
    except Exception:  # it holds something that cannot be looked into
        return None


class _Hash:
    def __init__(self, pickler: Pickler, met: MutableMapping[int, tuple[int, Any]]) -> None:
        self._pickler, self._met, self._hash = pickler, met, sha256()
        self._count = 0
        self._first_arrays: dict[int, Any] = {}

    def of(self, value: Any) -> str:
        self._add(value)
        return self._hash.hexdigest()

    def _note(self, *words: Any) -> None:
        self._hash.update(ascii(words).encode())

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind in ATOMS:
            self._note(value)
        elif kind in (bytes, PickleBuffer):
            raw = PickleBuffer(value).raw()
            self._note("bytes", len(raw))
            self._hash.update(raw)
        elif kind is tuple:
            self._add_all("tuple", value)
        elif kind is CodeType:
            self._add_all("code", [getattr(value, field) for field in _CODE_FIELDS])
        elif kind is frozenset:
            self._add_unordered(value)
        elif isinstance(value, np.dtype | np.generic):  # equal ones may or may not be one object
            self._add_contents(value)
        elif id(value) in self._met:
            self._note("again", self._met[id(value)][0])
        else:
            self._met[id(value)] = self._count, value  # kept, so that its id is not used again
            self._count += 1
            self._add_contents(value)

    def _add_all(self, kind: str, entries: Any) -> None:
        if ATOMS.issuperset(map(type, entries)):
            return self._note(kind, *entries)
        self._note(kind, "of", len(entries))
        for entry in entries:
            self._add(entry)
        return None

    def _add_unordered(self, entries: Any) -> None:
        def alone(entry: Any) -> str:
            own = _Hash(self._pickler, ChainMap({}, self._met))
            own._count = self._count
            return own.of(entry)

        self._note(type(entries).__name__, sorted(map(alone, entries)))

    def _add_contents(self, value: Any) -> None:
        kind = type(value)
        if kind in (list, bytearray):
            self._add_all(kind.__name__, value)
        elif kind is dict:
            self._add_all("dict", [*value, *value.values()])
        elif kind is set:
            self._add_unordered(value)
        elif kind is np.ndarray and not value.dtype.hasobject:
            self._add_array(value)
        else:
            self._add_all("object", self._parts(value))

    def _add_array(self, array: Any) -> None:
        self._add_all("array", [repr(array.dtype), array.shape, array.tobytes()])
        if array.size and (memory := memory_of(array)) is not None:
            first = self._first_arrays.setdefault(id(memory), array)
            if first is not array:
                offset = array.ctypes.data - first.ctypes.data
                self._note("shares", self._met[id(first)][0], offset, array.strides)

    def _parts(self, value: Any) -> list[Any]:
        """What pickle would make it from."""
        kind = type(value)
        if kind is TypeVar:
            return [value.__name__]
        reduced = self._pickler.reducer_override(value)
        if (kind is FunctionType and not is_dispatching(value)) or issubclass(kind, type):
            if reduced is NotImplemented:
                return [value.__module__, value.__qualname__]
            made_from = value.__code__ if kind is FunctionType else reduced[1]
            states = reduced[2] if len(reduced) > 2 else ()
            return [made_from, *(_essentials(state) for state in states)]
        if reduced is NotImplemented:
            reduce = self._pickler.dispatch_table.get(kind)
            reduced = reduce(value) if reduce else value.__reduce_ex__(5)
        if isinstance(reduced, str):
            return [getattr(value, "__module__", None), reduced]
        return [*reduced[:3], *(entries and list(entries) for entries in reduced[3:5])]


def _essentials(state: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, state[name]) for name in sorted(state) if name not in _INCIDENTAL]
