"""The lines of a file of boundaries, in degrees."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.frames import geometry_name, is_table, plain
from bandmarket.readers import limits
from bandmarket.readers.archives import read_content
from bandmarket.readers.documents import parse_json
from bandmarket.readers.formats import Format
from bandmarket.readers.shapes import GEOJSON_FAULTS
from bandmarket.readers.text import decode, too_large


class Border(NamedTuple):
    lines: list[Floats]
    """Longitudes and latitudes: a polygon's rings, or one line."""
    is_closed: bool


def read_borders(given: Any) -> list[Border]:
    """From a GeoJSON file or a GeoDataFrame."""
    source, document = _of_table(given) if is_table(given) else _of_file(Path(given))
    try:
        borders = [border for border in _borders(document) if border.lines]
    except GEOJSON_FAULTS:
        raise InputError(f"{source} has a geometry that is not valid GeoJSON") from None
    if not borders:
        raise InputError(f"{source} has no polygons or lines; points go in --places")
    if not all((abs(line) <= (360, 90)).all() for border in borders for line in border.lines):
        raise InputError(f"{source} is not in degrees; export it in WGS 84 (EPSG:4326)")
    return borders


def _of_table(table: Any) -> tuple[str, Any]:
    if (shapes := geometry_name(table)) is None:
        raise InputError("a table of boundaries must be a GeoDataFrame; or give a GeoJSON file")
    geometries = [row.get("geometry") for row in plain(table[[shapes]])]
    return "the table of boundaries", {"type": "GeometryCollection", "geometries": geometries}


def _of_file(path: Path) -> tuple[str, Any]:
    content = read_content(path)
    if content.format is not Format.JSON:
        raise InputError(f"{content.source} is {content.format.value}; give boundaries as GeoJSON")
    if len(content.data) > limits.GEOJSON_BYTES:
        raise too_large(content.source, limits.GEOJSON_BYTES)
    return content.source, parse_json(decode(content.data, content.source)[0], content.source)


def _borders(node: Any) -> Iterator[Border]:
    if node is None:
        return
    kind, given = node["type"], node.get("coordinates")
    if kind == "Feature":
        yield from _borders(node["geometry"])
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in node.get("features") or node.get("geometries") or ():
            yield from _borders(member)
    elif kind.endswith(("Polygon", "LineString")):
        is_closed = kind.endswith("Polygon")
        for part in given if kind.startswith("Multi") else [given]:
            lines = filter(None, part if is_closed else [part])
            yield Border([np.array([(p[0], p[1]) for p in own], float) for own in lines], is_closed)
