"""KML, Shapefile, GeoPackage and OpenStreetMap files, which GDAL reads through pyogrio."""

import json
import re
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

from bandmarket.common.errors import InputError
from bandmarket.common.validation import require_known
from bandmarket.readers import limits, osm
from bandmarket.readers.archives import Content
from bandmarket.readers.features import Feature, Features, tabulate
from bandmarket.readers.formats import Format
from bandmarket.readers.gdal import Driver, run_gdal
from bandmarket.readers.grids import encoding_notes
from bandmarket.readers.kml_folders import folder_columns, names_of, regrouped
from bandmarket.readers.notes import Caution, listed
from bandmarket.readers.text import decode
from bandmarket.readers.wkb import wkb_spots


class _Map(NamedTuple):
    features: list[Feature]
    crs: str | None = None


DRIVERS = {
    Format.KML: Driver("LIBKML", "map.kml"),
    Format.GEOPACKAGE: Driver("GPKG", "map.gpkg"),
    Format.SHAPEFILE: Driver("ESRI Shapefile", "map.shp"),
    Format.OSM: Driver("OSM", "map.osm"),
    Format.OSM_PBF: Driver("OSM", "map.pbf"),
}
_KML_DISPLAY_FIELDS = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_XML_DECLARATION = re.compile(r"\A\s*(?:<\?xml[^>]*>)?")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
_DBF_CODE_PAGE_AT = 29
_DBF_UNSTATED = (b"\x00", b"\x57")
"""No code page, or whichever the writer's Windows had."""


@dataclass(frozen=True)
class _Layer:
    name: str
    crs: str | None
    columns: dict[str, list[Any]]
    shapes: list[str]
    """Hexadecimal WKB."""

    def features(self, with_areas: bool) -> list[Feature]:
        cells = zip(*self.columns.values(), strict=True)
        rows = (dict(zip(self.columns, row, strict=True)) for row in cells)
        return [
            Feature(number, row or {}, wkb_spots(shape or "", with_areas) or [])
            for number, (row, shape) in enumerate(zip_longest(rows, self.shapes), start=1)
        ]


def read_map(content: Content, encoding: str | None, with_areas: bool = False) -> Features:
    notes = list(content.notes)
    if content.sheet is not None and content.format not in (Format.KML, Format.GEOPACKAGE):
        raise InputError(
            f"{content.source} is {content.format.value}, so it has no sheet {content.sheet!r}"
        )
    read = {Format.KML: _kml, Format.SHAPEFILE: _shapefile, Format.GEOPACKAGE: _geopackage}
    features, crs = read.get(content.format, _osm)(content, encoding, notes, with_areas)
    if not features:
        links = "; links to other files are not followed" if content.format is Format.KML else ""
        raise InputError(f"{content.source} has no features; it needs a point for each site{links}")
    return tabulate(features, content.source, crs, notes)


def _kml(content: Content, encoding: str | None, notes: list[str], with_areas: bool) -> _Map:
    data = _as_utf8(content, encoding, notes)
    if b"<NetworkLink" in data:
        notes.append(Caution("did not follow its links to other files, which may hold more sites"))
    data, folders = regrouped(data, content.source)
    layers = _run_gdal(content, {"map.kml": data}, notes) if folders else []
    features = [feature for layer in layers for feature in layer.features(with_areas)]
    if len(features) != len(folders):
        raise InputError(
            f"{content.source} has {len(folders):,} placemarks, of which GDAL reads "
            f"{len(features):,}; export it again"
        )
    if not features:
        return _Map([])
    columns, picked = folder_columns(folders), set(folders)
    if content.sheet is not None:
        known = {path: names_of(path) for path in dict.fromkeys(folders)}
        names = list(dict.fromkeys(name for own in known.values() for name in own))
        require_known([content.sheet], names, f"folder of {content.source}")
        picked = {path for path, own in known.items() if content.sheet in own}
    elif len(names := list(dict.fromkeys(own["folder"] for own in columns))) > 1:
        notes.append(f"read the folders {listed(names)}; --sheet picks one")
    kept = []
    for at, feature in enumerate(features):
        if folders[at] in picked:
            own = {k: v for k, v in feature.properties.items() if k not in _KML_DISPLAY_FIELDS}
            kept.append(Feature(at + 1, columns[at] | own, feature.points))
    return _Map(kept)


