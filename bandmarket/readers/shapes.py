"""A point or a polygon as a position with an area, which is all that a zone of people needs."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

Ring = Sequence[Sequence[float]]

_WKT = re.compile(r"(?is)(?:srid=\d+;)?\s*(?:multi)?(point|polygon)\s*(?:zm?|m)?\s*(\(.*\)|empty)")
_WKT_RING = r"\([^()]*\)"
_WKT_POLYGON = re.compile(rf"\(\s*({_WKT_RING}(?:\s*,\s*{_WKT_RING})*)\s*\)")


class Spot(NamedTuple):
    x: float
    y: float
    area: float = math.nan
    """In the square of the unit of x and y. A point has none."""


def polygon_spots(rings: Sequence[Ring]) -> list[Spot]:
    """The centre of gravity of an outline less its holes, whichever way each ring runs."""
    if not rings or not rings[0]:
        return []
    # Measured from a corner, or a small zone far from the grid's origin would lose its digits.
    x0, y0 = map(float, rings[0][0][:2])
    area = moment_x = moment_y = 0.0
    for number, ring in enumerate(rings):
        corners = [(float(corner[0]) - x0, float(corner[1]) - y0) for corner in ring]
        twice = sum_x = sum_y = 0.0
        for (x1, y1), (x2, y2) in pairwise([*corners, *corners[:1]]):
            cross = x1 * y2 - x2 * y1
            twice, sum_x, sum_y = (
                twice + cross,
                sum_x + (x1 + x2) * cross,
                sum_y + (y1 + y2) * cross,
            )
        sign = math.copysign(1, twice) * (-1 if number else 1)
        area += sign * twice / 2
        moment_x, moment_y = moment_x + sign * sum_x / 6, moment_y + sign * sum_y / 6
    return [Spot(x0 + moment_x / area, y0 + moment_y / area, area) if area > 0 else Spot(x0, y0)]


def geojson_spots(geometry: Any, with_areas: bool) -> Iterator[Spot]:
    """One for each part. What is no geometry raises whichever error it first causes."""
    if geometry is None:
        return
    kind = geometry["type"].strip().lower()
    if kind == "geometrycollection":
        for member in geometry["geometries"]:
            yield from geojson_spots(member, with_areas)
    elif kind in ("point", "multipoint") and (given := geometry["coordinates"]):
        yield from map(_position, [given] if kind == "point" else given)
    elif with_areas and kind in ("polygon", "multipolygon") and (given := geometry["coordinates"]):
        for rings in [given] if kind == "polygon" else given:
            yield from polygon_spots(rings)


GEOJSON_FAULTS = (TypeError, LookupError, ValueError, AttributeError, OverflowError)


def text_spots(text: str) -> list[Spot] | None:
    """The parts of a geometry in WKT or GeoJSON, or None if `text` is neither."""
    try:
        if text.startswith("{"):
            return list(geojson_spots(json.loads(text), with_areas=True))
        if not (found := _WKT.fullmatch(text)):
            return None
        if found[2].lower() == "empty":
            return []
        if found[1].lower() == "point":
            return [Spot(x, y) for x, y, *_ in _wkt_corners(found[2])]
        polygons = (re.findall(_WKT_RING, rings) for rings in _WKT_POLYGON.findall(found[2]))
        return [spot for rings in polygons for spot in polygon_spots([*map(_wkt_corners, rings)])]
    except (*GEOJSON_FAULTS, RecursionError):
        return None


def _wkt_corners(text: str) -> Ring:
    return [list(map(float, corner.strip("() \n").split())) for corner in text.split(",")]


def _position(position: Any) -> Spot:
    x, y, *_ = position
    if not isinstance(position, list | tuple) or bool in (type(x), type(y)):
        raise TypeError("not a list of numbers")
    return Spot(math.nan, math.nan) if x is None or y is None else Spot(float(x), float(y))
