"""One process at a time compiles the kernels of a file. The others then find them in the cache."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_PATIENCE_S = 120.0
_held: set[str] = set()


@contextmanager
def turn_to_compile(source: str) -> Iterator[None]:
    """Kernels call only those of files that they import, so no wait is circular."""
    _announce()
    if source in _held or os.name != "posix":
        yield
        return
    with Path(source).open("rb") as file:
        _lock(file.fileno())
        _held.add(source)
        try:
            yield
        finally:
            _held.discard(source)


def _lock(descriptor: int) -> None:
    import fcntl

    deadline = time.monotonic() + _PATIENCE_S
    with suppress(OSError):  # a file system without locks only costs time
        while time.monotonic() < deadline:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            except BlockingIOError:
                time.sleep(0.1)


@cache
def _announce() -> None:
    logging.getLogger("bandmarket").info(
        "compiling the numerical kernels, which are kept, so later commands start sooner"
    )
