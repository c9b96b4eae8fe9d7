"""Numba's cache, in the places that numba chooses, with a hash of the sources in each file's name.

In the name, because numba writes an index before the code that it points to: a key kept only in the
index would let a second process load the old code in between.
"""

import os
import stat
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock

from bandmarket.common.kernel_cache.sources import kernel_sources
from bandmarket.common.kernel_cache.turns import turn_to_compile
from bandmarket.common.signals import interrupts_deferred
from bandmarket.common.version import fingerprint

_NUMBA_WITH_KNOWN_SYMBOLS = ("0.68.",)


@cache
def _key(sources: frozenset[Path]) -> str:
    return fingerprint(sources)[:16]


@cache
def _temporary_folder() -> Path:
    """The same for all of a user's processes, so that each actor need not compile for itself."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"bandmarket-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    # Whoever can write here can have their code run.
    others_write = os.name == "posix" and found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if found.st_uid != user or others_write or not stat.S_ISDIR(found.st_mode):
        raise PermissionError(f"{folder} is not this user's alone")
    return folder


class _TemporaryLocator(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return str(_temporary_folder() / self.get_suitable_cache_subpath(self._py_file))


class _KeyedFiles(caching.CompileResultCacheImpl):
    _locator_classes = [*caching.CacheImpl._locator_classes, _TemporaryLocator]  # noqa: RUF012

    def __init__(self, function: Callable[..., Any]) -> None:
        self.sources = kernel_sources(function)
        self.key = _key(self.sources)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.key}"


class KernelCache(caching.FunctionCache):
    _impl_class = _KeyedFiles

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if self._impl.key not in self._cache_file._index_path:
            raise RuntimeError("numba ignored their key")
        self._source, self._turns = function.__code__.co_filename, list[ExitStack]()

    def in_turns(self, load_or_compile: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def compile_in_turn(sig: Any) -> Any:
            with global_compiler_lock, ExitStack() as turn:
                self._turns.append(turn)
                try:
                    return load_or_compile(sig)
                finally:
                    self._turns.pop()

        return compile_in_turn

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (found := self._load(sig, target_context)) is None and self._turns:
            self._turns[-1].enter_context(turn_to_compile(self._source))
            found = self._load(sig, target_context)
        return found

    @interrupts_deferred()
    def _load(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it needs to compile, which takes half a second."""
        if not numba.__version__.startswith(_NUMBA_WITH_KNOWN_SYMBOLS):
            return super().load_overload(sig, target_context)
        # These two hold the only symbols that machine code can need and importing numba lacks.
        import_module("numba.cpython.hashing")
        import_module("numba.core.runtime").rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def sources_changed_since(self, moment: float) -> bool:
        # A time in the future comes from a file server's clock, and says nothing.
        return any(moment < path.stat().st_ctime <= time.time() for path in self._impl.sources)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start's time
            super().save_overload(sig, data)
            kernel = self._impl.filename_base.rpartition("-")[0]
            for path in Path(self.cache_path).glob(f"{kernel}-*.nb[ic]"):
                if self._impl.key not in path.name:
                    path.unlink(missing_ok=True)
