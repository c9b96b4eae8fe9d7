"""DVB cells: which islands each serves, and which others it disturbs."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.validation import Name, Schema, require_unique
from bandmarket.scenario.geography import Islands


class DvbCell(Schema):
    name: Name
    """The cell's name, unlike any island's."""
    islands: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The islands that it serves."""
    guard: tuple[Name, ...] = ()
    """Further islands on which nobody else can use its bands."""
    sfn: Name | None = None
    """A network's cells with the same label are one single-frequency network, and share bands."""

    @model_validator(mode="after")
    def _lists_islands_once(self) -> Self:
        require_unique(self.islands + self.guard, "island")
        return self


class CellLayout(Schema):
    """Cells laid over the islands, the busiest first."""

    radius_km: Annotated[float, Field(gt=0, le=5000)] = 2.0
    """A cell serves the islands within this distance."""
    guard_km: Annotated[float, Field(ge=0, le=5000)] = 0.0
    """The width of the ring of guard islands around that."""
    spacing_km: Annotated[float, Field(gt=0, le=20_000)] | None = None
    """Transmitters are further apart than this. By default, so far that no cells interfere."""


def cover(
    islands: Islands, names: list[str], masts_km: Floats, radius_km: float, guard_km: float
) -> list[DvbCell]:
    """A cell for each mast that has an island within its radius."""
    reach = _Neighbours(islands.positions_km)
    cells = []
    for name, mast in zip(names, masts_km, strict=True):
        served = reach.within(mast, radius_km)
        guarded = (
            sorted({*reach.within(mast, radius_km + guard_km)} - {*served}) if guard_km else []
        )
        if served:
            inner, outer = (tuple(islands.names[i] for i in part) for part in (served, guarded))
            cells.append(DvbCell.model_construct(name=name, islands=inner, guard=outer))
    return cells


def lay_cells(islands: Islands, layout: CellLayout) -> list[DvbCell]:
    spacing_km = layout.spacing_km or 2 * (layout.radius_km + layout.guard_km)
    reach = _Neighbours(islands.positions_km)
    too_close = np.zeros(len(islands), bool)
    masts = []
    for island in np.argsort(-islands.weights, kind="stable"):
        if not too_close[island]:
            masts.append(island)
            too_close[reach.within(islands.positions_km[island], spacing_km)] = True
    names = [f"TV-{islands.names[mast]}" for mast in masts]
    return cover(islands, names, islands.positions_km[masts], layout.radius_km, layout.guard_km)


def is_watched(served: list[Ints], positions_km: Floats) -> list[Bools]:
    """For each island of each of a network's cells, whether its viewers watch that cell.

    They point their aerials at one: the cell whose middle is nearest, or else the first listed.
    """
    islands, sizes = np.concatenate(served), [len(cell) for cell in served]
    watched = np.ones(len(islands), bool)
    if np.bincount(islands).max() > 1:
        middles = np.repeat([positions_km[cell].mean(axis=0) for cell in served], sizes, axis=0)
        # To the metre, so that rounding decides no tie.
        distance_km = np.linalg.norm(positions_km[islands] - middles, axis=1).round(3)
        order = np.lexsort((distance_km, islands))
        watched[order[1:]] = np.diff(islands[order]) > 0
    return np.split(watched, np.cumsum(sizes)[:-1])


class _Neighbours:
    def __init__(self, positions_km: Floats) -> None:
        from scipy.spatial import KDTree

        self._tree = KDTree(positions_km)

    def within(self, centre: Floats, radius_km: float) -> list[int]:
        # On a lattice, islands lie exactly on the circle; rounding must not decide their side.
        return self._tree.query_ball_point(centre, radius_km * (1 + 1e-9), return_sorted=True)
