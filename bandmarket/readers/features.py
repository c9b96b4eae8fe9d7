"""Records with points, whatever their format, as a table with a row for each point."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.readers.grids import cell_text, check_size, gather
from bandmarket.readers.shapes import Spot
from bandmarket.readers.tables import Table

NO_POINT = Spot(np.nan, np.nan)


class Feature(NamedTuple):
    number: int
    """Its place in the file, from 1."""
    properties: dict[str, Any]
    points: Sequence[Spot]


@dataclass(frozen=True)
class Features:
    table: Table
    """The properties."""
    points: Floats
    """Each row's x, y and area, with NaN for what it lacks."""
    crs: str | None
    """The reference system that the file declares."""


def tabulate(
    features: Iterable[Feature], source: str, crs: str | None, notes: Iterable[str]
) -> Features:
    placed = [(feature, point) for feature in features for point in feature.points or [NO_POINT]]
    header = tuple(dict.fromkeys(key for feature, _ in placed for key in feature.properties))
    check_size(source, len(placed), len(header), len(placed) * len(header))
    # A first cell that is always filled keeps rows that have no properties.
    rows = (
        (feature.number, ["-", *(cell_text(feature.properties.get(key)) for key in header)])
        for feature, _ in placed
    )
    grid = gather(rows, source)
    headings = tuple(cell_text(heading).strip() for heading in header)
    cells = grid.cells[:, 1:]
    table = Table(source, headings, cells, grid.row_numbers, None, tuple(notes), "feature")
    return Features(table, np.array([point for _, point in placed]), crs)
