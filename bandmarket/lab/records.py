"""The directory in which an experiment keeps its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.common.result import Result
from bandmarket.lab.cases import CASES
from bandmarket.results.folders import Folder, folder_at
from bandmarket.results.journal import EXPERIMENT_FORMAT_VERSION, to_json
from bandmarket.results.writer import locked, writing


@contextmanager
def experiment_folder(
    out: str | PathLike[str] | None, kind: str, overwrite: bool = True
) -> Iterator[Folder | None]:
    """New, empty, or from an experiment of the same `kind`."""
    if out is None:
        yield None
        return
    folder = folder_at(out)
    with writing(folder):
        names = [name for name in folder.names() if not name.startswith(".")]
    if names and f"{kind}.json" not in names and names != [CASES]:
        raise InputError(
            f"{folder.location} holds other files; give --out a new or empty directory"
        )
    if f"{kind}.json" in names and not overwrite:
        raise InputError(f"{folder.location} holds a result; give another --out, or --overwrite")
    with locked(folder):
        yield folder


def keep(folder: Folder | None, kind: str, result: dict[str, Any], **files: Any) -> Result:
    """Write `KIND.json`, and `KIND.EXTENSION` for each of `files`."""
    if folder is None:
        return Result.of(kind, {**result, "path": None})
    with writing(folder):
        folder.write(
            f"{kind}.json", to_json({"format_version": EXPERIMENT_FORMAT_VERSION, **result})
        )
        for extension, content in files.items():
            folder.write(f"{kind}.{extension}", content)
    return Result.of(kind, {**result, "path": folder.result_path})
