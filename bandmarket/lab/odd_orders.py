"""Orders that no sound agent sends, made from those that one did."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.money import LARGEST_AMOUNT
from bandmarket.markets.plan import Plan
from bandmarket.protocols.rows import COUNT, Layout, Rows, row_count, take


def forbidden(plan: Plan, layout: Layout, rows: Rows) -> Iterator[Rows]:
    """Copies of the first row, each with a value that the broker refuses in any market."""
    first = take(rows, np.arange(min(row_count(rows), 1)))
    for column in layout.columns:
        wrong: list[float] = [-1] if column.dtype.kind in "if" else []
        if column.labels:
            wrong.append(len(plan.labels[column.labels]))
        elif column.dtype.kind == "f":
            wrong += [np.nan, np.inf, 2 * LARGEST_AMOUNT]
        for value in wrong * bool(len(first[column.name])):
            yield first | {column.name: np.full(len(first[column.name]), value, column.dtype)}


def unusual(plan: Plan, layout: Layout, rows: Rows, way: int, rng: np.random.Generator) -> Rows:
    """`rows`, changed in one of `WAYS`. The market must either object to them or cope."""
    if WAYS[way] == "sent twice":
        return joined([rows, rows])
    if WAYS[way] == "in reverse order":
        return take(rows, np.arange(row_count(rows))[::-1])
    changed = dict(rows)
    for column in layout.columns:
        values = rows[column.name]
        if WAYS[way] == "with empty lists" and column.is_list:
            changed[column.name + COUNT] = np.zeros_like(rows[column.name + COUNT])
            changed[column.name] = values[:0]
        elif WAYS[way] == "for other places" and column.labels:
            changed[column.name] = rng.integers(len(plan.labels[column.labels]), size=len(values))
        elif WAYS[way] == "of zeros" and not column.labels:
            changed[column.name] = np.zeros_like(values)
        elif WAYS[way] == "all alike" and not column.labels:
            changed[column.name] = np.ones_like(values)
        elif WAYS[way] == "a thousand times as large" and not column.labels:
            most = np.iinfo(column.dtype).max if column.dtype.kind in "iu" else np.inf
            changed[column.name] = np.minimum(1000.0 * values, most)
    return changed


WAYS = (
    "of zeros",
    "all alike",
    "a thousand times as large",
    "sent twice",
    "in reverse order",
    "with empty lists",
    "for other places",
)


def joined(parts: list[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
