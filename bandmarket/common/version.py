"""Which bandmarket this is: its release, and a hash that tells apart two copies of one release."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

VERSION = "0.3.0"

PACKAGE_FOLDER = Path(__file__).parent.parent
_SOURCE_SUFFIXES = {".py", ".yaml", ".html", ".js", ".css"}


@cache
def package_fingerprint() -> str:
    """A hash of the package's code, examples and templates, the same wherever it is installed."""
    return fingerprint(
        path
        for path in PACKAGE_FOLDER.rglob("*")
        # An editor's lock file is hidden, and may be a link to nothing.
        if path.suffix in _SOURCE_SUFFIXES and not path.name.startswith(".")
    )


def fingerprint(files: Iterable[Path]) -> str:
    """A hash of the names and contents of some of the package's files."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(PACKAGE_FOLDER).as_posix() for path in files):
        # Git may check a file out with either ending of lines.
        content = (PACKAGE_FOLDER / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()
