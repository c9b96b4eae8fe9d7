"""What a run keeps of the user's code and of the files that it read, by relative name."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.code import FILE_PREFIX
from bandmarket.common.user_code.files import is_library
from bandmarket.common.user_code.finder import Source
from bandmarket.results.folders import Folder, LocalFolder
from bandmarket.results.journal import fingerprint

_LARGEST_COPY_BYTES = 64 * 2**20


def _unzipped(code: UserCode) -> list[tuple[str, Source]]:
    """A zip file is recorded whole, and its modules are found in it again."""
    return [(name, source) for name, source in code.sources.items() if not source.archive]


class CodeRecord(BaseModel):
    project: str
    """The folder that holds the user's modules. The other names are relative to it."""
    working_folder: str
    run_folder: str | None
    aliases: dict[str, str]
    modules: dict[str, str] = {}
    """Each module's file."""
    files: dict[str, str] = {}
    """Each file's hash. A name is absolute if the code named a place outside the project."""

    @classmethod
    def begin(cls, code: UserCode, run: Folder) -> "CodeRecord":
        tops = [s for name, s in _unzipped(code) if "." not in name and not is_library(s.path)]
        homes = [Path(source.path).parents[source.is_package] for source in tops]
        project = os.path.commonpath(homes or [Path(code.first_working_folder)])
        record = cls(
            project=project,
            working_folder=os.path.relpath(code.first_working_folder, project),
            run_folder=os.path.relpath(run.path, project) if isinstance(run, LocalFolder) else None,
            aliases=code.aliases,
        )
        record.add(record.news(code))
        return record

    @property
    def names_files(self) -> bool:
        """Whether the scenario names a file, and not only modules on Python's path."""
        return any(name.startswith(FILE_PREFIX) for name in self.modules)

    def path_of(self, name: str) -> str:
        return os.path.normpath(Path(self.project, name))

    def news(self, code: UserCode) -> dict[str, Any]:
        """What `code` has come to use that is not recorded yet, or not as it now is."""
        files = {
            self._name(p, use.by_absolute_path): use.fingerprint for p, use in code.files.items()
        }
        modules = {m: self._name(s.path, is_library(s.path)) for m, s in _unzipped(code)}
        news = {
            "files": {name: own for name, own in files.items() if self.files.get(name) != own},
            "modules": {
                name: own for name, own in modules.items() if self.modules.get(name) != own
            },
        }
        return news if any(news.values()) else {}

    def add(self, news: dict[str, Any]) -> None:
        self.files |= news.get("files", {})
        self.modules |= news.get("modules", {})

    def copies(self, files: dict[str, str], code: UserCode) -> Iterator[tuple[str, bytes]]:
        """The hash and contents of those of `files` that the run keeps."""
        sources = {fingerprint(source.content): source.content for source in code.sources.values()}
        for name, recorded in files.items():
            content = sources.get(recorded) or self._data(name)
            if content is not None and fingerprint(content) == recorded:
                yield recorded, content

    def _data(self, name: str) -> bytes | None:
        """A run is sent to others, so nothing hidden or from elsewhere on the disk goes into it."""
        path = Path(self.path_of(name))
        if Path(name).is_absolute() or any(
            p.startswith(".") and p != ".." for p in Path(name).parts
        ):
            return None
        try:
            return path.read_bytes() if path.stat().st_size <= _LARGEST_COPY_BYTES else None
        except OSError:
            return None

    def _name(self, path: str, is_absolute: bool) -> str:
        is_outside = is_library(path) or not Path(path).is_relative_to(self.project)
        return path if is_absolute and is_outside else os.path.relpath(path, self.project)
