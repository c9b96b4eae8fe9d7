"""The files under one URI, reached through pyarrow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import pyarrow as pa
from pyarrow import fs

from bandmarket.common.errors import InputError
from bandmarket.results.drafts import draft_name
from bandmarket.results.uris import Uri

_MOST_BYTES_S3_COPIES = 5 * 2**30
_READS = 4


def file_system(uri: Uri) -> tuple[Any, str]:
    """Arrow's file system, and the path within it."""
    try:
        if uri.text.startswith("s3://") and "allow_delayed_open" not in uri.text:
            # A small file then takes one request instead of three. Older Arrows lack the option.
            with suppress(ValueError):
                joint = "&" if "?" in uri.text else "?"
                return fs.FileSystem.from_uri(f"{uri.text}{joint}allow_delayed_open=true")
        return fs.FileSystem.from_uri(uri.text)
    except (ValueError, OSError, ImportError, pa.ArrowException) as error:
        raise InputError(f"cannot open {uri.location}: {uri.cause(error)}") from None


class ObjectStore:
    """Whatever goes wrong in the store is an OSError, whose message holds no secret."""

    def __init__(self, system: Any, root: str, uri: Uri) -> None:
        self._system, self._root, self.uri = system, root.rstrip("/"), uri

    def listing(self, below: str = "") -> dict[str, float | None]:
        """Each name, and when it was written by the store's clock, if the store says."""
        selector = fs.FileSelector(self._path(below), allow_not_found=True)
        with self._asking():
            entries = self._system.get_file_info(selector)
        return {entry.base_name: _written(entry) for entry in entries}

    def read(self, name: str) -> bytes:
        with self._asking(), self._system.open_input_file(self._path(name)) as file:
            return file.read()

    def read_latest(self, name: str) -> tuple[bytes, float | None]:
        """A file that may be replaced meanwhile, and a time no earlier than its writing.

        Arrow asks for a file's size and then for that many bytes, which cuts a successor short.
        """
        for _ in range(_READS):
            try:
                content = self.read(name)
            except OSError as error:
                # One that went between the two requests gets an error of no special kind.
                if (
                    not isinstance(error, FileNotFoundError)
                    and self._entry(name).type == fs.FileType.NotFound
                ):
                    raise FileNotFoundError(f"there is no {self._path(name)}") from None
                raise
            if (entry := self._entry(name)).size == len(content):
                break
        return content, _written(entry)

    def put(self, name: str, content: bytes) -> None:
        """If this is interrupted, the file may be left empty."""
        with self._asking(), self._open(name) as stream:
            stream.write(content)

    @contextmanager
    def drafting(self, name: str, before_move: Callable[[], None]) -> Iterator[BinaryIO]:
        """Arrow's streams cannot be abandoned: closed or dropped, they store what they have.

        So the stream goes to a draft, which the store itself moves into place once it is whole.
        """
        # At the top, one listing finds all that a killed writer left.
        draft = draft_name(name)
        try:
            with self._asking():
                with self._open(draft) as stream:
                    yield stream
                    size = stream.tell()
                self._require_whole(draft, name, size)
                self._make_parent(name)
                before_move()
                self._move(draft, name)
        except BaseException:
            with suppress(OSError):
                self.delete(draft)
            raise

    def delete(self, name: str) -> None:
        with self._asking(), suppress(FileNotFoundError):
            self._system.delete_file(self._path(name))

    def remove(self, name: str) -> None:
        """A file, or a folder with all that it holds."""
        kind = self._entry(name).type
        if kind == fs.FileType.Directory:
            with self._asking():
                self._system.delete_dir(self._path(name))
        elif kind == fs.FileType.File:
            self.delete(name)

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}".rstrip("/")

    def _entry(self, name: str) -> Any:
        with self._asking():
            return self._system.get_file_info(self._path(name))

    def _open(self, name: str) -> Any:
        self._make_parent(name)
        return self._system.open_output_stream(self._path(name), compression=None)

    def _make_parent(self, name: str) -> None:
        if self._system.type_name not in ("s3", "gcs"):  # there, a folder is only a prefix
            self._system.create_dir(self._path(name.rpartition("/")[0]))

    def _require_whole(self, draft: str, name: str, size: int) -> None:
        if (stored := self._entry(draft).size or 0) != size:
            raise OSError(f"the store kept {stored:,} of the {size:,} bytes of {name}")
        if self._system.type_name == "s3" and size > _MOST_BYTES_S3_COPIES:
            raise OSError(
                f"{name} is larger than the 5 GiB that S3 copies in one step; "
                "give --out a local directory, and upload that"
            )

    def _move(self, draft: str, name: str) -> None:
        try:
            self._system.move(self._path(draft), self._path(name))
        except NotImplementedError:
            # Azure's copy is no way round: it empties the old file first, and then fills it.
            store = (
                "Azure Blob Storage without a hierarchical namespace"
                if self.uri.location.startswith("abfs")
                else "this store"
            )
            raise InputError(
                f"cannot write to {self.uri.location}: {store} cannot replace a file in one "
                "step, so an interruption could spoil the results. Give --out a local directory, "
                "S3, Google Cloud Storage, or an Azure account with a hierarchical namespace"
            ) from None

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise
        except (OSError, pa.ArrowException) as error:
            raise OSError(self.uri.cause(error)) from None


def _written(entry: Any) -> float | None:
    return None if entry.mtime_ns is None else entry.mtime_ns / 1e9
