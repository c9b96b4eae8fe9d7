"""The shapes on a map, in kilometres on a plane."""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints

_EARTH_RADIUS_KM = 6371.0
_MOST_SQUARES_ACROSS = 1000
_SAME_SPOT = 1e-6
"""Points nearer than this share of the map's width share an area."""
_REACH = 0.8
"""An area ends this share of the way to the third nearest place, unless it meets another first."""
_LARGEST_REACH = 3.0
"""As a multiple of the median, so that a lone place does not colour an empty region. The least
is the median itself, so that a tight cluster leaves no hole around it."""
_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_AROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


class Areas(NamedTuple):
    centres: Floats
    outlines: list[Floats]
    area_of: Ints
    """By point."""
    square_km: float = 0.0
    """The side, if the points are gathered into squares."""


def middle_of(positions_km: Floats) -> tuple[float, float]:
    """The longitude and latitude, in radians, of the middle of Earth-centred points."""
    x, y, z = _rays(positions_km).mean(axis=0)
    return float(np.arctan2(y, x)), float(np.arctan2(z, np.hypot(x, y)))


def flattened(positions_km: Floats, middle: tuple[float, float]) -> Floats:
    """Kilometres east and north, true in distance and bearing from the middle."""
    rays, (lon, lat) = _rays(positions_km), middle
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    plane = np.column_stack([rays @ east, rays @ np.cross(up, east)])
    sine = np.linalg.norm(plane, axis=1)
    return plane * (_EARTH_RADIUS_KM * np.arctan2(sine, rays @ up) / sine.clip(1e-12))[:, None]


def _rays(positions_km: Floats) -> Floats:
    return positions_km / np.linalg.norm(positions_km, axis=1, keepdims=True)


def areas_around(xy: Floats, most: int) -> Areas:
    """The ground nearest to each point; or squares, if that would make more than `most` areas."""
    corner, width = xy.min(axis=0), float(np.ptp(xy, axis=0).max()) or 1.0
    spots = np.rint((xy - corner) / (_SAME_SPOT * width)) @ (1, 1j)
    _, firsts, area_of = np.unique(spots, return_index=True, return_inverse=True)
    if len(firsts) <= most:
        return Areas(xy[firsts], _cells(xy[firsts]), area_of)
    side, columns = width / _MOST_SQUARES_ACROSS, 2 * _MOST_SQUARES_ACROSS
    while True:
        side = float(f"{side:.2g}")
        keys = ((xy - corner) // side).astype(np.int64) @ (columns, 1)
        squares, area_of = np.unique(keys, return_inverse=True)
        if len(squares) <= most:
            centres = corner + (np.column_stack(np.divmod(squares, columns)) + 0.5) * side
            return Areas(centres, list(centres[:, None] + _CORNERS * side / 2), area_of, side)
        side *= max(1.08, (len(squares) / most) ** 0.5)


def _cells(xy: Floats) -> list[Floats]:
    """Voronoi cells, each cut off at its reach."""
    if len(xy) == 1:
        return [xy + _AROUND / 2]
    from scipy.spatial import KDTree, Voronoi

    reaches = _REACH * KDTree(xy).query(xy, [min(4, len(xy))])[0][:, 0]
    reaches = reaches.clip(*np.median(reaches) * np.array([1, _LARGEST_REACH]))
    # Four far points close every cell, and let the places lie in a line.
    middle, far = xy.mean(axis=0), 4 * (np.ptp(xy, axis=0).max() + reaches.max())
    diagram = Voronoi(np.concatenate([xy - middle, far * _CORNERS]))
    cells = []
    for centre, reach, region in zip(xy, reaches, diagram.point_region, strict=False):
        corners = diagram.vertices[diagram.regions[region]] + middle - centre
        cells.append(centre + reach * _within_unit_circle(_anticlockwise(corners / reach)))
    return cells


def _anticlockwise(corners: Floats) -> Floats:
    return corners[np.arctan2(corners[:, 1], corners[:, 0]).argsort()]


def _within_unit_circle(corners: Floats) -> Floats:
    """The part of a convex shape around the origin."""
    if (corners**2).sum(axis=1).max() <= 1:
        return corners
    from scipy.spatial import ConvexHull, HalfspaceIntersection

    circle = np.column_stack([_AROUND, np.full(len(_AROUND), -1.0)])
    sides = np.concatenate([ConvexHull(corners).equations, circle])
    return _anticlockwise(HalfspaceIntersection(sides, np.zeros(2)).intersections)
