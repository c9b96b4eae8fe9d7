"""The sheets of an Excel workbook, as grids of text."""

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from bandmarket.common.errors import InputError, suggest
from bandmarket.readers import limits
from bandmarket.readers.grids import Grid, NumberedRows, check_size, gather
from bandmarket.readers.numbers import reads_either_way
from bandmarket.readers.text import check_unpacked_size

_ROWS_IN_A_SHEET = 2**20
_ROWS_SAMPLED = 50


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook" in data


def workbook_grid(
    data: bytes, source: str, sheet: str | None, header_fit: Callable[[list[str]], int]
) -> Grid:
    """The named sheet, or else the one with the row that is most like the header sought."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{source} is an Excel workbook: pip install 'bandmarket[excel]', or save it as CSV"
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        check_unpacked_size(source, len(data), unpacked, limits.FILE_BYTES)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen, notes = _choose_sheet(book, source, sheet, header_fit)
            return replace(gather(_rows(chosen, source), source), notes=notes)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or its own parts raise.
        raise InputError(f"{source} is a damaged workbook ({error!s:.80}); save it again") from None


def _choose_sheet(
    book: Any, source: str, name: str | None, header_fit: Callable[[list[str]], int]
) -> tuple[Any, tuple[str, ...]]:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            raise InputError(f"{source} has no sheet {name!r}: {suggest(name, sheets)}")
        return sheets[name], ()
    fits = {}
    for title, sheet in sheets.items():
        rows = list(islice((row for _, row in _rows(sheet, source) if any(row)), _ROWS_SAMPLED))
        if rows and sheet.sheet_state == "visible":
            fits[title] = (max(map(header_fit, rows)), max(map(len, rows)) > 1)
    if not fits:
        raise InputError(f"{source} is empty")
    title = max(fits, key=fits.__getitem__)
    others = ", ".join(repr(other) for other in fits if other != title)
    note = f"read the sheet {title!r} and not {others}; --sheet picks another"
    return sheets[title], (note,) if others else ()


def _rows(sheet: Any, source: str) -> NumberedRows:
    # Some programs state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    seen = 0
    for number, row in enumerate(islice(sheet.values, _ROWS_IN_A_SHEET), start=1):
        # Empty cells count too: a small file can format millions of them.
        seen += len(row)
        check_size(source, number, len(row), seen)
        cells = [_as_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # A fourth decimal keeps 1.234 from being read as thousands.
        return text + "0" if reads_either_way(text) else text
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return unicodedata.normalize("NFC", str(value))
