"""The state of a user's object, saved with the references that its parts share."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from copy import copy
from hashlib import blake2b
from typing import Any

import numpy as np

from bandmarket.common.state import pack_state, unpack_state

_LINK, _VIEW = "\0link", "\0view"
_CONTAINERS = (list, dict, defaultdict, deque)
_MUTABLE = (*_CONTAINERS, set, Counter, np.ndarray)


def pack_linked(state: Any) -> bytes:
    """A part that occurs twice, or an array that shares memory, comes back as one."""
    uses: Counter[int] = Counter()
    views: Counter[int] = Counter()
    shared: list[Any] = []
    numbers: dict[tuple[str, int], int] = {}

    def count(part: Any) -> None:
        if type(part) in _MUTABLE:
            uses[id(part)] += 1
            if uses[id(part)] > 1:
                return
            if type(part) is np.ndarray and (memory := memory_of(part)) is not None:
                views[id(memory)] += 1
        if type(part) in (*_CONTAINERS, tuple):
            for entry in part.values() if isinstance(part, dict) else part:
                count(entry)

    def number(kind: str, part: Any, content: Callable[[Any], Any]) -> int:
        if (kind, id(part)) not in numbers:
            shared.append(content(part))
            numbers[kind, id(part)] = len(shared) - 1
        return numbers[kind, id(part)]

    def flat(part: Any) -> Any:
        return (_LINK, number(_LINK, part, spelt_out)) if uses[id(part)] > 1 else spelt_out(part)

    def spelt_out(part: Any) -> Any:
        memory = memory_of(part) if type(part) is np.ndarray else None
        if memory is None or views[id(memory)] < 2:
            return _with_entries(part, flat)
        whole = number(_VIEW, memory, lambda own: own.ravel("K"))
        offset = part.ctypes.data - memory.ctypes.data
        return _VIEW, whole, part.shape, part.dtype.str, offset, part.strides

    try:
        count(state)
        tree = flat(state)
    except RecursionError:
        raise TypeError("a value that contains itself cannot be saved") from None
    return pack_state([shared, tree])


def unpack_linked(packed: bytes) -> Any:
    flat, tree = unpack_state(packed)
    shared: list[Any] = []

    def whole(part: Any) -> Any:
        mark = part[0] if type(part) is tuple and part and type(part[0]) is str else None
        if mark == _LINK:
            return shared[part[1]]
        if mark == _VIEW:
            _, number, shape, dtype, offset, strides = part
            if np.dtype(dtype).hasobject:
                raise TypeError("an array of objects cannot be restored")
            return np.ndarray(shape, dtype, shared[number], offset, strides)
        return _with_entries(part, whole)

    for part in flat:  # each refers only to those before it
        shared.append(whole(part))
    return whole(tree)


def _with_entries(part: Any, change: Callable[[Any], Any]) -> Any:
    if type(part) in (list, tuple):
        return type(part)(map(change, part))
    if type(part) is deque:
        return deque(map(change, part), part.maxlen)
    if type(part) in (dict, defaultdict):
        changed = copy(part)
        changed.update((key, change(value)) for key, value in part.items())
        return changed
    return part


def memory_of(array: Any) -> Any:
    """The array that it is a view of, or else itself; None if that has gaps."""
    base = array
    while (base := getattr(base, "base", None)) is not None:
        if type(base) is np.ndarray:
            array = base
    return array if array.flags.forc else None


def changeable_parts(state: Any) -> set[int]:
    """The ids of its containers, and of the memory of its arrays."""
    found, waiting = set(), [state]
    while waiting:
        part = waiting.pop()
        if type(part) is np.ndarray and (memory := memory_of(part)) is not None:
            part = memory
        if type(part) is tuple:
            waiting += part
        elif type(part) in _MUTABLE and id(part) not in found:
            found.add(id(part))
            if type(part) in _CONTAINERS:
                waiting += part.values() if isinstance(part, dict) else part
    return found


def marks_of(attributes: Mapping[str, Any]) -> dict[str, bytes]:
    """Enough to tell later whether each has changed."""
    marks = {}
    for name, value in attributes.items():
        try:
            marks[name] = blake2b(pack_state(value), digest_size=8).digest()
        except (TypeError, ValueError, RecursionError):
            continue  # it is refused when it has to be saved
    return marks


def after_mending(
    saved: Mapping[str, Any], first_then: Mapping[str, bytes], first_now: Mapping[str, bytes]
) -> tuple[dict[str, Any], str]:
    """Which attributes to restore when the constructor has been edited, and what to tell of it.

    One that the run never changed is a constant, and takes its new value.
    """
    edited = [
        name for name in saved if name in first_now and first_then.get(name) != first_now[name]
    ]
    at_checkpoint = marks_of({name: saved[name] for name in edited})
    constants = [name for name in edited if at_checkpoint.get(name) == first_then.get(name)]
    overwritten = [name for name in edited if name not in constants]
    remarks = [
        f"{what} {', '.join(names)}"
        for what, names in (
            ("takes the mended value of", constants),
            ("goes on with the checkpoint's value, and not the constructor's, of", overwritten),
        )
        if names
    ]
    return {name: saved[name] for name in saved if name not in constants}, ", and ".join(remarks)
