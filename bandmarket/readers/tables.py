"""The one reader of tables: CSV, TSV, xlsx and Parquet, as they are, gzipped or zipped.

`parse_grid` gives the cells as they stand. `read_table` also finds the header.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bandmarket.common.arrays import Array, Bools, Floats, Ints
from bandmarket.common.errors import InputError, suggest
from bandmarket.readers.archives import Content, unpack
from bandmarket.readers.formats import Format
from bandmarket.readers.given_tables import File
from bandmarket.readers.grids import Grid, delimited_grid
from bandmarket.readers.notes import FEW, Caution
from bandmarket.readers.numbers import (
    decimal_marks,
    is_gap,
    parse_number,
    reads_either_way,
    starts_as_a_number,
)
from bandmarket.readers.parquet import parquet_grid
from bandmarket.readers.text import read_bytes
from bandmarket.readers.workbooks import workbook_grid

TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "mean", "average"}
_ROWS_SAMPLED = 100
_TWO_DECIMALS = re.compile(r"\d[.,]\d+[,; ]+-?\d+[.,]\d")
_BRACKETED = re.compile(r"[(\[][^(\[]*[)\]]")


def fold(name: str) -> str:
    """A name without its case, accents, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def folded(names: str) -> tuple[str, ...]:
    return tuple(map(fold, names.split()))


def words(heading: str) -> set[str]:
    """The folded words of a heading such as site_lat or SiteLat."""
    return set(map(fold, re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))))


def _spellings(heading: str) -> tuple[str, str]:
    """A heading folded, with and without a unit in brackets."""
    return fold(heading), fold(_BRACKETED.sub("", heading))


