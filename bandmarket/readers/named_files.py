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
    """The text encoding of a file that is not Unicode, such as cp1257. Guessed unless given."""


class Found(NamedTuple):
    file: File
    sheet: str | None = None
    encoding: str | None = None


def named_file(given: Any, inputs: Inputs | None) -> NamedFile | None:
    """The file that `given` names, or None if it holds the values themselves."""
    if isinstance(given, str | Path):
        given = {"file": given}
    if not isinstance(given, dict) or not isinstance(given.get("file"), str | Path):
        return None
    named = validate(NamedFile, given, str(given["file"]))
    return named.model_copy(update={"file": (inputs or Inputs(Path())).locate(named.file)})


def file_or_table(given: Any, inputs: Inputs | None) -> Found | None:
    """As `named_file`, for a field whose file is a table, so that a table may stand for it."""
    is_wrapped = isinstance(given, dict) and given.keys() == {"file"}
    if table := given_table(given["file"] if is_wrapped else given, "the table"):
        return Found(table)
    named = named_file(given, inputs)
    return None if named is None else Found(named.file, named.sheet, named.encoding)
