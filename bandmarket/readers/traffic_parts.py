"""Readings that a file splits over several rows, such as one for each caller's country."""

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.readers.notes import Caution, counted
from bandmarket.readers.tables import Table

_CLOCK_CHANGE_SHARE = 0.05
"""Of a file's times, those that come twice when clocks go back are fewer than this."""


def summed_parts(
    table: Table,
    series: Ints,
    time_columns: list[int],
    value_column: int,
    values: Floats,
    notes: list[str],
) -> Floats:
    """Each sum in the first row of its series and time, and NaN in the others.

    The values stay as they are unless another column tells those rows apart.
    """
    moments = _codes(table, time_columns)
    _, firsts, groups = np.unique(
        series * len(table) + moments, return_index=True, return_inverse=True
    )
    if len(firsts) == len(table):
        return values
    # A row that is there twice is a repeat, whereas two parts may well be equal.
    rows = np.unique(_codes(table, list(range(len(table.header)))), return_index=True)[1]
    is_split = np.bincount(groups[rows]) > 1
    if len(np.unique(moments[firsts[is_split]])) <= max(1, _CLOCK_CHANGE_SHARE * moments.max()):
        return values
    for column in range(len(table.header)):
        parts = _codes(table, [column])[rows]
        # A kind of part comes again and again, unlike a row's number or another reading.
        if column == value_column or 2 * len(np.unique(parts)) > len(rows):
            continue
        if len(np.unique(groups[rows] * len(table) + parts)) == len(rows):
            merged = np.setdiff1d(rows, firsts)
            note = f"summed the rows of one series and time, which differ in {table.label(column)}"
            notes.append(Caution(f"{note}: {table.list_rows(merged)}"))
            if repeats := len(table) - len(rows):
                repeated = table.list_rows(np.setdiff1d(np.arange(len(table)), rows))
                notes.append(Caution(f"left out {counted(repeats, 'repeated row')}: {repeated}"))
            known = rows[~np.isnan(values[rows])]
            sums = np.bincount(groups[known], values[known], minlength=len(firsts))
            summed = np.full(len(table), np.nan)
            summed[firsts] = np.where(np.isin(np.arange(len(firsts)), groups[known]), sums, np.nan)
            return summed
    return values


def _codes(table: Table, columns: list[int]) -> Ints:
    """A number from 0 for each row, the same where these columns are."""
    codes = np.zeros(len(table), dtype=np.int64)
    for column in columns:
        seen: dict[str, int] = {}
        own = np.array([seen.setdefault(text, len(seen)) for text in table.texts(column)])
        codes = np.unique(codes * len(seen) + own, return_inverse=True)[1]
    return codes
