"""The sheets of an Excel workbook, as grids of text."""

import io
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

from bandmarket.common.errors import InputError, suggest
from bandmarket.readers import limits
from bandmarket.readers.grids import Grid, NumberedRows, cell_text, check_size, gather
from bandmarket.readers.notes import Caution
from bandmarket.readers.numbers import starts_as_a_number
from bandmarket.readers.text import check_unpacked_size

_ROWS_IN_A_SHEET = 2**20
_ROWS_SAMPLED = 50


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
            if notes:
                # Any fault that follows may only mean that this is the wrong sheet.
                source = f"{source} (sheet {chosen.title!r}; --sheet picks another)"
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
            fits[title] = _rank(rows, max(map(header_fit, rows)))
    if not fits:
        raise InputError(f"{source} is empty")
    title = max(fits, key=fits.__getitem__)
    others = ", ".join(repr(other) for other in fits if other != title)
    note = f"read the sheet {title!r} and not {others}; --sheet picks another"
    # Another sheet with such headings above figures may hold more of the data.
    if any(fit[0] or fit == fits[title] for other, fit in fits.items() if other != title):
        note = Caution(f"{note}, and to use several, join them in one sheet")
    return sheets[title], (note,) if others else ()


def _rank(rows: list[list[str]], headings: int) -> tuple[int, ...]:
    """A sheet of notes may use the words of a header, but few of its rows have figures."""
    has_figures = 2 * sum(any(map(starts_as_a_number, row)) for row in rows) >= len(rows)
    is_wide = max(map(len, rows)) > 1
    return has_figures and headings > 1, headings > 1, has_figures and is_wide, headings, is_wide


def _rows(sheet: Any, source: str) -> NumberedRows:
    # Some programs state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    seen = 0
    for number, row in enumerate(islice(sheet.values, _ROWS_IN_A_SHEET), start=1):
        # Empty cells count too: a small file can format millions of them.
        seen += len(row)
        check_size(source, number, len(row), seen)
        cells = list(map(cell_text, row))
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells
