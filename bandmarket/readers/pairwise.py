"""Pairwise judgments as people write them, made into a full reciprocal matrix."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.readers.numbers import is_gap, parse_number

Matrix = list[list[float]]
Cells = dict[tuple[int, int], Any]
"""What was written for each row and column, from 0. A missing key is an empty cell."""

MOST_ITEMS = 100
LARGEST_JUDGMENT = 1_000

_FRACTION = re.compile(r"['=]?(?:([0-9]{1,3}) +)?([0-9.,]{1,20}) *[/⁄∕] *([0-9.,]{1,20})")
_DATE = re.compile(
    r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}.*|[0-9]{1,2}[-. ]+[^\W\d]{3,9}\.?"
    r"|[^\W\d]{3,4}[-. ]+[0-9]{1,2}|4[0-9]{4}"
)
_SCALE = range(2, 10)


def judgment(cell: Any) -> float | None:
    """The number or fraction in a cell, or None."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        return None
    # Normalising spells ⅓ out; the space keeps 2½ from becoming 21/2.
    text = re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", str(cell))
    text = unicodedata.normalize("NFKC", text).strip()
    if not (fraction := _FRACTION.fullmatch(text)):
        return parse_number(text)
    above, below = parse_number(fraction[2]), parse_number(fraction[3])
    return int(fraction[1] or 0) + above / below if above is not None and below else None


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and is_gap(cell.strip()))


def cells_of_rows(rows: Sequence[Sequence[Any]], items: int | None) -> tuple[Cells, int]:
    """The cells of a square or of one triangle, with or without its diagonal, and its size."""
    rows = [row for row in rows if len(row)]
    lengths = [len(row) for row in rows]
    count = len(rows)
    upper, lower = lengths == list(range(count, 0, -1)), lengths == list(range(1, count + 1))
    size = items or max([count, *lengths])
    if upper or lower:
        edge = [judgment(row[0] if upper else row[-1]) for row in rows]
        size = items or count + any(value != 1 for value in edge)
    if size > MOST_ITEMS:
        raise InputError(f"a comparison has at most {MOST_ITEMS} items, not {size}")
    if (upper or lower) and size - count in (0, 1):
        shift = size - count
        starts = [(row, row + shift) if upper else (row + shift, 0) for row in range(count)]
    elif size - count in (0, 1) and all(length == size for length in lengths):
        starts = [(row, 0) for row in range(count)]
    else:
        raise InputError(
            f"{size} items need {size} rows of {size} judgments, or one triangle of them, "
            f"not rows of {', '.join(map(str, lengths[:12])) or 'nothing'}"
        )
    placed = zip(starts, rows, strict=True)
    return {(i, j + k): cell for (i, j), row in placed for k, cell in enumerate(row)}, size


def reciprocal_matrix(
    cells: Cells, items: Sequence[str], place: Callable[[int, int], str] | None = None
) -> Matrix:
    """Fill what was left out, and check the rest. `place` tells where a cell is in its file."""

    def name(row: int, column: int) -> str:
        where = place(row, column) if place else f"row {row + 1}, column {column + 1}"
        return f"{where} ({items[row]!r} against {items[column]!r})"

    values = {at: _checked(cell, name(*at)) for at, cell in cells.items() if not is_empty(cell)}
    matrix = [[1.0] * len(items) for _ in items]
    for row in range(len(items)):
        if values.get((row, row), 1) != 1:
            raise InputError(f"{name(row, row)} must be 1, not {cells[row, row]}")
        for column in range(row + 1, len(items)):
            above, below = values.get((row, column)), values.get((column, row))
            if above and below and not _reciprocal(above, below):
                raise InputError(
                    f"{name(column, row)} is {cells[column, row]}, which is not the reciprocal of "
                    f"{cells[row, column]} in {name(row, column)}; write {spelled(1 / above)} "
                    "there, or leave it empty"
                )
            if above and (not below or above >= below):
                ratio = _unrounded(above)
            elif below:
                ratio = 1 / _unrounded(below)
            else:
                raise InputError(
                    f"no judgment compares {items[row]!r} with {items[column]!r}; add it"
                )
            matrix[row][column], matrix[column][row] = ratio, 1 / ratio
    return matrix


def spelled(ratio: float) -> str:
    """A judgment as a judge would write it: 3, or 1/3."""
    return f"{ratio:.3g}" if ratio > 0.9995 else f"1/{1 / ratio:.3g}"


def _checked(cell: Any, name: str) -> float:
    value = judgment(cell)
    if value is not None and 1 / LARGEST_JUDGMENT <= value <= LARGEST_JUDGMENT:
        return value
    if _DATE.fullmatch(str(cell)):
        raise InputError(
            f"{name} is {cell!r:.40}, which looks like a fraction that a spreadsheet turned into "
            "a date; type it as =1/3 or 0.333"
        )
    raise InputError(
        f"{name} is {cell!r:.40}; write a number or fraction from 1/{LARGEST_JUDGMENT} to "
        f"{LARGEST_JUDGMENT}, such as 3 or 1/3"
    )


def _reciprocal(one: float, other: float) -> bool:
    """Allowing for two decimals, rounded or cut off: 0.33 and 3, but not 1/8 and 9."""
    return abs(min(one, other) - 1 / max(one, other)) < 0.01 and abs(one * other - 1) < 0.05


def _unrounded(value: float) -> float:
    """1/3 for 0.33, and so on along Saaty's scale."""
    for digits in range(2, 12):
        if round(value, digits) == value:
            return next((1 / n for n in _SCALE if abs(value - 1 / n) < 0.9 * 0.1**digits), value)
    return value
