"""The files that a scenario or a problem names, and their fingerprints."""

from dataclasses import dataclass, field
from hashlib import file_digest
from pathlib import Path

from bandmarket.common.errors import InputError

_BESIDE_A_SHAPEFILE = (".dbf", ".prj", ".cpg", ".DBF", ".PRJ", ".CPG")


def fingerprint(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@dataclass
class Inputs:
    """The validation context of every schema.

    A validator that meets a file name opens `info.context.locate(name)` and puts the contents in
    the name's place. What is validated then needs no file, on any node or at any later time.
    """

    folder: Path
    fingerprints: dict[str, str] = field(default_factory=dict)

    def locate(self, name: str | Path) -> Path:
        """Look beside the document first; a name given with `--set` may mean the working folder."""
        given = Path(name).expanduser()
        beside = self.folder / given
        path = (given if given.exists() and not beside.exists() else beside).resolve()
        self.fingerprints[str(path)] = fingerprint(path)
        for ending in _BESIDE_A_SHAPEFILE if path.suffix.lower() == ".shp" else ():
            if (part := path.with_suffix(ending)).is_file():
                self.fingerprints[str(part)] = fingerprint(part)
        return path
