"""Files of pairwise judgments: a matrix, matrices one below another, or one pair to a row."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bandmarket.common.errors import InputError, suggest
from bandmarket.readers import limits
from bandmarket.readers.documents import parse_json, parse_value, read_document
from bandmarket.readers.given_tables import File
from bandmarket.readers.pairwise import (
    MOST_ITEMS,
    Cells,
    Matrix,
    cells_of_rows,
    is_empty,
    judgment,
    reciprocal_matrix,
)
from bandmarket.readers.tables import Grid, Table, find_header, fold, parse_grid
from bandmarket.readers.text import log_notes, read_bytes, read_text

Rows = list[tuple[int, list[str]]]

_FIRST = ("first", "item1", "itema", "criterion1", "criteriona", "row", "left", "from")
_SECOND = ("second", "item2", "itemb", "criterion2", "criterionb", "column", "right", "to")
_VALUE = ("judgment", "judgement", "value", "ratio", "intensity", "importance", "score")
_JUDGE = ("judge", "expert", "respondent", "member", "evaluator")
# What people work out beside and below a matrix.
_WORKINGS = {"sum", "total", "weight", "weights", "priority", "priorities", "geometricmean"}
_WORKINGS |= {"cr", "consistencyratio"}
_MOST_CELLS = 1_000_000
_TITLE_ROWS = 50


@dataclass
class _Sheet:
    """One judge's cells, and where each stands in the file."""

    judge: str
    cells: Cells = field(default_factory=dict)
    places: dict[tuple[int, int], str] = field(default_factory=dict)

    def matrix(self, items: list[str]) -> Matrix:
        return reciprocal_matrix(self.cells, items, lambda *at: self.places[at])


