"""A field that names a file, as `edges.csv` or as `{file: book.xlsx, sheet: Edges}`."""

from pathlib import Path
from typing import Any, NamedTuple

from bandmarket.common.validation import Schema, validate
from bandmarket.readers.given_tables import File, given_table
from bandmarket.readers.inputs import Inputs


class NamedFile(Schema):
    file: Path
    """The file, relative to the one that names it."""
    sheet: str | None = None
    """The sheet of a workbook."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as cp1257. Guessed unless given."""


class Found(NamedTuple):
    file: File
    sheet: str | None = None
    encoding: str | None = None


def named_file(given: Any, inputs: Inputs | None) -> Found | None:
    """The file that `given` names or the table that it is, or None if it holds plain values."""
    if not isinstance(given, dict):
        given = {"file": given}
    if given.keys() == {"file"} and (table := given_table(given["file"], "the table")):
        return Found(table)
    if not isinstance(given.get("file"), str | Path):
        return None
    named = validate(NamedFile, given, str(given["file"]))
    return Found((inputs or Inputs(Path())).locate(named.file), named.sheet, named.encoding)
