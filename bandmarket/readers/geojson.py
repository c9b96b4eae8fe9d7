"""GeoJSON, or JSON records as web services give them."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from bandmarket.common.errors import InputError, suggest
from bandmarket.readers import limits, osm
from bandmarket.readers.archives import Content
from bandmarket.readers.coordinates import HEADINGS
from bandmarket.readers.documents import parse_json
from bandmarket.readers.features import Feature, Features, tabulate
from bandmarket.readers.grids import encoding_notes
from bandmarket.readers.notes import Caution, listed
from bandmarket.readers.shapes import GEOJSON_FAULTS, Spot, geojson_spots
from bandmarket.readers.tables import fold
from bandmarket.readers.text import decode, too_large

# Where Overpass, ArcGIS, Opendatasoft and Elasticsearch put a record's own fields.
_HOLDERS = ("tags", "center", "attributes", "fields", "_source")
_GEOMETRY = re.compile(r"(?i) *(?:(?:multi)?(?:point|linestring|polygon)|geometrycollection) *")
_SHAPES = ("coordinates", "geometries")
_DEEPEST_WRAPPING = 3
_FIRST_ESRI_CODE = 32_768


def parse_features(content: Content, encoding: str | None, with_areas: bool = False) -> Features:
    source = content.source
    if len(content.data) > limits.GEOJSON_BYTES:
        raise too_large(source, limits.GEOJSON_BYTES)
    text, guessed = decode(content.data, source, encoding)
    notes = [*content.notes, *encoding_notes(guessed)]
    if re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text):
        # One feature to a line.
        text = "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
    document = parse_json(text, source)
    records = _records(document, content, notes) if isinstance(document, dict) else document
    if not isinstance(records, list) or not records:
        raise InputError(f"{source} has no features; it needs a Point for each site")
    features = []
    for number, record in enumerate(records, start=1):
        place = f"{source}, feature {number}"
        properties, geometry = _parts(record, place)
        features.append(Feature(number, properties, _spots(geometry, place, with_areas)))
    match document:
        case {"elements": [{"type": "node" | "way" | "relation"}, *_]} if not with_areas:
            features = osm.masts(features, notes)
        case {"exceededTransferLimit": True} | {"properties": {"exceededTransferLimit": True}}:
            notes.append(Caution("its server says that it sent only a part of the features"))
    return tabulate(features, source, _declared_crs(document), notes)


def _records(document: dict[str, Any], content: Content, notes: list[str]) -> Any:
    """The features of a collection, the list that a service has wrapped, or the one record."""
    if "features" in document:
        return document["features"]
    is_one = document.keys() & {"geometry", *_SHAPES} or not HEADINGS.isdisjoint(
        map(fold, document)
    )
    lists = {} if is_one else dict(_lists_of_records(document, _DEEPEST_WRAPPING))
    if not lists:
        return [document]
    key = content.sheet or max(lists, key=lambda key: len(lists[key]))
    if key not in lists:
        raise InputError(f"{content.source} has no list {key!r}: {suggest(key, lists)}")
    note = f"read the records under {key!r}"
    if others := [other for other in lists if other != key and content.sheet is None]:
        note = Caution(f"{note} and not {listed(others)}; --sheet picks another")
    notes.append(note)
    return lists[key]


def _lists_of_records(holder: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any]]]:
    for key, value in holder.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield key, value
        elif isinstance(value, dict) and depth > 1:
            for inner, records in _lists_of_records(value, depth - 1):
                yield f"{key}.{inner}", records


def _parts(feature: Any, place: str) -> tuple[dict[str, Any], Any]:
    """The properties and the geometry of a feature, a bare geometry or a plain record."""
    if not isinstance(feature, dict):
        raise InputError(f"{place}: expected a GeoJSON Feature, not {feature!r:.40}")
    for holder in _HOLDERS:
        if isinstance(inner := feature.get(holder), dict):
            feature = inner | {key: feature[key] for key in feature if key != holder}
    if "geometry" in feature or "properties" in feature:
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise InputError(f"{place}: its properties must be an object")
        beside = {key: feature[key] for key in feature if key not in ("geometry", "type", "bbox")}
        beside.pop("properties", None)
        return beside | properties, _as_geojson(feature.get("geometry"))
    # A plain record may have a type too, such as "macro".
    if _GEOMETRY.fullmatch(str(feature.get("type"))) and feature.keys() & _SHAPES:
        return {key: feature[key] for key in feature if key not in ("type", *_SHAPES)}, feature
    return feature, None


def _as_geojson(geometry: Any) -> Any:
    match geometry:
        case {"x": x, "y": y} if "type" not in geometry:  # ArcGIS
            return {"type": "Point", "coordinates": [x, y]}
        case {"rings": [*_]} if "type" not in geometry:
            return _esri_polygons(geometry["rings"])
        case [{"lat": _, "lon": _}, *_]:  # The outline of a way, from Overpass.
            return None
    return geometry


def _esri_polygons(rings: list[Any]) -> dict[str, Any] | None:
    """ArcGIS lists all rings together. Each outline runs clockwise, and its holes follow it."""
    polygons: list[list[Any]] = []
    try:
        for ring in rings:
            if not polygons or sum((b[0] - a[0]) * (b[1] + a[1]) for a, b in pairwise(ring)) > 0:
                polygons.append([])
            polygons[-1].append(ring)
    except GEOJSON_FAULTS:
        return None
    return {"type": "MultiPolygon", "coordinates": polygons}


def _spots(geometry: Any, place: str, with_areas: bool) -> list[Spot]:
    try:
        return list(geojson_spots(geometry, with_areas))
    except GEOJSON_FAULTS:
        raise InputError(
            f"{place}: {json.dumps(geometry):.80} is not a geometry; a point is "
            '{"type": "Point", "coordinates": [longitude, latitude]}'
        ) from None


def _declared_crs(document: Any) -> str | None:
    match document:
        case {"crs": {"properties": {"name": str(name)}}} | {"crs": str(name)}:
            return None if name.upper().endswith(("CRS84", ":4326")) else name
        case {"crs": {"properties": {"code": int(code)}}}:
            return f"EPSG:{code}"
        case {"spatialReference": {"latestWkid": int(code)} | {"wkid": int(code)}}:
            return f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
    return None
