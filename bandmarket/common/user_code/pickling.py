"""Copying a user's object whole, with all the user's code that it refers to."""

import marshal
import pickle
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache, partial, singledispatch, update_wrapper
from io import BytesIO
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from bandmarket.common.own_state import memory_of
from bandmarket.common.user_code.files import is_library
from bandmarket.common.user_code.finder import is_own
from bandmarket.common.user_code.inner_imports import IMPORTED, import_copies_in, own_modules_of

CACHED_FUNCTION: Any = type(cache(len))
_DISPATCHING_CODE = singledispatch(len).__code__  # type: ignore[attr-defined]
_MOST_RESULTS_WATCHED = 256
_SET_BY_IMPORT = ("__builtins__", "__cached__", "__loader__", "__spec__")
_REGISTERING = threading.Lock()


class _NewModule(NamedTuple):
    """It is loaded as an empty module, whose variables are the globals of its functions."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return ModuleType, (self.name,)


class Pickler(cloudpickle.Pickler):
    """Libraries' functions and classes go by name, and the user's as they are now in memory."""

    def __init__(self, finds_imports: bool = False, shared_memory: Collection[int] = ()) -> None:
        self.written = BytesIO()
        self.arrays: defaultdict[int, list[Any]] = defaultdict(list)
        """By the id of the array whose memory they are in."""
        self.cached: list[Any] = []
        self.finds_imports, self._shared_memory = finds_imports, shared_memory
        self._modules: dict[int, _NewModule] = {}
        self.functions: list[FunctionType] = []
        """Those that went whole."""
        super().__init__(self.written, protocol=5)

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if issubclass(kind, ModuleType) and is_own(value):
            fields = {key: own for key, own in vars(value).items() if key not in _SET_BY_IMPORT}
            return _same, (self._module_of(vars(value)),), fields
        if kind is CACHED_FUNCTION and not _is_in_library(value):
            self.cached.append(value)
            return _cached, (value.__wrapped__, value.cache_parameters())
        if is_dispatching(value):
            return _dispatching, (list(value.registry.items()),)
        if kind is np.ndarray:
            return self._array(value)
        if kind.__module__.startswith("pandas") and kind.__name__ in ("DataFrame", "Series"):
            return value.copy().__reduce_ex__(5)  # tables share memory only until one is written to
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
            return self._function(value, reduced)
        if reduced[0].__name__.startswith("_make_skeleton"):
            # Given its tracking number, cloudpickle would load a class into the user's own.
            return reduced[0], (*reduced[1][:-2], None, reduced[1][-1]), *reduced[2:]
        return reduced

    def _module_of(self, namespace: dict[str, Any]) -> _NewModule:
        return self._modules.setdefault(id(namespace), _NewModule(namespace.get("__name__") or ""))

    def _function(self, function: FunctionType, reduced: tuple[Any, ...]) -> tuple[Any, ...]:
        self.functions.append(function)
        _, arguments, state, _, _, fill = reduced
        used, namespace = state[1]["__globals__"], function.__globals__
        if self.finds_imports and not is_library(function.__code__.co_filename):
            used |= own_modules_of(function)
        used |= {name: own for name, own in namespace.items() if name.startswith(IMPORTED)}
        made_from = self._module_of(namespace), *arguments
        return _new_function, made_from, state, None, None, partial(_fill_function, fill)

    def _array(self, array: Any) -> Any:
        memory = memory_of(array)
        if memory is None or array.dtype.hasobject or not array.size:
            return NotImplemented
        self.arrays[id(memory)].append(array)
        if memory is array or id(memory) not in self._shared_memory:
            return NotImplemented
        offset = array.ctypes.data - memory.ctypes.data
        return _view, (memory, array.shape, array.dtype, offset, array.strides)


def dumped(given: Any, first: Pickler) -> bytes:
    """Arrays that share memory do so in the copy too, which takes a second pass."""
    first.dump(given)
    if shared := {memory for memory, arrays in first.arrays.items() if len(arrays) > 1}:
        second = Pickler(first.finds_imports, shared)
        second.dump(given)
        return second.written.getvalue()
    return first.written.getvalue()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if is_own(sys.modules.get(module)):
            raise pickle.UnpicklingError(f"{module}.{name} can be pickled only by its name")
        return super().find_class(module, name)


def self_contained_copy(pickled: bytes) -> Any:
    """Refuses what would load here, and in no process that lacks the user's modules."""
    return _Unpickler(BytesIO(pickled)).load()


def _same(value: Any) -> Any:
    return value


def _view(memory: Any, shape: Any, dtype: Any, offset: int, strides: Any) -> Any:
    return np.ndarray(shape, dtype, memory.ravel("K").view(np.uint8), offset, strides)


def _new_function(module: ModuleType, code: CodeType, known: dict[str, Any], *rest: Any) -> Any:
    vars(module).update(known)
    import_copies_in(vars(module))
    return FunctionType(code, vars(module), *rest)


def _fill_function(fill: Callable[[Any, Any], None], function: FunctionType, state: Any) -> None:
    fill(function, state)
    import_copies_in(function.__globals__)  # cloudpickle has just put Python's own back


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Its `results` have their likeness when new, to tell whether one is used to hold state."""
    from bandmarket.common.user_code.likeness import ATOMS, likeness_if_any

    results: list[tuple[Any, str | None]] = []

    def watched(*arguments: Any, **keywords: Any) -> Any:
        result = function(*arguments, **keywords)
        if type(result) not in ATOMS and len(results) < _MOST_RESULTS_WATCHED:
            results.append((result, likeness_if_any(result)))
        return result

    cached: Any = update_wrapper(lru_cache(**options)(watched), function)
    cached.results = results
    return cached


def is_dispatching(value: Any) -> bool:
    """Whether it is a user's `functools.singledispatch`, whose cache cannot be pickled."""
    is_one = type(value) is FunctionType and value.__code__ is _DISPATCHING_CODE
    return is_one and not _is_in_library(value)


def _dispatching(registry: list[tuple[type, Any]]) -> Any:
    dispatcher = singledispatch(dict(registry)[object])
    for kind, function in registry:
        dispatcher.register(kind, function)
    return dispatcher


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
