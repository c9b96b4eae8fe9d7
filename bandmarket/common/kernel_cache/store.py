"""Numba's cache, in the places that numba chooses, with a hash of the sources in each file's name.

In the name, because numba writes an index before the code that it points to: a key kept only in the
index would let a second process load the old code in between.
"""

import os
import stat
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching

from bandmarket.common.kernel_cache.sources import kernel_sources
from bandmarket.common.version import fingerprint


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
