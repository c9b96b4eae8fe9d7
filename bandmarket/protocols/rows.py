"""Rows of numbers held by column: the form of every message and of every stored table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = dict[str, NDArray[Any]]
"""An array per column. A list column `x` is two: `x_count` per row, and `x`, end to end."""

Tables = dict[str, Rows]
"""Rows by the name of their layout."""

INT16, INT32, INT64, FLOAT, FLAG, TEXT = map(np.dtype, ("<i2", "<i4", "<i8", "<f8", "?", "O"))
COUNT = "_count"


@dataclass(frozen=True)
class Column:
    """One column of a table."""

    name: str
    """A name that ends in `_micro` says that the column counts millionths of money."""
    dtype: Any
    """`int`, `float`, `bool`, or a numpy type of number."""
    about: str = ""
    """What it holds."""
    is_list: bool = False
    """Whether a row holds a list. Then `NAME_count` has the lengths, and `NAME` the entries."""
    labels: str | None = None
    """`island`, `agent` or a key of the market's `labels`, if the numbers stand for such names."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", np.dtype(self.dtype))


@dataclass(frozen=True)
class Layout:
    """One kind of message or table. The broker adds `agent` to its rows, and the store `round`."""

    name: str
    """The table's name, which no other market of the scenario may use."""
    about: str
    """What a row is."""
    columns: Sequence[Column]
    """Its columns."""
    key: tuple[str, ...] | None = None
    """For orders: labelled columns in which no two rows of one agent may be alike. With `()`, an
    agent has one row at most."""
    by_agent: bool = True
    """Whether rows have an `agent`. Those of a board never do."""

    @cached_property
    def arrays(self) -> dict[str, np.dtype[Any]]:
        """The arrays that hold the columns. The first has one entry per row."""
        arrays: dict[str, np.dtype[Any]] = {}
        for column in self.columns:
            if column.is_list:
                arrays[column.name + COUNT] = INT32
            arrays[column.name] = column.dtype
        return arrays

    @cached_property
    def lists(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.is_list)

    def empty(self) -> Rows:
        return dict(self._no_rows)

    @cached_property
    def _no_rows(self) -> Rows:
        rows = {name: np.empty(0, dtype) for name, dtype in self.arrays.items()}
        return {"agent": np.empty(0, INT32), **rows} if self.by_agent else rows

    def from_tuples(self, tuples: Sequence[tuple[Any, ...]]) -> Rows:
        """For the few rows that are made one at a time. `agent`, if there is one, comes first."""
        empty = self.empty()
        if not tuples:
            return empty
        columns = zip(empty.items(), zip(*tuples, strict=True), strict=True)
        return {name: np.array(values, like.dtype) for (name, like), values in columns}


@dataclass(frozen=True)
class Vocabulary:
    """Everything that is said in one market. Each layout is also a table of the results."""

    orders: Sequence[Layout]
    """From an agent to the broker."""
    awards: Sequence[Layout]
    """From the broker to the agent concerned. The digest covers them."""
    records: Sequence[Layout]
    """From an agent to the results. The broker never sees them."""
    boards: Sequence[Layout] = ()
    """From the broker to everyone."""

    @property
    def layouts(self) -> tuple[Layout, ...]:
        return (*self.orders, *self.awards, *self.records, *self.boards)


def row_count(rows: Rows) -> int:
    name = next(iter(rows))
    return len(rows.get(name + COUNT, rows[name]))


def offsets(counts: NDArray[Any]) -> NDArray[np.int64]:
    """Where each list starts, and at last where the final one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


def row_of_entry(counts: NDArray[Any]) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(counts)), counts)


def place_in_list(counts: NDArray[Any]) -> NDArray[np.int64]:
    starts = offsets(counts)
    return np.arange(starts[-1]) - np.repeat(starts[:-1], counts)


def take(rows: Rows, chosen: NDArray[Any]) -> Rows:
    """The rows picked by a mask or by positions, with their lists."""
    taken = {}
    for name, array in rows.items():
        if (counts := rows.get(name + COUNT)) is None:
            taken[name] = array[chosen]
        else:
            kept = counts[chosen]
            moves = np.repeat(offsets(counts)[:-1][chosen] - offsets(kept)[:-1], kept)
            taken[name] = array[moves + np.arange(len(moves))]
    return taken


def split(rows: Rows, edges: NDArray[Any]) -> list[Rows]:
    """Views of the rows between each pair of neighbouring `edges`."""
    parts: list[Rows] = [{} for _ in edges[1:]]
    for name, array in rows.items():
        counts = rows.get(name + COUNT)
        cuts = (edges if counts is None else offsets(counts)[edges]).tolist()
        for part, start, end in zip(parts, cuts, cuts[1:], strict=False):
            part[name] = array[start:end]
    return parts
