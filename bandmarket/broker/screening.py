"""Refusing bad rows of an order, one by one, so that the good ones stand."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from bandmarket.broker.house import ClearingHouse, Objection
from bandmarket.common.arrays import Bools
from bandmarket.common.money import LARGEST_AMOUNT
from bandmarket.protocols.rows import COUNT, Column, Layout, Rows, row_of_entry, take

Labels = Mapping[str, Sequence[str]]
Rejection = tuple[int, str, str, str]
"""A row of the rejections table: agent, kind, place, reason."""


def screen(
    layout: Layout,
    rows: Rows,
    house: ClearingHouse | None,
    labels: Labels,
    rejections: list[Rejection],
) -> Rows:
    """The rows that stand. Each stage may rely on what the earlier ones have removed."""
    stages: tuple[Callable[[Rows], Iterable[Objection]], ...] = (
        lambda rows: _out_of_range(layout, rows, labels),
        lambda rows: house.objections(layout.name, rows) if house else (),
        lambda rows: _repeated(layout, rows, labels),
    )
    for stage in stages:
        if not len(rows["agent"]):
            break
        refused = None
        for faulty, reason in stage(rows):
            if not np.count_nonzero(faulty):  # quicker than `any` on short arrays
                continue
            for row in np.flatnonzero(faulty if refused is None else faulty & ~refused):
                place = _place_of(row, layout, rows, labels)
                rejections.append((rows["agent"][row], layout.name, place, reason))
            refused = faulty if refused is None else refused | faulty
        if refused is not None:
            rows = take(rows, ~refused)
    return rows


def rows_with(entries: Bools, rows: Rows, column: str) -> Bools:
    """From a mask over a column's entries to one over its rows, whether or not it holds lists."""
    if (counts := rows.get(column + COUNT)) is None:
        return entries
    marked = np.zeros(len(counts), bool)
    marked[row_of_entry(counts)[entries]] = True
    return marked


def rising(rows: Rows, column: str) -> Iterator[Objection]:
    """Lists in which an entry is above the one before."""
    values, counts = rows[column], rows[column + COUNT]
    rises = np.zeros(len(values) + 1, bool)
    np.greater(values[1:], values[:-1], out=rises[1:-1])
    rises[counts.cumsum()] = False  # where the next list starts
    if np.count_nonzero(rises):
        yield rows_with(rises[:-1], rows, column), f"{column} must not rise"


def _out_of_range(layout: Layout, rows: Rows, labels: Labels) -> Iterator[Objection]:
    for column in layout.columns:
        name, values = column.name, rows[column.name]
        largest = _largest(column, labels)
        # `argmin` finds a NaN first, and starts far sooner than `min`.
        if not len(values) or 0 <= values[values.argmin()] <= values[values.argmax()] <= largest:
            continue
        if column.labels:
            yield rows_with((values < 0) | (values > largest), rows, name), f"unknown {name}"
            continue
        yield rows_with(np.isnan(values), rows, name), f"{name} must be a number, not NaN"
        yield rows_with(values < 0, rows, name), f"{name} must not be negative"
        yield rows_with(values > largest, rows, name), f"{name} must be at most {largest:g}"


def _largest(column: Column, labels: Labels) -> float:
    return len(labels[column.labels]) - 1 if column.labels else LARGEST_AMOUNT


def _repeated(layout: Layout, rows: Rows, labels: Labels) -> Iterator[Objection]:
    if layout.key is None:
        return
    keys = rows["agent"].astype(np.int64)
    for column in layout.columns:
        if column.name in layout.key:
            keys = keys * len(labels[column.labels or ""]) + rows[column.name]
    if np.count_nonzero(
        keys[1:] <= keys[:-1]
    ):  # orders usually come sorted, and then cannot repeat
        again = np.ones(len(keys), bool)
        again[np.unique(keys, return_index=True)[1]] = False
        yield again, "repeated; the first one stands"


def _place_of(row: np.intp, layout: Layout, rows: Rows, labels: Labels) -> str:
    parts = []
    for column in layout.columns:
        if column.labels and not column.is_list:
            names, number = labels[column.labels], int(rows[column.name][row])
            parts.append(names[number] if 0 <= number < len(names) else f"#{number}")
    return ", ".join(parts)
