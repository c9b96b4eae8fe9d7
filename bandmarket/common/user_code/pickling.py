"""Copying a user's object whole, with all the user's code that it refers to."""

import marshal
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache
from io import BytesIO
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from bandmarket.common.user_code.files import is_library
from bandmarket.common.user_code.finder import has_compiled_parts

_CACHED_FUNCTION = type(cache(len))
_SET_BY_IMPORT = ("__builtins__", "__cached__", "__loader__", "__spec__")
_REGISTERING = threading.Lock()


def is_own(module: ModuleType | None) -> bool:
    """Whether another process might lack it, or find a file that has been edited since."""
    if module is None:
        return False
    fields = object.__getattribute__(module, "__dict__")  # getattr makes lazy modules load
    name, file = fields.get("__name__", ""), fields.get("__file__")
    top = name.partition(".")[0]
    if name == "__main__":
        return True
    if top == "bandmarket" or (top in sys.stdlib_module_names and not file):
        return False
    if top != name and top in sys.modules and not is_own(sys.modules[top]):
        return False
    if folders := list(fields.get("__path__") or ()):
        return not is_library(folders[0]) and not has_compiled_parts(Path(folders[0]))
    if file:
        return file.endswith(".py") and not is_library(file)
    return fields.get("__spec__") is None


class Pickler(cloudpickle.Pickler):
    """Libraries' functions and classes go by name, and the user's as they are now in memory."""

    def __init__(self) -> None:
        self.written = BytesIO()
        self.functions: list[FunctionType] = []
        """Those that went whole."""
        super().__init__(self.written, protocol=5)

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if issubclass(kind, ModuleType) and is_own(value):
            fields = {key: own for key, own in vars(value).items() if key not in _SET_BY_IMPORT}
            return ModuleType, (value.__name__,), fields
        if kind is _CACHED_FUNCTION and not _is_in_library(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if kind is CodeType:  # cloudpickle drops its file's name, by which errors find their line
            return marshal.loads, (marshal.dumps(value),)
        if kind is cached_property:  # it holds a lock
            return cached_property, (value.func,), {"attrname": value.attrname}
        if kind is not FunctionType and not issubclass(kind, type):
            return NotImplemented
        with _whole_if_own(sys.modules.get(value.__module__)):
            reduced = super().reducer_override(value)
        if reduced is NotImplemented:
            return reduced
        if kind is FunctionType:
            self.functions.append(value)
        elif reduced[0].__name__.startswith("_make_skeleton"):
            # Given its tracking number, cloudpickle would load a class into the user's own.
            return reduced[0], (*reduced[1][:-2], None, reduced[1][-1]), *reduced[2:]
        return reduced


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if is_own(sys.modules.get(module)):
            raise pickle.UnpicklingError(f"{module}.{name} can be pickled only by its name")
        return super().find_class(module, name)


def self_contained_copy(pickled: bytes) -> Any:
    """Refuses what would load here, and in no process that lacks the user's modules."""
    return _Unpickler(BytesIO(pickled)).load()


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _is_in_library(function: Any) -> bool:
    module = sys.modules.get(function.__module__)
    return not is_own(module) and getattr(module, function.__qualname__, None) is function


@contextmanager
def _whole_if_own(module: ModuleType | None) -> Iterator[None]:
    with _REGISTERING:
        is_new = (
            module is not None
            and is_own(module)
            and sys.modules.get(module.__name__) is module
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        )
        if is_new:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            if is_new:
                cloudpickle.unregister_pickle_by_value(module)
