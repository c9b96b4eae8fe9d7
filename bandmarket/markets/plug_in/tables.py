"""The tables that a user's market hands over, checked and copied into their layouts' types."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.common.arrays import Array, read_only
from bandmarket.common.errors import BandmarketError, suggest
from bandmarket.protocols.rows import COUNT, INT32, Column, Layout, Rows, Tables


class FormError(BandmarketError):
    """An answer that does not have the form that the interface asks for."""


def shielded(tables: Mapping[str, Rows]) -> Tables:
    """For a user's code to read. What is stored must stay as it was."""
    return {
        name: {column: read_only(array.view()) for column, array in rows.items()}
        for name, rows in tables.items()
    }


def tidy_tables(
    given: Any,
    layouts: Sequence[Layout],
    labels: Mapping[str, Sequence[str]] | None,
    added: Sequence[str] = (),
) -> Tables:
    """`added` are whole-number columns beside the layouts' own, such as `agent`.

    Without `labels`, the values are left for the broker to judge.
    """
    known = {layout.name: layout for layout in layouts}
    if not isinstance(given, Mapping):
        raise FormError(
            f"it must give tables by name, such as {{NAME: {{COLUMN: values}}}}, not {given!r:.60}"
        )
    for name in given:
        if name not in known:
            raise FormError(f"it cannot give a table {name!r:.80}: {suggest(str(name), known)}")
    more = [Column(name, INT32) for name in added]
    tables = {}
    for name, rows in given.items():
        try:
            tables[name] = tidy_rows(rows, [*more, *known[name].columns], labels)
        except FormError as error:
            raise FormError(f"in the table {name}, {error}") from None
    return tables


def tidy_rows(
    given: Any, columns: Sequence[Column], labels: Mapping[str, Sequence[str]] | None
) -> Rows:
    """A single number stands for every row, or for one row if all columns are such."""
    if not isinstance(given, Mapping):
        raise FormError(f"the values must be given by column, not as {given!r:.60}")
    names = [column.name for column in columns]
    allowed = {*names, *(column.name + COUNT for column in columns if column.is_list)}
    if unknown := [key for key in given if key not in allowed]:
        raise FormError(f"there is no column {unknown[0]!r:.80}: {suggest(str(unknown[0]), names)}")
    if missing := [name for name in names if name not in given]:
        raise FormError(f"the column {missing[0]} is missing")
    by_row, entries = {}, {}
    for column in columns:
        if column.is_list:
            by_row[column.name + COUNT], entries[column.name] = _lists(given, column, labels)
        else:
            by_row[column.name] = _numbers(given[column.name], column, labels)
    lengths = {name: len(values) for name, values in by_row.items() if values.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise FormError(f"the columns must have one number of rows, but {found}")
    rows = max(lengths.values(), default=1)
    return {name: v if v.ndim else np.full(rows, v) for name, v in by_row.items()} | entries


def _lists(
    given: Mapping[str, Any], column: Column, labels: Mapping[str, Sequence[str]] | None
) -> tuple[Array, Array]:
    values, counts = given[column.name], given.get(column.name + COUNT)
    if counts is None:
        try:
            values, counts = [v for row in values for v in row], [len(row) for row in values]
        except TypeError:
            raise FormError(f"{column.name} must have a list for each row") from None
    counts = _numbers(counts, Column(column.name + COUNT, INT32), None)
    values = np.atleast_1d(_numbers(values, column, labels))
    if not counts.ndim:
        counts = np.full(len(values) // counts if counts > 0 else 1, counts)
    if (counts < 0).any() or counts.sum() != len(values):
        raise FormError(f"{column.name + COUNT} must add up to the length of {column.name}")
    return counts, values


def _numbers(given: Any, column: Column, labels: Mapping[str, Sequence[str]] | None) -> Array:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or values.ndim > 1:
        raise FormError(f"{column.name} must be a number or a flat list of them, not {given!r:.60}")
    # 5.0 is far more often five units than five millionths.
    if column.name.endswith("_micro") and values.dtype.kind == "f" and values.any():
        raise FormError(f"{column.name} must be whole millionths; `to_micro` turns money into them")
    with np.errstate(invalid="ignore", over="ignore"):
        typed = values.astype(column.dtype)
    if typed.dtype.kind != "f" and (changed := typed != values).any():
        raise FormError(
            f"{column.name} is of type {column.dtype}, which {values[changed][0]} is not"
        )
    if column.name.endswith("_micro") and np.abs(typed.astype(float)).sum() > 2**62:
        raise FormError(f"{column.name} is more than can be counted exactly; use a larger unit")
    if labels is None:
        return typed
    if not np.isfinite(typed).all():
        raise FormError(f"{column.name} must be finite, not {typed[~np.isfinite(typed)][0]}")
    if column.labels and (unknown := (typed < 0) | (typed >= len(labels[column.labels]))).any():
        raise FormError(f"{column.name} has {typed[unknown][0]}, which is no {column.labels}")
    return typed
