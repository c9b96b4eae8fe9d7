"""Which of the package's files a kernel's machine code can depend on."""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from bandmarket.common.version import PACKAGE_FOLDER

# Parsing the files would add a tenth of a second to each actor's start. A test compares this
# pattern's answers with a parser's.
_IMPORT = re.compile(
    rb"^[ \t]*(?:from|import) bandmarket\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)


def kernel_sources(function: Callable[..., Any]) -> frozenset[Path]:
    """Its file, the file that is now making a kernel of it, and all that those import."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    files = [Path(inspect.getfile(function))]
    if frame and (maker := Path(frame.f_code.co_filename)).is_relative_to(PACKAGE_FOLDER):
        files.append(maker)
    return frozenset().union(*map(with_imports, files))


@cache
def with_imports(file: Path) -> frozenset[Path]:
    found, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return frozenset(found)


@cache
def _imported_by(file: Path) -> frozenset[Path]:
    return frozenset(
        path
        for module, names in _IMPORT.findall(file.read_bytes())
        for path in _files_of(PACKAGE_FOLDER.joinpath(*module.decode().split(".")), names.decode())
    )


def _files_of(module: Path, names: str) -> Iterator[Path]:
    """The module's own file and, if it is a package, those of the names that are modules too."""
    if (package := module / "__init__.py").is_file():
        yield package
        for name in re.findall(r"\w+", names):
            yield from _files_of(module / name, "")
    elif (file := module.with_suffix(".py")).is_file():
        yield file
