"""Where a run directory lives: on this machine, or wherever pyarrow can reach."""

import json
import os
import shutil
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

from bandmarket.common.errors import InputError, RunError

LOCK = ".lock"
_LEASE_S = 120


class Folder(ABC):
    """Names are relative, with forward slashes. A file appears whole or not at all."""

    location: str
    """For people: without any password or options."""

    @property
    def address(self) -> str:
        """What a command must be given to reach this folder again."""
        return self.location

    @abstractmethod
    def names(self, below: str = "") -> list[str]:
        """What a subfolder holds; nothing if it is not there."""

    @abstractmethod
    def read(self, name: str) -> bytes: ...

    @abstractmethod
    def write(self, name: str, content: Any) -> None: ...

    @abstractmethod
    def remove(self, name: str) -> None: ...

    @abstractmethod
    def lock(self) -> None:
        """Become the only writer, or raise InputError."""

    @abstractmethod
    def unlock(self) -> None: ...

    def _busy(self, advice: str = "") -> InputError:
        return InputError(f"another process is writing {self.location}; wait for it to end{advice}")


def folder_at(location: str | PathLike[str]) -> Folder:
    text = os.fspath(location)
    if "://" not in text:
        return LocalFolder(Path(text).expanduser())
    from pyarrow import fs

    address = urlsplit(text)
    shown = f"{address.scheme}://{address.netloc.rpartition('@')[2]}{address.path}".rstrip("/")
    try:
        system, root = fs.FileSystem.from_uri(text)
    except (ValueError, OSError, ImportError) as error:
        cause = str(error).replace(text, shown)
        raise InputError(f"cannot open {shown}: {cause}") from None
    if isinstance(system, fs.LocalFileSystem):
        return LocalFolder(Path(root))
    return RemoteFolder(system, root.rstrip("/"), shown)


class LocalFolder(Folder):
    def __init__(self, path: Path) -> None:
        self.path, self.location = path.absolute(), str(path)  # a strategy may change directory
        self._lock: int | None = None

    def names(self, below: str = "") -> list[str]:
        try:
            return sorted(entry.name for entry in (self.path / below).iterdir())
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            raise InputError(f"{self.path / below} is a file, not a directory") from None

    def read(self, name: str) -> bytes:
        return (self.path / name).read_bytes()

    def write(self, name: str, content: Any) -> None:
        with self.drafting(name) as file:
            file.write(content)

    @contextmanager
    def drafting(self, name: str) -> Iterator[BinaryIO]:
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        # Readers of Parquet directories pass over names that start with a dot.
        draft = path.with_name(f".{path.name}.draft")
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def remove(self, name: str) -> None:
        path = self.path / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def lock(self) -> None:
        import fcntl

        self.path.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self.path / LOCK, os.O_CREAT | os.O_RDWR, 0o666)
        try:  # the system lets go of it when the process ends, however that happens
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise self._busy() from None
        self._lock = descriptor

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None


class RemoteFolder(Folder):
    """Object stores have no locks, so the writer holds a lease that it renews as it writes."""

    def __init__(self, system: Any, root: str, location: str) -> None:
        self._system, self._root, self.location = system, root, location
        self._holder: str | None = None
        self._renewed = 0.0

    def names(self, below: str = "") -> list[str]:
        from pyarrow import fs

        selector = fs.FileSelector(f"{self._root}/{below}".rstrip("/"), allow_not_found=True)
        return sorted(entry.base_name for entry in self._system.get_file_info(selector))

    def read(self, name: str) -> bytes:
        with self._system.open_input_stream(f"{self._root}/{name}", compression=None) as stream:
            return stream.read()

    def write(self, name: str, content: Any) -> None:
        if self._holder and time.time() - self._renewed > _LEASE_S / 10:
            if self._lease().get("holder") != self._holder:
                raise RunError(f"another process has taken over {self.location}")
            self._renew()
        self._put(name, content)

    def _put(self, name: str, content: Any) -> None:
        path = draft = f"{self._root}/{name}"
        if self._system.type_name not in ("s3", "gcs"):  # there, an upload is atomic by itself
            folder, _, base = path.rpartition("/")
            self._system.create_dir(folder)
            draft = f"{folder}/.{base}.draft"
        with self._system.open_output_stream(draft, compression=None) as stream:
            stream.write(content)
        if draft != path:
            self._system.move(draft, path)

    def remove(self, name: str) -> None:
        from pyarrow import fs

        path = f"{self._root}/{name}"
        kind = self._system.get_file_info(path).type
        if kind == fs.FileType.Directory:
            self._system.delete_dir(path)
        elif kind == fs.FileType.File:
            self._system.delete_file(path)

    def lock(self) -> None:
        if time.time() - self._lease().get("renewed", 0) < _LEASE_S:
            raise self._busy(f", or, if it was killed, for {_LEASE_S} s from its last write")
        self._holder = uuid.uuid4().hex
        self._renew()

    def unlock(self) -> None:
        with suppress(OSError):  # then the lease runs out by itself
            if self._holder and self._lease().get("holder") == self._holder:
                self.remove(LOCK)
        self._holder = None

    def _lease(self) -> dict[str, Any]:
        try:
            return json.loads(self.read(LOCK) or b"{}")
        except FileNotFoundError:
            return {}

    def _renew(self) -> None:
        self._renewed = time.time()
        self._put(LOCK, json.dumps({"holder": self._holder, "renewed": self._renewed}).encode())
