"""The files that a user's code opens, as Python's audit events tell of them."""

import os
import stat
import sys
import sysconfig
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from hashlib import file_digest
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, NamedTuple

ABSENT = "absent"
UNSTEADY = "changed while in use"
_WRITES = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys", "/usr/share", "~/.cache", "~/.config")


class Use(NamedTuple):
    fingerprint: str
    by_absolute_path: bool = False


_read_in_process: dict[str, dict[str, str]] = {}
"""By working folder, the files that any user's code has read here, with their latest hashes."""


class OpenedFiles:
    """By absolute path, each with its contents' hash when it was first read."""

    def __init__(self, working_folder: str) -> None:
        self._working_folder = working_folder
        self.read: dict[str, Use] = {}
        self._written: set[str] = set()
        self._stamps: dict[str, tuple[int, int] | None] = {}

    @property
    def read_in_process(self) -> dict[str, str]:
        """A library may have kept any of these, and hand it to a run that never opens the file."""
        return dict(_read_in_process.get(self._working_folder, {}))

    def add(self, others: Mapping[str, Use]) -> None:
        for path, use in others.items():
            first = self.read.setdefault(path, use)
            if first.fingerprint != use.fingerprint:
                self.read[path] = first._replace(fingerprint=UNSTEADY)

    def notice(self, given: str, flags: int) -> None:
        path = os.path.abspath(given)  # noqa: PTH100 - it must drop `..` and follow no link
        if is_library(path) or path.endswith((".nbi", ".nbc")) or path in self._written:
            return
        if flags & _WRITES:
            if path in self.read:  # so that it is hashed again if it is read again
                self._stamps.pop(path, None)
            else:
                self._written.add(path)
            return
        if path.endswith(".pyc"):
            with suppress(ValueError):
                path = source_from_cache(path)
        try:
            status = Path(path).stat()
        except OSError:
            stamp = None
        else:
            if not stat.S_ISREG(status.st_mode):
                return
            stamp = status.st_mtime_ns, status.st_size
        if path not in self._stamps or self._stamps[path] != stamp:
            self._stamps[path] = stamp
            use = Use(fingerprint_of(path), Path(given).is_absolute())
            self.add({path: use})
            _read_in_process.setdefault(self._working_folder, {})[path] = use.fingerprint


def forget_module(path: str) -> None:
    """Each run imports the user's modules anew, so no run depends on those of another."""
    for files in list(_read_in_process.values()):
        files.pop(os.path.normpath(path), None)


def fingerprint_of(path: str | Path) -> str:
    try:
        if not Path(path).is_file():
            return ABSENT
        with Path(path).open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError:
        return ABSENT


def changed_files(fingerprints: Mapping[str, str]) -> list[str]:
    """Sweeps, tournaments and `resume` all decide by this."""
    return [path for path, recorded in fingerprints.items() if fingerprint_of(path) != recorded]


def is_library(path: str) -> bool:
    path += "/"
    return (
        path.startswith(_library_folders())
        or "/site-packages/" in path
        or "/dist-packages/" in path
    )


@cache
def _library_folders() -> tuple[str, ...]:
    python = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    folders = [*python, Path(__file__).parents[2], *map(os.path.expanduser, _SYSTEM_FOLDERS)]
    return tuple(f"{folder}/" for folder in folders)


class _Watch(threading.local):
    files: OpenedFiles | None = None


_watch = _Watch()


def watch(files: OpenedFiles | None) -> None:
    """From now on, this thread's files go there."""
    _listen()
    _watch.files = files


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (files := _watch.files) is None or isinstance(arguments[0], int):
        return
    _watch.files = None  # hashing a file opens it
    try:
        with suppress(OSError, ValueError, TypeError):  # `open` itself will say what is wrong
            files.notice(os.fsdecode(arguments[0]), arguments[2])
    finally:
        _watch.files = files