def _shapefile(content: Content, encoding: str | None, notes: list[str], with_areas: bool) -> _Map:
    parts = {f"map{end}": content.beside(end) for end in (".shx", ".dbf", ".prj", ".cpg")}
    files = {name: data for name, data in parts.items() if data is not None}
    files["map.shp"] = content.data
    if "map.dbf" not in files:
        notes.append(Caution("found no .dbf file beside it, so its points have no columns"))
    code_page = encoding or _unstated_code_page(files, content.source, notes)
    if code_page is None:
        (layer,) = _run_gdal(content, files, notes)
        return _Map(layer.features(with_areas), layer.crs)
    decode(b"name", content.source, code_page)  # This refuses an unknown code page.
    # Latin-1 keeps every byte, so that Python can decode the text afterwards.
    (layer,) = _run_gdal(content, files, notes, encoding="ISO-8859-1")
    features = [
        f._replace(properties=_decoded(f.properties, code_page)) for f in layer.features(with_areas)
    ]
    return _Map(features, layer.crs)


def _geopackage(content: Content, encoding: str | None, notes: list[str], with_areas: bool) -> _Map:
    layers = {layer.name: layer for layer in _run_gdal(content, {"map.gpkg": content.data}, notes)}
    if not layers:
        return _Map([])
    if (name := content.sheet) is not None:
        require_known([name], layers, f"layer of {content.source}")
    else:
        spots = partial(wkb_spots, with_areas=with_areas)
        with_points = [key for key in layers if any(map(spots, layers[key].shapes))]
        if len(choices := with_points or list(layers)) > 1:
            raise InputError(
                f"{content.source} has the layers {listed(choices)}; pick one with --sheet"
            )
        name = choices[0]
        if others := listed(other for other in layers if other != name):
            notes.append(f"read the layer {name!r} and not {others}; --sheet picks another")
    crs = layers[name].crs
    # A GeoPackage has entries that stand for no reference system.
    return _Map(layers[name].features(with_areas), None if "Undefined" in str(crs) else crs)


def _osm(content: Content, encoding: str | None, notes: list[str], with_areas: bool) -> _Map:
    data = _as_utf8(content, encoding, notes) if content.format is Format.OSM else content.data
    # GDAL's own index of nodes cannot take the negative or unsorted numbers that editors write.
    options = {"USE_CUSTOM_INDEXING": "NO", "TAGS_FORMAT": "JSON"}
    (layer,) = _run_gdal(content, {DRIVERS[content.format].file: data}, notes, **options)
    features = layer.features(with_areas)
    for feature in features:
        feature.properties.update(_other_tags(feature.properties.pop("other_tags")))
    if content.format is Format.OSM_PBF or b"<way" in data:
        notes.append("read only nodes, so a mast that is drawn as an area is left out")
    return _Map(features if with_areas else osm.masts(features, notes))


def _other_tags(tags: str | dict[str, str] | None) -> dict[str, str]:
    return json.loads(tags, strict=False) if isinstance(tags, str) else tags or {}


def _as_utf8(content: Content, encoding: str | None, notes: list[str]) -> bytes:
    """GDAL knows its XML formats by how they start, and reads few encodings."""
    if encoding is None and (declared := _DECLARED_ENCODING.match(content.data)):
        encoding = declared[1].decode()
    text, guessed = decode(content.data, content.source, encoding)
    notes += encoding_notes(guessed)
    return _XML_DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text).encode()


def _unstated_code_page(files: dict[str, bytes], source: str, notes: list[str]) -> str | None:
    """GDAL would take Latin-1 for a table that states no code page, though most are UTF-8."""
    table = files.get("map.dbf", b"")
    if "map.cpg" in files or table[_DBF_CODE_PAGE_AT : _DBF_CODE_PAGE_AT + 1] not in _DBF_UNSTATED:
        return None
    rows = table[int.from_bytes(table[8:10], "little") :]
    try:
        guessed = decode(rows.replace(b"\x00", b" "), source)[1]
    except InputError:
        # It is UTF-8, in which a field of fixed width has cut a letter in two.
        guessed = None
    notes += encoding_notes(guessed)
    return guessed or "utf-8"


def _decoded(record: dict[str, Any], code_page: str) -> dict[str, Any]:
    def decoded(value: Any) -> Any:
        if not isinstance(value, str) or value.isascii():
            return value
        return value.encode("latin-1").decode(code_page, errors="replace")

    return {decoded(key): decoded(value) for key, value in record.items()}


def _run_gdal(
    content: Content, files: dict[str, bytes], notes: list[str], **options: str
) -> list[_Layer]:
    driver = DRIVERS[content.format]
    described = f"{content.source} is {content.format.value}"
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{described}: pip install 'bandmarket[geo]', or export it as CSV or GeoJSON"
        ) from None
    drivers = set(pyogrio.list_drivers())
    if driver.name not in drivers:
        raise InputError(
            f"{described}, and this GDAL has no driver {driver.name}; "
            "pip install --force-reinstall pyogrio, or export it as CSV or GeoJSON"
        )
    request = {"job": "read_layers", "most_rows": limits.TABLE_ROWS, "options": options}
    return [_Layer(**layer) for layer in run_gdal(content, files, driver, drivers, request, notes)]
