"""Base-station sites, from a table or a map."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress

import numpy as np

from bandmarket.common.arrays import Array, Bools, Floats
from bandmarket.common.errors import InputError, suggest
from bandmarket.readers.given_tables import File
from bandmarket.readers.names import name_key, tidy
from bandmarket.readers.notes import Caution, counted, listed, loss
from bandmarket.readers.operators import (
    OPERATOR_HEADINGS,
    operator_column,
    row_operators,
    unplaced_operators,
    with_a_row_for_each_operator,
)
from bandmarket.readers.options import SiteOptions
from bandmarket.readers.positions import NAME_HEADINGS, Located, read_positions
from bandmarket.readers.strays import FAR_KM, strays
from bandmarket.readers.tables import Table, fold
from bandmarket.readers.technologies import TECHNOLOGY_HEADINGS, find_technologies

__all__ = ["SiteOptions", "Sites", "read_sites"]

_LONGEST_NAME = 150
_OTHER_OPERATORS = "of other operators"
_NO_TECHNOLOGY = "that state no technology"


@dataclass(frozen=True)
class Sites:
    """One entry for each operator at each position, in the order of the file."""

    lon: Floats
    lat: Floats
    """WGS 84 degrees."""
    operator: Array
    name: Array
    """No two are the same."""
    rows: int
    """How many rows were read, before any were merged or left out."""
    columns: dict[str, str]
    """The headings used, by what they were used for."""
    notes: tuple[str, ...]
    """What was guessed, merged or left out."""

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def operators(self) -> list[str]:
        return sorted(set(self.operator.tolist()))

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        """West, south, east, north. West is the greater if the sites span the 180° line."""
        lon = np.unique(self.lon)
        gaps = np.diff(lon, prepend=lon[-1] - 360)
        west = int(gaps.argmax()) if gaps.max() > 180 else 0
        return float(lon[west]), float(self.lat.min()), float(lon[west - 1]), float(self.lat.max())


def read_sites(path: File, options: SiteOptions | None = None, radio: str | None = None) -> Sites:
    """With `radio`, a note says how many of the sites the file shows to have that technology."""
    options = options or SiteOptions()
    located = read_positions(path, options, OPERATOR_HEADINGS + TECHNOLOGY_HEADINGS)
    rows, column = located.rows, operator_column(located.table, options.operator_column)
    if column is not None:
        located = with_a_row_for_each_operator(located, column)
    table, columns, notes = located.table, located.columns, located.notes
    operators = row_operators(table, column, columns, notes)
    if column is not None and (lost := unplaced_operators(table, located.unplaced, column)):
        notes.append(Caution(f"left out every row of {listed(lost)}, for want of a position"))
    wanted = np.flatnonzero(_wanted_rows(located, operators, options))
    firsts: dict[tuple[str, float, float], int] = {}
    # To a centimetre, so that the last digit of a conversion does not make a second site.
    lon, lat = located.lon.round(7).tolist(), located.lat.round(7).tolist()
    for row in wanted.tolist():
        firsts.setdefault((operators[row], lon[row], lat[row]), row)
    kept = np.array(list(firsts.values()))
    if len(merged := np.setdiff1d(wanted, kept)):
        note = f"merged {counted(len(merged), 'row')} into others of the same operator and position"
        notes.append(loss(f"{note}: {table.list_rows(merged)}", len(merged), len(wanted)))
    if len(far := kept[strays(located.lon[kept], located.lat[kept])]):
        notes.append(
            Caution(
                f"kept {counted(len(far), 'site')} over {FAR_KM} km from the rest: "
                f"{table.list_rows(far)}; correct the positions, or leave them out with --bbox"
            )
        )
    if radio is not None and not options.technologies:
        notes += _technology_notes(table.keep(wanted), radio, options)
    names = row_names(table.keep(kept), options.name_column, "site", columns)
    return Sites(
        lon=located.lon[kept],
        lat=located.lat[kept],
        operator=np.array([operators[row] for row in kept], dtype=table.cells.dtype),
        name=np.array(unique_names(names), dtype=table.cells.dtype),
        rows=rows,
        columns=columns,
        notes=tuple(notes),
    )


def _technology_notes(table: Table, radio: str, options: SiteOptions) -> list[str]:
    try:
        count = int(find_technologies(table, (radio,), options.technology_column).wanted.sum())
    except InputError:
        return []
    note = (
        f"used all sites, though the file shows {radio.upper()} in only {count:,} of "
        f"{len(table):,} rows; --technology {radio.upper()} keeps just those, but the "
        "held spectrum and the market shares then follow them too"
    )
    return [note] if count < len(table) else []


def row_names(table: Table, heading: str | None, noun: str, columns: dict[str, str]) -> list[str]:
    # Names decide nothing, so of two columns that would do, the first is as good as the other.
    headings = list(map(fold, table.header))
    usual = (headings.index(name) for name in NAME_HEADINGS if name in headings)
    column = next(usual, None) if heading is None else table.named(heading)
    if column is not None:
        columns["name"] = table.label(column)
    texts = [""] * len(table) if column is None else table.texts(column)
    return [
        tidy(text)[:_LONGEST_NAME].strip() or f"{noun}-{at}"
        for at, text in enumerate(texts, start=1)
    ]


def unique_names(names: list[str]) -> list[str]:
    """The names, with a number after each repeat."""
    taken, seen, unique = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        if seen[name] == 1:
            unique.append(name)
            continue
        while (numbered := f"{name}-{seen[name]}") in taken:
            seen[name] += 1
        taken.add(numbered)
        unique.append(numbered)
    return unique


def _wanted_rows(located: Located, operators: list[str], options: SiteOptions) -> Bools:
    table = located.table
    filters = {}
    if options.operators:
        filters[_OTHER_OPERATORS] = _of_operators(table, operators, options.operators)
    if options.bbox is not None:
        west, south, east, north = options.bbox
        lon, lat = located.lon, located.lat
        along = (lon >= west) & (lon <= east) if west <= east else (lon >= west) | (lon <= east)
        filters["outside the bounding box"] = along & (lat >= south) & (lat <= north)
    if options.technologies:
        found = find_technologies(table, options.technologies, options.technology_column)
        located.columns["technology"] = ", ".join(map(table.label, found.columns))
        filters[_NO_TECHNOLOGY] = ~found.unstated
        filters["of other technologies"] = found.wanted
    wanted = np.ones(len(table), dtype=bool)
    for reason, passes in filters.items():
        if not (wanted & passes).any():
            span = located.lon.min(), located.lat.min(), located.lon.max(), located.lat.max()
            raise InputError(
                f"{table.source}: no site is left without those {reason}; the file's own box "
                f"(west, south, east, north) is {','.join(f'{edge:.4f}' for edge in span)}"
            )
        if count := int((dropped := wanted & ~passes).sum()):
            note = f"left out {counted(count, 'row')} {reason}: {table.list_rows(dropped)}"
            # The other rows are the ones that the user asked to be rid of.
            unasked = reason == _NO_TECHNOLOGY
            located.notes.append(loss(note, count, int(wanted.sum())) if unasked else note)
        gone = set(compress(operators, dropped)) - set(compress(operators, wanted & passes))
        if gone:
            note = f"no site of {listed(sorted(gone))} is left without those {reason}"
            located.notes.append(note if reason == _OTHER_OPERATORS else Caution(note))
        wanted &= passes
    return wanted


def _of_operators(table: Table, operators: list[str], wanted: tuple[str, ...]) -> Bools:
    known = sorted(set(operators))
    chosen = set()
    for name in wanted:
        same = [operator for operator in known if name_key(operator) == name_key(name)]
        alike = same or [operator for operator in known if fold(operator) == fold(name)]
        if not alike:
            raise InputError(f"{table.source} has no operator {name!r}: {suggest(name, known)}")
        chosen.update(alike)
    return np.array([operator in chosen for operator in operators])
