"""The order of a table's rows, which is the same however many zones made them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.protocols.rows import COUNT, Layout, Rows, offsets, row_count, take

Ints = NDArray[np.int64]
_SHORTEST_RUNS_TO_SLICE = 100


def place_of(layout: Layout) -> str:
    """The column that decides a row's zone."""
    return layout.columns[0].name


class Ordering(NamedTuple):
    """By round, then by agent, then by place. Rows that are alike in those come from one zone."""

    place: str
    ranks: Ints | None = None
    """Each agent's position in its market; None if the agent does not count."""

    def keys(self, parts: Sequence[Rows]) -> Ints:
        """For the rows of all the parts, end to end."""
        keys = np.concatenate([rows[self.place] for rows in parts], dtype=np.int64)
        span = keys.max(initial=0) + 1
        if self.ranks is not None:
            keys += span * self.ranks.take(np.concatenate([rows["agent"] for rows in parts]))
            span *= len(self.ranks)
        if "round" in parts[0] and len(keys):
            rounds = np.concatenate([rows["round"] for rows in parts])
            keys += span * (rounds - rounds.min())
        return keys

    def merged(self, parts: Sequence[Rows]) -> Rows:
        parts = [rows for rows in parts if row_count(rows)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        order = self.keys(parts).argsort(kind="stable")
        rows = {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}
        return _reordered(rows, order)


def _reordered(rows: Rows, order: Ints) -> Rows:
    """As `take`. Zones are mostly stretches of the map, so rows move in long runs."""
    breaks = np.flatnonzero(order[1:] - order[:-1] != 1) + 1
    if not len(breaks):
        return rows
    if len(breaks) * _SHORTEST_RUNS_TO_SLICE > len(order):
        return take(rows, order)
    edges = pairwise([0, *breaks.tolist(), len(order)])
    runs = np.array([(order[first], order[end - 1] + 1) for first, end in edges])
    moved = {}
    for name, array in rows.items():
        cuts = offsets(rows[name + COUNT])[runs] if name + COUNT in rows else runs
        moved[name] = np.concatenate([array[first:end] for first, end in cuts.tolist()])
    return moved
