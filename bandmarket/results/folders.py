"""Where a run directory lives: on this machine, or wherever pyarrow can reach."""

import errno
import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from bandmarket.common.errors import InputError
from bandmarket.results.direct import write_directly
from bandmarket.results.drafts import draft_name, drafts_among
from bandmarket.results.lease import LOCK, Lease, busy
from bandmarket.results.uris import Uri, is_uri

if TYPE_CHECKING:
    from bandmarket.results.object_store import ObjectStore

_CANNOT_SYNC_FOLDERS = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP)


class Folder(ABC):
    """Names are relative, with forward slashes. A file appears whole or not at all."""

    location: str
    """For people: without any password or options."""

    @property
    def address(self) -> str:
        """What a command must be given to reach this folder again, but for any secret."""
        return self.location

    @property
    def result_path(self) -> str:
        """What a run or an experiment gives as its `path`, by which it may be opened again."""
        return self.location

    @abstractmethod
    def inside(self, name: str) -> "Folder":
        """A subfolder, which is written under this one's lock."""

    @abstractmethod
    def names(self, below: str = "") -> list[str]:
        """What a subfolder holds; nothing if it is not there."""

    @abstractmethod
    def read(self, name: str) -> bytes: ...

    def write(self, name: str, content: Any) -> None:
        with self.drafting(name) as file:
            file.write(content)

    @abstractmethod
    def drafting(self, name: str) -> AbstractContextManager[BinaryIO]:
        """A file that takes the name only if the block ends without an exception."""

    @abstractmethod
    def remove(self, name: str) -> None: ...

    @abstractmethod
    def lock(self) -> None:
        """Become the only writer, or raise InputError."""

    @abstractmethod
    def unlock(self) -> None: ...


def folder_at(location: str | PathLike[str]) -> Folder:
    text = os.fspath(location)
    if not is_uri(text):
        return LocalFolder(Path(text).expanduser())
    from bandmarket.results.object_store import ObjectStore, file_system

    uri = Uri.of(text)
    system, root = file_system(uri)
    if system.type_name == "local":
        return LocalFolder(Path(root))
    return RemoteFolder(ObjectStore(system, root, uri))


class LocalFolder(Folder):
    def __init__(self, path: Path) -> None:
        self.path, self.location = path.absolute(), str(path)  # a strategy may change directory
        self._lock: int | None = None
        self._outermost = self

    def inside(self, name: str) -> "LocalFolder":
        inner = LocalFolder(self.path / name)
        inner.location, inner._outermost = str(Path(self.location, name)), self._outermost
        return inner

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
            whole = memoryview(content).cast("B")
            file.write(whole[write_directly(file.fileno(), whole) :])

    @contextmanager
    def drafting(self, name: str) -> Iterator[BinaryIO]:
        path = self.path / name
        _make_folder(path.parent)
        # Without the lock, two reports or exports must not write into one draft.
        is_unlocked = self._outermost._lock is None
        draft = path.with_name(draft_name(name, unique=is_unlocked))
        if is_unlocked:
            for old in drafts_among(self.names(name.rpartition("/")[0]), of=name):
                path.with_name(old).unlink(missing_ok=True)
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except BaseException:
            with suppress(OSError):
                draft.unlink()
            raise
        _sync_folder(path.parent)

    def remove(self, name: str) -> None:
        path = self.path / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        elif os.path.lexists(path):
            path.unlink(missing_ok=True)
        else:
            return
        if _is_at_top(name):
            _sync_folder(self.path)

    def lock(self) -> None:
        import fcntl

        _make_folder(self.path)
        descriptor = os.open(self.path / LOCK, os.O_CREAT | os.O_RDWR, 0o666)
        try:  # the system lets go of it when the process ends, however that happens
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise busy(self.location) from None
        self._lock = descriptor

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    """Or a power cut could keep a checkpoint, and lose the name of a part that it counts on."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            getattr(os, "fdatasync", os.fsync)(descriptor)  # its names, without its times
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC_FOLDERS:
            raise


def _is_at_top(name: str) -> bool:
    """Such files are few, get replaced, and say what the rest of the folder means."""
    return "/" not in name


class RemoteFolder(Folder):
    def __init__(self, store: "ObjectStore") -> None:
        self._store, self.location = store, store.uri.location
        self._lease: Lease | None = None
        self._outermost, self._prefix = self, ""

    def inside(self, name: str) -> "RemoteFolder":
        inner = RemoteFolder(self._store)
        inner.location, inner._outermost = f"{self.location}/{name}", self._outermost
        inner._prefix = f"{self._prefix}{name}/"
        return inner

    @property
    def address(self) -> str:
        return self._store.uri.address

    @property
    def result_path(self) -> str:
        uri = self._store.uri
        return self.location + uri.result_path.removeprefix(uri.location)

    def names(self, below: str = "") -> list[str]:
        return sorted(self._store.listing(self._prefix + below))

    def read(self, name: str) -> bytes:
        path = self._prefix + name
        return self._store.read_latest(path)[0] if _is_at_top(name) else self._store.read(path)

    def drafting(self, name: str) -> AbstractContextManager[BinaryIO]:
        if self._outermost._lease is None:  # taking the lease removes all drafts
            for old in drafts_among(self._outermost.names(), of=name):
                self._store.delete(old)
        return self._store.drafting(self._prefix + name, lambda: self._require_lease(name))

    def remove(self, name: str) -> None:
        self._require_lease(name)
        self._store.remove(self._prefix + name)

    def lock(self) -> None:
        lease = Lease(self._store)
        try:
            lease.take()
            self._lease = lease
        except BaseException:
            lease.release()
            raise

    def unlock(self) -> None:
        lease, self._lease = self._lease, None
        if lease:
            lease.release()

    def _require_lease(self, name: str) -> None:
        if lease := self._outermost._lease:
            lease.require(ask_store=_is_at_top(name))
