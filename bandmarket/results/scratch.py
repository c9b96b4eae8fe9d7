"""A folder for a run that nobody asked to store."""

import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import BinaryIO

from bandmarket.results.folders import Folder

_MOST_BYTES_IN_MEMORY = 2**20


class ScratchFolder(Folder):
    """All in one temporary file without a name, which the system removes however Python ends."""

    location = "a temporary file"

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._spans: dict[str, range] = {}
        self._in_use = threading.Lock()
        self._inner: dict[str, ScratchFolder] = {}

    def inside(self, name: str) -> "ScratchFolder":
        if name not in self._inner:
            self._inner[name] = ScratchFolder()
        return self._inner[name]

    def names(self, below: str = "") -> list[str]:
        start = f"{below}/" if below else ""
        inside = (name.removeprefix(start) for name in self._spans if name.startswith(start))
        return sorted({name.partition("/")[0] for name in inside})

    def read(self, name: str) -> bytes:
        if name not in self._spans:
            raise FileNotFoundError(name)
        with self._in_use:
            self._file.seek(self._spans[name].start)
            return self._file.read(len(self._spans[name]))

    @contextmanager
    def drafting(self, name: str) -> Iterator[BinaryIO]:
        draft = BytesIO()
        yield draft
        with self._in_use:
            start = self._file.seek(0, os.SEEK_END)
            self._spans[name] = range(start, start + self._file.write(draft.getvalue()))

    def remove(self, name: str) -> None:
        self._spans.pop(name, None)

    def lock(self) -> None:
        """No other process can reach it."""

    def unlock(self) -> None:
        pass
