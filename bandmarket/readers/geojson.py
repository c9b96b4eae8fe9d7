"""GeoJSON, or a JSON list of records, as a table with a row for each point."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.documents import parse_json
from bandmarket.readers.grids import gather
from bandmarket.readers.tables import Table
from bandmarket.readers.text import decode, too_large

_NO_POINT = (np.nan, np.nan)


@dataclass(frozen=True)
class Features:
    table: Table
    """The properties."""
    points: Floats
    """Each row's x and y, or NaN if it has no point."""
    crs: str | None
    """What the file declares, as GeoJSON did before RFC 7946."""


def is_json(data: bytes) -> bool:
    start = data[:400].translate(None, b"\x00\xef\xbb\xbf\xff\xfe")
    return re.match(rb'\s*(?:\{\s*["\'}/]|\[\s*[{\]])', start) is not None


def parse_features(data: bytes, source: str, encoding: str | None) -> Features:
    if len(data) > limits.GEOJSON_BYTES:
        raise too_large(source, limits.GEOJSON_BYTES)
    text, guessed = decode(data, source, encoding)
    if re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text):
        # One feature to a line.
        text = "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
    document = parse_json(text, source)
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list) or not features:
        raise InputError(f"{source} has no features; it needs a Point for each site")
    records, points, numbers = [], [], []
    for number, feature in enumerate(features, start=1):
        place = f"{source}, feature {number}"
        record, geometry = _parts(feature, place)
        for point in list(_points(geometry, place)) or [_NO_POINT]:
            records.append(record)
            points.append(point)
            numbers.append(number)
    header = tuple(dict.fromkeys(key for record in records for key in record))
    # A first cell that is always filled keeps rows that have no properties.
    rows = (
        (number, ["-", *(_as_text(record.get(key)) for key in header)])
        for number, record in zip(numbers, records, strict=True)
    )
    grid = gather(rows, source, guessed_encoding=guessed)
    headings = tuple(map(_as_text, header))
    table = Table(
        source, headings, grid.cells[:, 1:], grid.row_numbers, None, grid.notes, "feature"
    )
    return Features(table, np.array(points), _declared_crs(document))


def _parts(feature: Any, place: str) -> tuple[dict[str, Any], Any]:
    """The properties and the geometry of a feature, a bare geometry or a plain record."""
    if not isinstance(feature, dict):
        raise InputError(f"{place}: expected a GeoJSON Feature, not {feature!r:.40}")
    if "geometry" in feature or "properties" in feature:
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise InputError(f"{place}: its properties must be an object")
        beside = {key: feature[key] for key in feature if key not in ("geometry", "type", "bbox")}
        beside.pop("properties", None)
        return beside | properties, feature.get("geometry")
    if "type" in feature and ("coordinates" in feature or "geometries" in feature):
        return {}, feature
    return feature, None


def _points(geometry: Any, place: str) -> Iterator[tuple[float, float]]:
    if geometry is None:
        return
    try:
        kind = geometry["type"].strip().lower()
        if kind == "geometrycollection":
            for member in geometry["geometries"]:
                yield from _points(member, place)
        elif kind in ("point", "multipoint") and (given := geometry["coordinates"]):
            for position in [given] if kind == "point" else given:
                yield _position(position)
    except InputError:
        raise
    except (TypeError, KeyError, ValueError, AttributeError, OverflowError):
        raise InputError(
            f"{place}: {json.dumps(geometry):.80} is not a geometry; a point is "
            '{"type": "Point", "coordinates": [longitude, latitude]}'
        ) from None


def _position(position: Any) -> tuple[float, float]:
    x, y, *_ = position
    if not isinstance(position, list) or bool in (type(x), type(y)):
        raise TypeError("not a list of numbers")
    return _NO_POINT if x is None or y is None else (float(x), float(y))


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which no file can hold.
        return value.encode(errors="replace").decode()
    return "" if value is None else json.dumps(value)


def _declared_crs(document: Any) -> str | None:
    match document:
        case {"crs": {"properties": {"name": str(name)}}} | {"crs": str(name)}:
            return None if name.upper().endswith(("CRS84", ":4326")) else name
        case {"crs": {"properties": {"code": int(code)}}}:
            return f"EPSG:{code}"
    return None
