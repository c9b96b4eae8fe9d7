"""Who conflicts with whom: a DIMACS graph, a table of pairs, or a table of positions."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.archives import read_content
from bandmarket.readers.formats import Format
from bandmarket.readers.given_tables import File
from bandmarket.readers.grids import Grid
from bandmarket.readers.numbers import is_gap
from bandmarket.readers.tables import Table, content_grid, find_header, fold
from bandmarket.readers.text import decode, log_notes

MOST_USERS = 100_000
MOST_CONFLICTS = 2_000_000

_ENDS = [
    *(("source", "target"), ("from", "to"), ("first", "second"), ("src", "dst"), ("u", "v")),
    *(("user", "rival"), ("user", "neighbour"), ("user", "neighbor"), ("user", "conflictswith")),
    *(
        (noun + one, noun + other)
        for noun in ("user", "node", "vertex", "station", "site", "cell", "id")
        for one, other in ("12", "ab", "ij")
    ),
]
_HEADINGS = {heading for ends in _ENDS for heading in ends}
_NAME, _X, _Y = ("user", "name", "id", "node"), ("x", "easting"), ("y", "northing")
_DIMACS_LINE = re.compile(r"(?im)^[ \t]*(?:p[ \t]+(?:edges?|col)\b|e[ \t]+[0-9]+[ \t]+[0-9])")
# networkx writes them after each edge, as Python prints a dictionary.
_EDGE_ATTRIBUTES = re.compile(rb"(?m)[ \t,;]\{'[^{}\n]*\}(?=\r?$)")
_TITLE_ROWS = 50


@dataclass(frozen=True)
class ConflictList:
    users: list[str]
    pairs: list[tuple[str, str]]


def read_conflicts(
    path: File, encoding: str | None = None, sheet: str | None = None
) -> ConflictList:
    """Each pair once, however often and whichever way round the file lists it."""
    content = read_content(path, sheet)
    data, source = content.data, content.source
    if data.count(b"\n") > 2 * MOST_CONFLICTS + MOST_USERS:
        raise InputError(f"{source} lists more than the limit of {MOST_CONFLICTS:,} conflicts")
    if content.format is Format.TEXT:
        text, _ = decode(data, source, encoding)
        if _is_dimacs(path, text):
            return _from_dimacs(text, source)
        content = replace(content, data=_EDGE_ATTRIBUTES.sub(b"", data))
    return _from_pairs(content_grid(content, encoding, _HEADINGS))


def _is_dimacs(path: File, text: str) -> bool:
    return ".col" in map(str.lower, Path(path.name).suffixes[-2:]) or bool(
        _DIMACS_LINE.search(text)
    )


def _from_dimacs(text: str, source: str) -> ConflictList:
    users, declared, listed = None, 0, 0
    pairs: dict[tuple[int, int], None] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.lower().split()
        # Lines of n give vertices weights, which mean nothing here.
        if not words or words[0][0] in "c#%" or words[0] == "n":
            continue
        figures = words[2:4] if words[0] == "p" else words[1:3]
        if words[0] not in ("p", "e") or not re.fullmatch(
            "[0-9]{1,12} [0-9]{1,12}", " ".join(figures)
        ):
            raise InputError(
                f"{source}, line {number}: {line.strip()!r:.60} is not DIMACS; write "
                "'p edge VERTICES EDGES' once, then 'e ONE OTHER' for each conflict"
            )
        one, other = map(int, figures)
        if words[0] == "p":
            if users is not None or not 1 <= one <= MOST_USERS:
                raise InputError(
                    f"{source}, line {number}: give one 'p' line, of 1 to {MOST_USERS:,} vertices"
                )
            users, declared = one, other
        elif users is None:
            raise InputError(f"{source}, line {number}: put 'p edge VERTICES EDGES' above this")
        elif not (1 <= one <= users and 1 <= other <= users):
            raise InputError(f"{source}, line {number}: vertices run from 1 to {users}")
        else:
            listed += 1
            pairs[min(one, other), max(one, other)] = None
    if users is None:
        raise InputError(f"{source} has no line 'p edge VERTICES EDGES', so it is not DIMACS")
    # Published files count each edge once or twice, whichever way they list it.
    if listed < declared != 2 * len(pairs):
        raise InputError(
            f"{source} declares {declared:,} edges but lists {listed:,}; it may be cut short, "
            "so fetch it again or correct its 'p' line"
        )
    return ConflictList(
        [str(user + 1) for user in range(users)],
        [(str(one), str(other)) for one, other in pairs if one != other],
    )


def _from_pairs(grid: Grid) -> ConflictList:
    table, columns = _headed_pairs(grid) or _bare_pairs(grid)
    ends = [table.texts(column) for column in columns]
    spelling = {text: _user_name(text) for text in {*ends[0], *ends[1]}}
    numbered = 2 * sum(map(str.isdecimal, spelling.values())) > len(spelling)
    users: dict[str, None] = {}
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for row, texts in enumerate(zip(*ends, strict=True)):
        one, other = spelling[texts[0]], spelling[texts[1]]
        for column, name in zip(columns, (one, other), strict=True):
            if not name or (numbered and (is_gap(name) or name[0] == "#")):
                raise table.fault(row, column, "is no user; fill it in or remove the row")
        if one == other:
            raise table.fault(row, columns[1], "cannot conflict with itself; remove the row")
        users[one] = users[other] = None
        pairs.setdefault(frozenset((one, other)), (one, other))
    log_notes(table.source, [*table.notes, *_doubtful_names(list(users), numbered)])
    return ConflictList(list(users), list(pairs.values()))


def _user_name(text: str) -> str:
    """7 for the 7.0 or 7E+00 that a program made of it. A code such as 007 stays as it is."""
    plain = unicodedata.normalize("NFKC", text)
    if re.fullmatch(r"[0-9]{1,12}(\.0*|(\.[0-9]+)?[eE]\+[0-9]{1,2})", plain):
        return f"{float(plain):.15g}"
    return plain if plain.isdecimal() else text


def _doubtful_names(users: list[str], numbered: bool) -> Iterator[str]:
    by_folded: dict[str, str] = {}
    if twins := [u for u in users if by_folded.setdefault(u.casefold(), u) != u]:
        yield f"took {by_folded[twins[0].casefold()]!r} and {twins[0]!r} for different users"
    if numbered and (named := [user for user in users if not user.isdecimal()]):
        yield f"took {named[0]!r} for a user's name, though most users are numbers"


def _headed_pairs(grid: Grid) -> tuple[Table, list[int]] | None:
    for row in grid.cells[:_TITLE_ROWS].tolist():
        headings = set(map(fold, row))
        for ends in filter(headings.issuperset, _ENDS):
            # Users may well be called u and v, or node1 and node2. They then appear again.
            others = grid.cells[(grid.cells != np.array(row, grid.cells.dtype)).any(axis=1)]
            if any((others == cell).any() for cell in row if fold(cell) in ends):
                return None
            table = find_header(grid, ends)
            columns = [table.find([end]) for end in ends]
            if None not in columns:
                return table, [column for column in columns if column is not None]
    return None


def _bare_pairs(grid: Grid) -> tuple[Table, list[int]]:
    """Two columns of names, under a header that is unknown or under none."""
    filled = grid.cells != ""
    top = int(np.argmax(filled.sum(axis=1) > 1))
    # networkx writes each edge's attributes after it, as {} if there are none.
    columns = np.flatnonzero((filled & (grid.cells != "{}"))[top:].any(axis=0)).tolist()
    if len(columns) != 2:
        raise InputError(
            f"{grid.source} must have one conflicting pair of users in each row: "
            "keep two columns, or head the two 'source' and 'target'"
        )
    lone = [cell for cell in grid.cells[:top].ravel().tolist() if cell][:_TITLE_ROWS]
    if any(cell.isdecimal() or (grid.cells[top:] == cell).any() for cell in lone):
        top = 0  # That is no title, but a pair with one end missing.
    notes = list(grid.notes)
    if top:
        notes.append(f"left out the title above row {grid.row_numbers[top]}")
    first, rest = grid.cells[top, columns], grid.cells[top + 1 :, columns]
    if grid.has_header:
        top = 1
    elif len(rest) and np.strings.isdecimal(rest).all() and not np.strings.isdecimal(first).any():
        top += 1
    elif len(rest) and not any((rest == name).any() for name in first.tolist()):
        notes.append(
            f"read row {grid.row_numbers[top]} as a conflict between {first[0]!r} and "
            f"{first[1]!r}; if it is a header, change it to 'source' and 'target'"
        )
    header = ("",) * grid.cells.shape[1]
    cells, numbers = grid.cells[top:], grid.row_numbers[top:]
    return Table(grid.source, header, cells, numbers, grid.delimiter, tuple(notes)), columns


def read_user_positions(
    path: File, encoding: str | None = None, sheet: str | None = None
) -> dict[str, Sequence[float]]:
    """Each user's x and y as they stand; or else, from a file of sites, geocentric kilometres."""
    content, known = read_content(path, sheet), (*_NAME, *_X, *_Y)
    if content.format in (Format.TEXT, Format.WORKBOOK, Format.PARQUET):
        table = find_header(content_grid(content, encoding, known), known)
        x, y = table.find(_X), table.find(_Y)
        if x is not None and y is not None:
            return _on_a_plane(table, x, y)
        if x is not None or y is not None:
            raise InputError(f"{path} has only one of the columns x and y; fill in the other")

    from bandmarket.readers.sites import SiteOptions, read_sites

    sites = read_sites(path, SiteOptions(encoding=encoding, sheet=sheet))
    log_notes(str(path), sites.notes)
    return dict(zip(sites.name.tolist(), geocentric_km(sites.lon, sites.lat).tolist(), strict=True))


def _on_a_plane(table: Table, x: int, y: int) -> dict[str, Sequence[float]]:
    log_notes(table.source, table.notes)
    name = table.find(_NAME)
    names = [str(row + 1) for row in range(len(table))] if name is None else table.texts(name)
    points = np.column_stack([table.numbers(x), table.numbers(y)])
    for row, axis in np.argwhere(np.isnan(points))[:1]:
        raise table.fault(row, (x, y)[axis], "is no position; fill it in or remove the row")
    positions: dict[str, Sequence[float]] = {}
    for row, (user, (east, north)) in enumerate(zip(names, points.tolist(), strict=True)):
        if not user or positions.setdefault(user, (east, north)) != (east, north):
            raise table.fault(row, name or 0, "is blank or used above; give each user its own name")
    return positions