@dataclass(frozen=True)
class Table:
    """The rows below a header. Columns are passed round by their index."""

    source: str
    header: tuple[str, ...]
    """A column without a heading has ""; in a file without a header, they all do."""
    cells: Array
    row_numbers: Ints
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    """What was guessed or left out, for the user to check."""
    row_word: str = "row"
    """What the file's format calls a row."""

    def __len__(self) -> int:
        return len(self.cells)

    def label(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def labels(self) -> list[str]:
        return [self.label(column) for column in range(len(self.header))]

    def find(self, synonyms: Iterable[str]) -> int | None:
        """The filled column under the first of these folded names that the header has."""
        for synonym in synonyms:
            found = [c for c in self._columns.get(synonym, []) if (self.cells[:, c] != "").any()]
            for other in found[1:]:
                if (self.cells[:, other] != self.cells[:, found[0]]).any():
                    raise InputError(
                        f"{self.source}: columns {found[0] + 1} ({self.label(found[0])!r}) and "
                        f"{other + 1} ({self.label(other)!r}) differ but seem to mean the same; "
                        "name the one to use, or its number, in the option for that column"
                    )
            if found:
                return found[0]
        return None

    def named(self, name: str) -> int:
        """The column that a user names by its heading, or by its number from 1."""
        if name and self.header.count(name) == 1:
            return self.header.index(name)
        if (column := self.find([fold(name)])) is not None:
            return column
        number = re.fullmatch(r"(?:column)?([0-9]{1,6})", fold(name))
        if number and 1 <= int(number[1]) <= len(self.header):
            return int(number[1]) - 1
        raise InputError(f"{self.source} has no column {name!r}: {suggest(name, self.labels())}")

    def choose(self, name: str | None, synonyms: Iterable[str]) -> int | None:
        return self.find(synonyms) if name is None else self.named(name)

    def texts(self, column: int) -> list[str]:
        return self.cells[:, column].tolist()

    def numbers(self, column: int, decimal: str | None = None) -> Floats:
        """A column's numbers, with NaN for gaps. Anything else is an error that names its row."""
        texts = self.texts(column)
        doubtful = next((row for row, text in enumerate(texts) if reads_either_way(text)), None)
        if doubtful is not None:
            decimal = decimal or self._decimal_mark(column, doubtful)
        if doubtful is None or decimal == ".":
            plain = _plain_numbers(self.cells[:, column])
            if plain is not None:
                return plain
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            if (number := parse_number(text, decimal)) is not None:
                values[row] = number
            elif not is_gap(text):
                raise self.fault(row, column, "is not a number; correct it or leave it empty")
        return values

    def counts_rows(self, column: int) -> bool:
        return _counts_rows(self.texts(column))

    def keep(self, rows: Bools | Ints) -> "Table":
        return replace(self, cells=self.cells[rows], row_numbers=self.row_numbers[rows])

    def list_rows(self, rows: Bools | Ints) -> str:
        return list_rows(self.row_numbers[rows], self.row_word)

    def fault(self, row: int, column: int, problem: str) -> InputError:
        return InputError(
            f"{self.source}, {self.row_word} {self.row_numbers[row]}, {self.label(column)}: "
            f"{self.cells[row, column]!r:.60} {problem}"
        )

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, heading in enumerate(self.header):
            for spelling in dict.fromkeys(filter(None, _spellings(heading))):
                columns.setdefault(spelling, []).append(column)
        return columns

    @cached_property
    def _marks_in_use(self) -> set[str]:
        return decimal_marks(self.cells[:1000, :100].ravel().tolist())

    def _decimal_mark(self, column: int, row: int) -> str:
        """What the mark in a number such as 1,234 means, by the numbers round it."""
        own = "," if "," in self.cells[row, column] else "."
        marks = decimal_marks(self.texts(column)) or self._marks_in_use
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and (own == "." or self.delimiter == ";"):
            return own
        raise self.fault(row, column, "may have decimals or thousands; set --decimal to '.' or ','")


def _plain_numbers(cells: Array) -> Floats | None:
    """The quick way, for a column that has nothing but numbers in the form that Python reads."""
    if (np.strings.find(cells, "_") >= 0).any():
        return None
    try:
        with np.errstate(over="ignore"):
            values = np.where(cells == "", "nan", cells).astype(np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def read_table(
    path: File, encoding: str | None = None, sheet: str | None = None, known: Collection[str] = ()
) -> Table:
    """`known` holds folded headings to expect, which tell the header from the titles above it."""
    return find_header(parse_grid(read_bytes(path), str(path), encoding, sheet, known), known)


def parse_grid(
    data: bytes, source: str, encoding: str | None, sheet: str | None, known: Collection[str] = ()
) -> Grid:
    return content_grid(unpack(data, source, sheet), encoding, known)


def content_grid(content: Content, encoding: str | None, known: Collection[str]) -> Grid:
    data, source, sheet = content.data, content.source, content.sheet
    if content.format is Format.WORKBOOK:
        grid = workbook_grid(data, source, sheet, lambda row: _known_headings(row, known))
    elif sheet is not None:
        raise InputError(f"{source} is not an xlsx workbook, so it has no sheet {sheet!r}")
    elif content.format is Format.PARQUET:
        grid = parquet_grid(data, source)
    elif content.format is Format.TEXT:
        grid = delimited_grid(data, source, encoding)
    else:
        use = "people" if content.format in (Format.GEOTIFF, Format.ASCII_GRID) else "positions"
        raise InputError(
            f"{source} is {content.format.value}, which is read only for {use}; "
            "give this table as CSV, xlsx or Parquet"
        )
    return replace(grid, notes=(*content.notes, *grid.notes))


def _known_headings(row: Sequence[str], known: Collection[str]) -> int:
    return sum(any(spelling in known for spelling in _spellings(cell)) for cell in row if cell)


def find_header(grid: Grid, known: Collection[str] = ()) -> Table:
    top, is_header = (0, True) if grid.has_header else _top_row(grid, known)
    if not is_header and (late := _late_header(grid, top, known)) is not None:
        top, is_header = late, True
    header = grid.cells[top].tolist() if is_header else [""] * grid.cells.shape[1]
    start = _first_row_of_data(grid, top) if is_header else top
    # A slice where it can be, which copies nothing.
    body: slice | Ints = slice(top + is_header, None)
    notes = list(grid.notes)
    if start:
        title = f"left out the title above row {grid.row_numbers[start]}"
        notes.append(Caution(title) if start > FEW else title)
    if start < top:
        body = np.delete(np.arange(start, len(grid.cells)), top - start)
        notes.append(f"the header is in row {grid.row_numbers[top]}; read the rows above it too")
    cells, numbers = grid.cells[body], grid.row_numbers[body]
    aside = np.zeros(len(cells), dtype=bool) if grid.has_header else _asides(cells, header)
    if aside.any():
        note = f"left out as units, totals, notes or a second header: {list_rows(numbers[aside])}"
        # A row of units has no figures, and one of totals has no words but its first.
        is_doubtful = aside.sum() > FEW or any(map(_has_words_and_figures, cells[aside].tolist()))
        notes.append(Caution(note) if is_doubtful else note)
        cells, numbers = cells[~aside], numbers[~aside]
    if not len(cells):
        raise InputError(f"{grid.source} has no rows below its header")
    if grid.delimiter is not None:
        header = _fit_header(header, int(grid.widths[top]), cells, numbers, grid)
        short = numbers[grid.widths[body][~aside] < grid.widths[top]]
        if 0 < len(short) < len(numbers):
            # Even one is a caution: if a cell is gone from its middle, the rest have slipped.
            doubt = "fewer cells than the header, so perhaps cut short or in the wrong columns"
            notes.append(Caution(f"{doubt}: {list_rows(short)}"))
    return Table(grid.source, tuple(header), cells, numbers, grid.delimiter, tuple(notes))


def list_rows(numbers: Ints | list[int], word: str = "row") -> str:
    shown = ", ".join(map(str, numbers[:3]))
    more = f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else ""
    return f"{word}{'s' * (len(numbers) > 1)} {shown}{more}"


def _top_row(grid: Grid, known: Collection[str]) -> tuple[int, bool]:
    """The first row below any title, and whether it is a header."""
    rows: list[list[str]] = grid.cells[:_ROWS_SAMPLED, :_ROWS_SAMPLED].tolist()
    filled = [sum(map(bool, row)) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    wide = [at for at, count in enumerate(filled) if count >= min(usual, max(2, usual // 2 + 1))]
    # A header stands above the figures, so the search stops a little way into them.
    figures = [at for at in wide if any(map(starts_as_a_number, rows[at]))]
    above = [at for at in wide if len(figures) < 10 or at < figures[9]]
    fits = {at: _known_headings(rows[at], known) for at in above}
    best = max(above, key=lambda at: (fits[at], _heads(rows, at), filled[at]))
    if fits[best] > 1 or (fits[best] and (best == wide[0] or not figures or _heads(rows, best))):
        return best, True
    headers = [at for at in above if _heads(rows, at) and at <= figures[0]] if figures else []
    return (headers[0], True) if headers else (wide[0], not figures)


def _late_header(grid: Grid, top: int, known: Collection[str]) -> int | None:
    """A header far down among the rows, where sorting or joining files has put it."""
    figures = list(map(starts_as_a_number, grid.cells[top].tolist()))
    if not any(figures):
        return None
    for row, cell in enumerate(grid.cells[:, figures.index(True)].tolist()):
        if not starts_as_a_number(cell) and not is_gap(cell):
            cells = grid.cells[row].tolist()
            if not any(map(starts_as_a_number, cells)) and _known_headings(cells, known) > 1:
                return row
    return None


def _first_row_of_data(grid: Grid, header: int) -> int:
    """The first row above the header with figures where the data has them, or else the header."""
    if not header:
        return header
    below = grid.cells[header + 1 : header + 21]
    # If the header is the last row, the rows before it must show what the data is like.
    sample = below if len(below) else grid.cells[max(0, header - 3) : header]
    kinds = [
        {starts_as_a_number(cell) for cell in column if not is_gap(cell)}
        for column in sample.T.tolist()
    ]
    for row in range(min(header, _ROWS_SAMPLED) if len(sample) > 1 or len(below) else 0):
        cells = grid.cells[row].tolist()
        filled = [
            (starts_as_a_number(cell), kind)
            for cell, kind in zip(cells, kinds, strict=True)
            if kind and not is_gap(cell)
        ]
        alike = all(is_figure in kind for is_figure, kind in filled)
        full = 2 * len(filled) > sum(map(bool, kinds))
        # A title may have one figure. Data has two, though a position may put them in one cell.
        figures = sum(is_figure for is_figure, _ in filled)
        two = figures > 1 or any(map(_TWO_DECIMALS.search, cells))
        # Some forms number their columns above the headings.
        if alike and full and two and not _counts_rows(cells):
            return row
    return header


def _heads(rows: list[list[str]], at: int) -> bool:
    """Whether a row has a word, or a blank corner, where the rows below have figures."""
    for column, cell in enumerate(rows[at]):
        if starts_as_a_number(cell) or (is_gap(cell) and (column or cell)):
            continue
        below = [row[column] for row in rows[at + 1 : at + 6] if not is_gap(row[column])]
        if 2 * sum(starts_as_a_number(text) for text in below) > len(below):
            return True
    return False


def _asides(cells: Array, header: list[str]) -> Bools:
    """Repeats of the header, as in files joined end to end; a row of units; totals and notes."""
    aside = np.zeros(len(cells), dtype=bool)
    if any(header) and len(cells):
        aside = (cells == np.array(header, dtype=cells.dtype)).all(axis=1)
        top = cells[:6].tolist()
        aside[0] |= len(top) > 2 and _heads(top, 0) and not any(map(starts_as_a_number, top[0]))
    for row in range(len(cells) - 1, max(0, len(cells) - _ROWS_SAMPLED), -1):
        first, *others = cells[row].tolist()
        total = fold(first) in TOTALS and np.count_nonzero(cells[:, 0] == first) == 1
        note = others and not any(others) and not starts_as_a_number(first)
        if not (total or note or first.startswith("# ")):
            break
        aside[row] = True
    return aside


def _has_words_and_figures(row: list[str]) -> bool:
    return len({starts_as_a_number(cell) for cell in row[1:] if not is_gap(cell)}) > 1


def _fit_header(
    header: list[str], width: int, cells: Array, numbers: Ints, grid: Grid
) -> list[str]:
    """Refuse cells beyond the header: the columns before them have slipped."""
    beyond = (cells[:, width:] != "").any(axis=1)
    if not beyond.any():
        return header
    if beyond.all() and len(header) == width + 1 and _counts_rows(cells[:, 0].tolist()):
        # R gives its row numbers no heading, not even an empty one.
        return ["", *header[:-1]]
    raise InputError(
        f"{grid.source}, row {numbers[beyond][0]}: more cells than the {width} of the first row; "
        f"put quotes round any value that has {grid.delimiter!r} in it"
    )


def _counts_rows(texts: list[str]) -> bool:
    first = int(texts[0] == "1")
    return all(text == str(row) for row, text in enumerate(texts, start=first))
