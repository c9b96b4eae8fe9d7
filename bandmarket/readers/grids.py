"""The cells of a table's file, before any of them is taken for a header."""

import csv
import io
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from bandmarket.common.arrays import Array, Ints
from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.notes import Caution
from bandmarket.readers.numbers import reads_either_way
from bandmarket.readers.text import decode

TEXT = np.dtypes.StringDType()
NumberedRows = Iterator[tuple[int, list[str]]]

# The comma is last, so it loses ties: a file of semicolons has one in every decimal number.
_DELIMITERS = "\t;|,"
_SPACES = " "
_ROWS_SAMPLED = 200
_ROWS_PER_BLOCK = 500


@dataclass(frozen=True)
class Grid:
    """The rows that are neither empty nor a # comment, each cell as trimmed text."""

    source: str
    cells: Array
    """Rows by columns, with "" where a row is short."""
    row_numbers: Ints
    """Each row's number in the file, from 1."""
    widths: Ints
    """How many cells each row has in the file, empty ones included."""
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    """What had to be guessed, for the user to check."""
    has_header: bool = False
    """Whether the format itself says that the first row is the header and the rest are data."""

    def rows(self) -> NumberedRows:
        """Each row's number, and its cells up to the last one that is filled."""
        for number, row in zip(self.row_numbers.tolist(), self.cells, strict=True):
            cells = row.tolist()
            while not cells[-1]:
                cells.pop()
            yield number, cells


def delimited_grid(data: bytes, source: str, encoding: str | None) -> Grid:
    text, guessed = decode(data, source, encoding)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter not in _DELIMITERS + _SPACES:
        raise InputError(f"{source}: split cells by commas, semicolons or tabs, not {delimiter!r}")
    if delimiter == _SPACES:
        text = re.sub(" +", " ", text)
    check_size(source, text.count("\n"), 0, text.count(delimiter))
    # One cell may hold the whole outline of a zone.
    usual_limit = csv.field_size_limit(limits.CELL_CHARACTERS)
    try:
        return gather(_split(text, delimiter, source), source, delimiter, guessed)
    finally:
        csv.field_size_limit(usual_limit)


def gather(
    rows: Iterable[tuple[int, list[str]]],
    source: str,
    delimiter: str | None = None,
    guessed_encoding: str | None = None,
) -> Grid:
    """Pack rows into one array, a block at a time: Python's strings take four times the room."""
    kept = (row for row in rows if _has_content(row[1]))
    blocks: list[Array] = []
    numbers: list[int] = []
    widths: list[int] = []
    width = 0
    while block := list(islice(kept, _ROWS_PER_BLOCK)):
        numbers += [number for number, _ in block]
        widths += [len(row) for _, row in block]
        width = max(width, *widths[-len(block) :])
        check_size(source, len(numbers), width, len(numbers) * width)
        padded = [row + [""] * (width - len(row)) for _, row in block]
        blocks.append(np.strings.strip(np.array(padded, dtype=TEXT)))
    if not blocks:
        raise InputError(f"{source} is empty")
    cells = np.zeros((len(numbers), width), dtype=TEXT)
    end = len(numbers)
    while blocks:
        packed = blocks.pop()
        cells[end - len(packed) : end, : packed.shape[1]] = packed
        end -= len(packed)
    notes = encoding_notes(guessed_encoding)
    return Grid(source, cells, np.array(numbers), np.array(widths), delimiter, notes)


def encoding_notes(guessed: str | None) -> tuple[str, ...]:
    note = f"not UTF-8, so read as {guessed}; if names look wrong, set --encoding"
    # A few words often fit several code pages, above all those of East Asia.
    return (Caution(note),) if guessed else ()


def cell_text(value: Any) -> str:
    """A value from a format that has types, as it would stand in a CSV file."""
    if value is None:
        return ""
    if isinstance(value, str):
        if value.isascii():
            return value
        # JSON can spell half of a surrogate pair, which no file can hold.
        text = value.encode(errors="replace").decode()
        return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    if isinstance(value, float | Decimal):
        number = float(value)
        if math.isnan(number):
            return ""
        text = str(int(number)) if number.is_integer() else repr(number)
        # A fourth decimal keeps 1.234 from being read as thousands.
        return text + "0" if reads_either_way(text) else text
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bytes):
        # Old Parquet writers store text as bytes; a geometry starts with a control character.
        is_text = value[:1] >= b" "
        return value.decode(errors="replace") if is_text else value.hex()
    return json.dumps(value, default=str) if isinstance(value, dict | list) else str(value)


def _has_content(row: list[str]) -> bool:
    comment = bool(row) and row[0].lstrip().startswith("#")
    return bool("".join(row[1:] if comment else row).strip())


def check_size(source: str, rows: int, columns: int, cells: int) -> None:
    for count, limit, what in (
        (rows, limits.TABLE_ROWS, "rows"),
        (columns, limits.TABLE_COLUMNS, "columns"),
        (cells, limits.TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source} has more than the limit of {limit:,} {what}; keep only what you need"
            )


def _find_delimiter(text: str) -> str:
    lines = text[: limits.MEGABYTE].split("\n")
    lines = [line for line in lines if line.strip() and not line.startswith("# ")][:_ROWS_SAMPLED]

    def fit(delimiter: str) -> int:
        """The rows that it splits, those of the commonest width counting twice."""
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            widths = Counter(len(row) for row in reader if len(row) > 1)
        except csv.Error:
            widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return widths.total() + max(widths.values(), default=0)

    best = max(_DELIMITERS, key=fit)
    return _SPACES if 2 * fit(best) < len(lines) < fit(_SPACES) else best


def _split(text: str, delimiter: str, source: str) -> NumberedRows:
    if '" ' in text and delimiter != _SPACES:
        # The csv module takes no padding between a closing quote and the delimiter.
        text = re.sub(
            rf'("[^"]*+(?:""[^"]*+)*+")(?: +(?=[{delimiter}\n]|\Z))?', lambda cell: cell[1], text
        )
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")
    # Strict, or one stray quote would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {number}: cannot split this row into cells ({error}); "
            'close its quotes, and write "" for a quote inside quotes'
        ) from None
