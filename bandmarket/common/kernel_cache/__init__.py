"""Keeps numba from running a kernel that was compiled from other sources than today's.

Numba's cache looks only at a kernel's own file, though the machine code also holds the kernels and
constants that it takes from other files. So our kernels get a cache whose key covers those files.
Users' functions keep numba's own.
"""

import sys
import time
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from bandmarket.common.errors import warn

_STARTED = time.time()


def install() -> None:
    """Takes effect when numba is imported, which is too slow to do for every command."""
    if "numba" in sys.modules:
        _take_over_caching()
    else:
        sys.meta_path.insert(0, _NumbaFinder())


class _NumbaFinder:
    """Finds numba as the other finders would, and acts once it has loaded."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "numba":
            return None
        later = [
            f for f in sys.meta_path[sys.meta_path.index(self) + 1 :] if hasattr(f, "find_spec")
        ]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in later)), None)
        if spec is not None:
            spec.loader = _NumbaLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _NumbaLoader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _take_over_caching()


def _take_over_caching() -> None:
    try:
        from numba.core.dispatcher import Dispatcher

        numbas_own = Dispatcher.enable_caching
    except (ImportError, AttributeError):
        warn(
            "with this version of numba, kernels compiled by an earlier bandmarket may still run; "
            "install the version that bandmarket requires, or set NUMBA_CACHE_DIR to a new folder"
        )
        return
    warned = False

    def enable_caching(dispatcher: Any) -> None:
        nonlocal warned
        if not str(dispatcher.py_func.__module__).startswith("bandmarket."):
            numbas_own(dispatcher)
            return
        try:
            from bandmarket.common.kernel_cache.store import KernelCache

            cache = KernelCache(dispatcher.py_func)
            # After an edit or an upgrade, this process may hold other code than the files do.
            if not cache.sources_changed_since(_STARTED):
                dispatcher._cache, dispatcher.compile = cache, cache.in_turns(dispatcher.compile)
        except Exception as error:  # nowhere to write, or numba's private classes have changed
            if not warned:
                warn(
                    f"compiled kernels cannot be kept ({error}), so every start is slow; set "
                    "NUMBA_CACHE_DIR to a writable folder, or install a supported numba"
                )
            warned = True

    Dispatcher.enable_caching = enable_caching  # type: ignore[method-assign, assignment]
