"""Saving what agents, strategies and clearing houses remember, without pickle."""

from collections import Counter, defaultdict, deque
from typing import Any, ClassVar

import msgpack
import numpy as np

_FACTORIES: dict[str, Any] = {kind.__name__: kind for kind in (int, float, list, dict, set)}
_RESTORERS: dict[str, Any] = {
    "array": lambda dtype, shape, raw: np.frombuffer(raw, dtype).reshape(shape).copy(),
    "scalar": lambda dtype, raw: np.frombuffer(raw, dtype)[0],
    "int": int,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "deque": deque,
    "Counter": Counter,
    "defaultdict": lambda factory, items: defaultdict(_FACTORIES[factory], items),
}


class Remembering:
    """Something whose state between rounds is the attributes that `remembered` names."""

    remembered: ClassVar[tuple[str, ...]] = ()

    def save(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.remembered}

    def restore(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)


def pack_state(state: Any) -> bytes:
    """Raises TypeError for a value that would not come back as what it is."""
    # The default buffer of 256 KB would be allocated anew for every array.
    return msgpack.Packer(default=_extension, strict_types=True, buf_size=512).pack(state)


def unpack_state(packed: bytes) -> Any:
    return msgpack.unpackb(packed, ext_hook=_from_extension, strict_map_key=False)


def _extension(value: Any) -> msgpack.ExtType:
    return msgpack.ExtType(0, pack_state(_parts(value)))


def _parts(value: Any) -> list[Any]:
    kind = type(value)
    if kind is np.ndarray and value.dtype.kind in "biufcU":
        return ["array", value.dtype.str, list(value.shape), value.tobytes()]
    if isinstance(value, np.number | np.bool_ | np.str_):
        return ["scalar", value.dtype.str, value.tobytes()]
    if kind is int:  # wider than 64 bits
        return ["int", str(value)]
    if kind in (tuple, set, frozenset):
        return [kind.__name__, list(value)]
    if kind is deque:
        return ["deque", list(value), value.maxlen]
    if kind is Counter:
        return ["Counter", dict(value)]
    if kind is defaultdict and value.default_factory in _FACTORIES.values():
        return ["defaultdict", value.default_factory.__name__, dict(value)]
    raise TypeError(f"a value of type {kind.__name__} cannot be saved")


def _from_extension(_code: int, packed: bytes) -> Any:
    kind, *parts = unpack_state(packed)
    return _RESTORERS[kind](*parts)