def read_judgments(
    path: File, encoding: str | None = None, sheet: str | None = None
) -> dict[str, Any]:
    """The file as the fields of a comparison: `pairwise` or `judges`, and `items` if named."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if isinstance(path, Path) and suffix in (".json", ".yaml", ".yml", ".toml"):
        return _from_document(path, suffix, encoding)
    known = (*_FIRST, *_SECOND, *_VALUE)
    grid = parse_grid(read_bytes(path, limits.DOCUMENT_BYTES), str(path), encoding, sheet, known)
    if grid.cells.size > _MOST_CELLS or grid.cells.shape[1] > 3 * MOST_ITEMS:
        raise InputError(f"{path} is too large for a comparison of at most {MOST_ITEMS} items")
    table = _pair_table(grid)
    log_notes(grid.source, (table or grid).notes)
    try:
        items, sheets = _from_pairs(table) if table else _from_matrix(grid)
        if len(items) > MOST_ITEMS:
            raise InputError(f"a comparison has at most {MOST_ITEMS} items, not {len(items)}")
        if not items:
            return {"pairwise": _unnamed(sheets[0])}
        if len(sheets) == 1:
            return {"items": items, "pairwise": sheets[0].matrix(items)}
        return {"items": items, "judges": _by_judge(sheets, items)}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_document(path: Path, suffix: str, encoding: str | None) -> dict[str, Any]:
    if suffix == ".toml":
        document = read_document(path)
    else:
        text = read_text(path, encoding, limits.DOCUMENT_BYTES)
        document = (parse_json if suffix == ".json" else parse_value)(text, str(path))
    if isinstance(document, list):
        return {"pairwise": document}
    if not isinstance(document, dict) or not {"pairwise", "judges"} & set(document):
        raise InputError(f"{path} must hold a list of rows, or the field 'pairwise' or 'judges'")
    return {key: document[key] for key in ("items", "pairwise", "judges") if key in document}


def _unnamed(sheet: _Sheet) -> Matrix:
    size = 1 + max(max(at) for at in sheet.cells)
    return sheet.matrix([str(item + 1) for item in range(size)])


def _by_judge(sheets: list[_Sheet], items: list[str]) -> dict[str, Matrix]:
    names = [sheet.judge for sheet in sheets]
    if len(set(names) - {""}) < len(names):
        names = [f"judge {number + 1}" for number in range(len(sheets))]
    matrices = {}
    for name, sheet in zip(names, sheets, strict=True):
        try:
            matrices[name] = sheet.matrix(items)
        except InputError as error:
            start = next(iter(sheet.places.values()), "an empty row")
            raise InputError(f"{name}, whose judgments start at {start}: {error}") from None
    return matrices


def _key(name: str) -> str:
    """Case and spacing do not tell items apart, but the + of 4G+ does."""
    return "".join(name.casefold().split())


def _pair_table(grid: Grid) -> Table | None:
    for row in grid.cells[:_TITLE_ROWS].tolist():
        headings = set(map(fold, row))
        if all(headings.intersection(names) for names in (_FIRST, _SECOND, _VALUE)):
            return find_header(grid, (*_FIRST, *_SECOND, *_VALUE))
    return None


def _from_pairs(table: Table) -> tuple[list[str], list[_Sheet]]:
    columns = [table.find(names) for names in (_FIRST, _SECOND, _VALUE, _JUDGE)]
    blank = [""] * len(table)
    texts = [blank if column is None else table.texts(column) for column in columns]
    items: dict[str, tuple[int, str]] = {}
    sheets: dict[str, _Sheet] = {}
    for number, first, second, value, judge in zip(table.row_numbers, *texts, strict=True):
        if not first or not second:
            raise InputError(f"row {number} must name both of the items that it compares")
        row, column = (items.setdefault(_key(n), (len(items), n))[0] for n in (first, second))
        sheet = sheets.setdefault(_key(judge), _Sheet(judge))
        if sheet.cells.setdefault((row, column), value) != value:
            raise InputError(
                f"row {number} compares {first!r} with {second!r} again, after "
                f"{sheet.places[row, column]}; keep one, or add a column named judge"
            )
        sheet.places[row, column] = f"row {number}"
    return [name for _, name in items.values()], list(sheets.values())


def _from_matrix(grid: Grid) -> tuple[list[str], list[_Sheet]]:
    rows: Rows = list(zip(grid.row_numbers.tolist(), grid.cells.tolist(), strict=True))
    corner = _find_corner(rows)
    return _labelled(rows, *corner) if corner else _half_labelled(rows)


def _find_corner(rows: Rows) -> tuple[int, int] | None:
    """The cell that has the same names beside it as below it."""
    best, corner = 1, None
    for top, (_, header) in enumerate(rows[:_TITLE_ROWS]):
        keys = list(map(_key, header))
        for left in range(len(header)):
            below = {_key(row[left]) for _, row in rows[top + 1 : top + 2 * MOST_ITEMS]}
            # One name on both sides marks the corner, but one figure may be chance.
            shared = sum(1 + (judgment(key) is None) for key in below.intersection(keys) - {""})
            if shared > best and judgment(header[left]) is None and keys[left] not in below - {""}:
                best, corner = shared, (top, left)
    return corner


def _labelled(rows: Rows, top: int, left: int) -> tuple[list[str], list[_Sheet]]:
    header = rows[top][1]
    labels = {_key(row[left]) for _, row in rows[top + 1 :]}
    columns = [column for column in range(len(header)) if _heads_an_item(rows, top, left, column)]
    if len(columns) < 2:
        raise InputError(f"row {rows[top][0]} must name at least two items to compare")
    items = [header[column] for column in columns]
    first = rows[top + 1][1][left]
    if first and _key(first) not in map(_key, items) and _key(items[-1]) not in labels:
        items.insert(0, first)  # An upper triangle needs no first column and no last row.
    index = {_key(item): place for place, item in enumerate(items)}
    if len(index) < len(items):
        raise InputError(f"row {rows[top][0]} names an item twice; give each its own name")

    sheets: list[_Sheet] = []
    seen = set(index.values())
    title = " ".join(filter(None, rows[top - 1][1])) if top else header[left]
    for number, row in rows[top + 1 :]:
        label, filled = row[left], [row[column] for column in columns if row[column]]
        if _key(label) not in index:
            if sorted(map(_key, filled)) == sorted(_key(header[column]) for column in columns):
                header, title, seen = row, title or label, set(index.values())
            elif not filled:
                title = " ".join(filter(None, row))
            elif fold(label) not in _WORKINGS and (label or any(map(judgment, filled))):
                hint = suggest(label, items)
                raise InputError(f"row {number}: no column is headed {label!r:.60}: {hint}")
            continue
        if index[_key(label)] in seen:
            beside = row[left - 1] if left and judgment(row[left - 1]) is None else ""
            sheets.append(_Sheet(beside or title))
            title, seen = "", set()
        seen.add(index[_key(label)])
        _refuse_strays(number, row, header, left)
        for column in columns:
            at = index[_key(label)], index[_key(header[column])]
            sheets[-1].cells[at] = row[column]
            sheets[-1].places[at] = f"row {number}, column {column + 1}"
    return items, sheets


def _heads_an_item(rows: Rows, top: int, left: int, column: int) -> bool:
    """Whether a column holds judgments, rather than row numbers, remarks or workings."""
    heading, body = rows[top][1][column], [row for _, row in rows[top + 1 :]]
    if not heading or column == left:
        return False
    own = [row[column] for row in body if _key(row[left]) == _key(heading)]
    if fold(heading) in _WORKINGS:  # though a criterion may be called "weight"
        return bool(own) and (is_empty(own[0]) or judgment(own[0]) == 1)
    has_figures = any(judgment(row[column]) is not None for row in body)
    return bool(own) or (column > left and has_figures)


def _refuse_strays(number: int, row: list[str], header: list[str], left: int) -> None:
    for column in range(left + 1, len(row)):
        if judgment(row[column]) is not None and not header[column]:
            raise InputError(
                f"row {number}, column {column + 1}: {row[column]!r} is under no heading; "
                "remove it, or put quotes round numbers that have a decimal comma"
            )


def _half_labelled(rows: Rows) -> tuple[list[str], list[_Sheet]]:
    """A matrix with names along one side, or none."""
    figures = [at for at, (_, row) in enumerate(rows) if any(judgment(c) is not None for c in row)]
    if not figures:
        raise InputError("there are no judgments; write a square of numbers or fractions")
    body = rows[figures[0] : figures[-1] + 1]
    header = rows[figures[0] - 1][1] if figures[0] else []
    filled = [c for c in range(len(body[0][1])) if any(row[c] for _, row in body)]
    left, items = filled[0], []
    if all(row[left] and judgment(row[left]) is None for _, row in body):
        left, items = left + 1, [row[left] for _, row in body]
        across = [name for name in header[left:] if name]
        if len(across) > 1 and list(map(_key, across)) != list(map(_key, items)):
            raise InputError(
                f"the columns ({', '.join(across[:8])}) and the rows ({', '.join(items[:8])}) "
                "name different items; a pairwise matrix has the same names on both sides"
            )
    elif sum(map(bool, header)) > 1:
        items = [name for name in header if name]
        left = header.index(items[0])
    elif not body[0][1][0] and len(body) > 1 and not body[1][1][left]:
        left = max(left - (judgment(body[0][1][left]) != 1), 0)

    written = [
        [(f"row {n}, column {c + 1}", row[c]) for c in range(left, len(row))] for n, row in body
    ]
    if not any(row[0][1] == "" for row in written):
        written = [
            [cell for cell in row if cell[1]] if _ends_early(row) else row for row in written
        ]
    cells, _ = cells_of_rows([[text for _, text in row] for row in written], len(items) or None)
    places = [place for row in written for place, _ in row]
    return items, [_Sheet("", cells, dict(zip(cells, places, strict=True)))]


def _ends_early(row: list[tuple[str, str]]) -> bool:
    """Whether a row's empty cells are all at its end."""
    filled = [bool(text) for _, text in row]
    return filled == sorted(filled, reverse=True)
