"""Decorators for numba kernels that allocate nothing."""

from typing import Any

from numba import njit


def _if_offered(**options: bool) -> dict[str, bool]:
    """Numba's private options only save time, so the kernels do without any that it drops."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# These kernels allocate nothing, so they do without reference counting, which on tuples of twenty
# arrays takes longer than the work. Python must call only a `kernel`: subroutines and inlined
# functions have no entry for it, which saves compiling one.
_LEAN: dict[str, Any] = {"error_model": "numpy", **_if_offered(_nrt=False, no_cfunc_wrapper=True)}
_INNER: dict[str, Any] = {**_LEAN, **_if_offered(no_cpython_wrapper=True)}
kernel = njit(cache=True, **_LEAN)
threaded_kernel = njit(cache=True, nogil=True, **_LEAN)
subroutine = njit(**_INNER)
inlined = njit(forceinline=True, **_INNER)
# For a long function with one caller: pasted there before compiling, it is optimised only once.
pasted = njit(inline="always", **_LEAN)
