"""The rows of a table or a map, each with its longitude and latitude."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.errors import InputError
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers import coordinates
from bandmarket.readers.archives import Content, read_content
from bandmarket.readers.coordinates import Coordinates, find_coordinates, likely_columns
from bandmarket.readers.features import NO_POINT, Features
from bandmarket.readers.formats import Format
from bandmarket.readers.geojson import parse_features
from bandmarket.readers.given_tables import File
from bandmarket.readers.hemispheres import names_a_country, signed, unpacked_degrees
from bandmarket.readers.maps import DRIVERS, read_map
from bandmarket.readers.notes import FEW, Caution, listed, loss
from bandmarket.readers.numbers import is_gap
from bandmarket.readers.options import PositionOptions
from bandmarket.readers.parquet import geometry_column
from bandmarket.readers.shapes import Spot, text_spots
from bandmarket.readers.tables import Table, content_grid, find_header, folded
from bandmarket.readers.wkb import wkb_spots

NAME_HEADINGS = folded(
    "name sitename site siteid codesite sitecode station stationname stationid transmitter "
    "nom nombre название opref cellid cell id"
)
_OPENCELLID_HEADER = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
)
_OPENCELLID_RADIOS = {"GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT"}
_SHAPES_SAMPLED = 200
_PACKED_SHARE = 0.9
"""Of rows in metres, about an eighth pass for DDMMSS by chance."""
_MARGIN_DEGREES = 10
"""How far outside its stated area a reference system is still used."""


@dataclass(frozen=True)
class Located:
    table: Table
    """The rows that have a position."""
    lon: Floats
    lat: Floats
    unplaced: Table
    """The rows that have none."""
    columns: dict[str, str]
    notes: list[str]
    area_km2: Floats | None = None
    """The area of each row's polygon, or NaN. None if there are no polygons."""

    @property
    def rows(self) -> int:
        return len(self.table) + len(self.unplaced)


def read_positions(path: File, options: PositionOptions, known: Collection[str]) -> Located:
    """`known` holds the folded headings that the caller will look for."""
    return locate(read_content(path, options.sheet), path, options, known)


def locate(
    content: Content,
    path: File,
    options: PositionOptions,
    known: Collection[str],
    with_areas: bool = False,
) -> Located:
    """With `with_areas`, each polygon is a row at its centre. Otherwise it has no position."""
    crs = options.crs
    if (features := _features(content, path, options, with_areas)) is None:
        known = {*known, *coordinates.HEADINGS, *NAME_HEADINGS}
        grid = content_grid(content, options.encoding, known)
        table = _with_opencellid_header(find_header(grid, known))
        if content.format is Format.PARQUET:
            options, crs = _with_declared_geometry(content, options)
        if with_areas and (features := _column_of_shapes(table, options)) is not None:
            options = options.model_copy(update={"position_column": None})
    if features is None:
        found = find_coordinates(table, options)
    else:
        table, found = features.table, _feature_coordinates(features, options)
        crs = crs or features.crs
    if found is None:
        raise _no_positions(table, with_areas)
    notes = [*table.notes, *found.notes]
    placed = _placed_rows(table, found, notes)
    kept = table.keep(placed)
    found = replace(found, x=found.x[placed], y=found.y[placed])
    lon, lat = _degrees(kept, found, crs, options.hemisphere, notes)
    columns = {"longitude": found.x_label, "latitude": found.y_label}
    if found.x_label == found.y_label:
        columns = {"position": found.x_label}
    area_km2 = None
    if features is not None and (features.points[placed, 2] > 0).any():
        area_km2 = _areas_km2(features.points[placed], crs)
    return Located(kept, lon, lat, table.keep(~placed), columns, notes, area_km2)


def _features(
    content: Content, path: File, options: PositionOptions, with_areas: bool
) -> Features | None:
    if content.format in DRIVERS:
        return read_map(content, options.encoding, with_areas)
    named_json = path.name.lower().endswith((".json", ".geojson"))
    if content.format is Format.JSON or (content.format is Format.TEXT and named_json):
        return parse_features(content, options.encoding, with_areas)
    return None


def _column_of_shapes(table: Table, options: PositionOptions) -> Features | None:
    """A table's polygons and sets of points, in WKT, WKB or GeoJSON, with a row for each part."""

    def parts(text: str) -> list[Spot] | None:
        if is_gap(text):
            return []
        spots = wkb_spots(text, with_areas=True)
        return text_spots(text) if spots is None else spots

    def has_shapes(column: int) -> bool:
        cells = table.cells[:, column]
        found = (parts(text) or [] for text in cells[cells != ""][:_SHAPES_SAMPLED].tolist())
        return any(len(spots) > 1 or (spots and spots[0].area > 0) for spots in found)

    if options.lon_column or options.lat_column:
        return None
    named = options.position_column
    columns = range(len(table.header)) if named is None else [table.named(named)]
    if (column := next(filter(has_shapes, columns), None)) is None:
        return None
    rows: list[int] = []
    spots: list[Spot] = []
    for row, text in enumerate(table.texts(column)):
        if (own := parts(text)) is None:
            raise table.fault(row, column, "is not a polygon or a point; correct it")
        spots += own or [NO_POINT]
        rows += [row] * (len(spots) - len(rows))
    # Without their text, which is long and would be copied for each part.
    cells = table.cells.copy()
    cells[:, column] = ""
    return Features(replace(table, cells=cells).keep(np.array(rows)), np.array(spots), None)


def _areas_km2(spots: Floats, crs: str | None) -> Floats:
    x, y, area = spots.T
    in_degrees = crs is None or np.nanmax(np.abs(spots[:, :2])) <= 360
    return area * ground_km2(reference_system("EPSG:4326" if in_degrees else str(crs)), x, y)


def ground_km2(system: Any, x: Floats, y: Floats) -> Floats:
    """The ground that a square unit of a reference system covers at each position."""
    from pyproj import Transformer

    to_degrees = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    step = 1.0 if system.is_projected else 1e-5
    here, east, north = (
        geocentric_km(*to_degrees(x + across, y + up))
        for across, up in ((0, 0), (step, 0), (0, step))
    )
    return np.linalg.norm(np.cross(east - here, north - here), axis=1) / step**2


def _with_declared_geometry(
    content: Content, options: PositionOptions
) -> tuple[PositionOptions, str | None]:
    """GeoParquet names its column of geometries and their reference system."""
    declared = geometry_column(content.data, content.source)
    if declared is None or options.lon_column or options.lat_column or options.position_column:
        return options, options.crs
    column, crs = declared
    return options.model_copy(update={"position_column": column}), options.crs or crs


def _feature_coordinates(features: Features, options: PositionOptions) -> Coordinates | None:
    x, y, _ = features.points.T.copy()
    missing = np.isnan(x)
    if missing.all() or options.lon_column or options.lat_column or options.position_column:
        return find_coordinates(features.table, options)
    notes: tuple[str, ...] = ()
    # Properties are in degrees whatever the geometry is in, so the two cannot always be mixed.
    if missing.any() and np.nanmax(np.abs(y)) <= 90:
        spare = find_coordinates(features.table.keep(missing), options)
        if spare is not None and spare.called_degrees:
            x[missing], y[missing] = spare.x, spare.y
            rows = features.table.list_rows(missing)
            notes = (f"no point, so placed by {spare.x_label} and {spare.y_label}: {rows}",)
    return Coordinates(x, y, "geometry", "geometry", called_degrees=True, notes=notes)


def _with_opencellid_header(table: Table) -> Table:
    if any(table.header) or len(table.header) < len(_OPENCELLID_HEADER) - 1:
        return table
    if not _OPENCELLID_RADIOS.issuperset(text.upper() for text in table.texts(0)[:100]):
        return table
    header = (_OPENCELLID_HEADER + table.header)[: len(table.header)]
    note = "no header, so read with the columns of an OpenCelliD export"
    return replace(table, header=header, notes=(*table.notes, note))


def _no_positions(table: Table, with_areas: bool) -> InputError:
    if table.row_word == "feature":
        shapes = "Point or Polygon" if with_areas else "Point or MultiPoint"
        found = f"it has no {shapes}, and no properties for longitude and latitude"
    elif any(table.header):
        columns = ", ".join(table.labels()[:20])
        found = f"no filled longitude and latitude among its columns ({columns:.300})"
    else:
        found = "it has no header to say which columns are longitude and latitude"
    if likely := likely_columns(table):
        found += f"; {listed(map(table.label, likely))} could be degrees"
    return InputError(
        f"{table.source}: {found}; give their headings or numbers with --lon-column and "
        "--lat-column, or with --position-column if they share a field"
    )


def _placed_rows(table: Table, found: Coordinates, notes: list[str]) -> Bools:
    missing = np.isnan(found.x) | np.isnan(found.y)
    zero = (found.x == 0) & (found.y == 0)
    if (missing | zero).all():
        raise InputError(f"{table.source}: no {table.row_word} has a position")
    for rows, reason in (
        (missing, "with no position"),
        (zero, "at 0, 0, which stands for unknown"),
    ):
        if rows.any():
            note = f"left out, {reason}: {table.list_rows(rows)}"
            notes.append(loss(note, int(rows.sum()), len(table)))
    return ~(missing | zero)


def _degrees(
    table: Table, found: Coordinates, crs: str | None, hemisphere: str | None, notes: list[str]
) -> tuple[Floats, Floats]:
    system = None if crs is None else reference_system(crs)
    labels = " and ".join(dict.fromkeys([found.x_label, found.y_label]))
    small = bool((np.maximum(np.abs(found.x), np.abs(found.y)) <= 360).mean() >= 0.5)
    if system is not None and system.is_projected:
        if not small:
            if len(table) > FEW and _packed_rows(found).all():
                doubt = f"took {labels} for metres; if they are DDMMSS, leave out --crs"
                notes.append(Caution(doubt))
            return _transformed(table, found, system)
        if not found.called_degrees:
            raise InputError(
                f"{table.source}: {labels} look like degrees, but {crs} is a grid; leave out --crs"
            )
        notes.append(f"{labels} are degrees, so {system.name} was not needed")
        system = None
    if not small and _packed_rows(found).mean() >= _PACKED_SHARE:
        found, small = _unpacked(table, found, labels, hemisphere, notes), True
    whole = not (
        np.mod(found.x.clip(-1e9, 1e9), 1).any() or np.mod(found.y.clip(-1e9, 1e9), 1).any()
    )
    if not small or (system is None and whole and not found.called_degrees):
        raise InputError(
            f"{table.source}: {labels} hold values such as {found.x[0]:.10g}, {found.y[0]:.10g}, "
            "which look like metres on a grid and not degrees; "
            "name the grid's reference system with --crs EPSG:N"
        )
    if system is None and not found.called_degrees:
        notes.append(f"took {labels} for longitude and latitude in degrees; if not, set --crs")
    lon, lat = signed(table, _checked_longitudes(table, found, notes), found.y, hemisphere, notes)
    checked = replace(found, x=lon, y=lat)
    if system is None or system.to_epsg() == 4326:
        return checked.x, checked.y
    return _transformed(table, checked, system)


def _packed_rows(found: Coordinates) -> Bools:
    """Those that could be DDMMSS, under two headings that say longitude and latitude."""
    fits = ~np.isnan(unpacked_degrees(found.x, 180) + unpacked_degrees(found.y, 90))
    return fits & (found.called_degrees and found.x_label != found.y_label)


def _unpacked(
    table: Table, found: Coordinates, labels: str, hemisphere: str | None, notes: list[str]
) -> Coordinates:
    reading = f"{labels} as degrees, minutes and seconds (DDMMSS)"
    if (wrong := ~_packed_rows(found)).any():
        raise InputError(
            f"{table.source}, {table.list_rows(wrong)}: cannot read {reading}, as in the other "
            "rows; correct them, or set --crs if all are metres"
        )
    has_signs = (found.x < 0).any() or (found.y < 0).any()
    if not (has_signs or hemisphere or names_a_country(table)):
        raise InputError(
            f"{table.source}: to read {reading} with no signs, set --hemisphere to NE, NW, SE or "
            "SW; if they are metres on a grid, set --crs EPSG:N"
        )
    notes.append(Caution(f"read {reading}; if they are metres on a grid, set --crs"))
    return replace(found, x=unpacked_degrees(found.x, 180), y=unpacked_degrees(found.y, 90))


def _checked_longitudes(table: Table, found: Coordinates, notes: list[str]) -> Floats:
    lon, lat = found.x, found.y
    past_180 = (lon > 180) & (lon <= 360)
    # A lone value there is a slip, not a convention.
    if lon.min() >= 0 and np.count_nonzero(past_180) > max(1, len(lon) // 10):
        notes.append("longitudes run from 0 to 360, so those above 180 were read as west")
        lon = np.where(past_180, lon - 360, lon)
    if (wrong := (np.abs(lon) > 180) | (np.abs(lat) > 90)).any():
        row = int(wrong.argmax())
        swapped = np.abs(lon).max() <= 90 and np.abs(lat).max() <= 180
        raise InputError(
            f"{table.source}, {table.list_rows(wrong)}: longitude {lon[row]:.10g} "
            f"({found.x_label}) and latitude {lat[row]:.10g} ({found.y_label}) are not on Earth; "
            + ("correct them, or check that they are not swapped" if swapped else "correct them")
        )
    return lon


def reference_system(crs: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_user_input(crs.strip())
    except (CRSError, UnicodeError):
        system = None
    if system is None or not (system.is_projected or system.is_geographic):
        raise InputError(f"{crs!r:.80} is no reference system of maps; give --crs like EPSG:2154")
    return system


def _transformed(table: Table, found: Coordinates, system: Any) -> tuple[Floats, Floats]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"{system.name} cannot be turned into degrees; check --crs") from None

    def to_degrees(x: Floats, y: Floats) -> Floats:
        return np.array(transformer.transform(x.tolist(), y.tolist()))

    lon, lat = to_degrees(found.x, found.y)
    outside = ~_in_area(system, lon, lat)
    if outside.any():
        cure = "check --crs" if outside.mean() > 0.5 else "correct them or leave them empty"
        if _in_area(system, *to_degrees(found.y, found.x)).all():
            cure = "they fit if swapped, with --lon-column for the easting and --lat-column"
        raise InputError(
            f"{table.source}, {table.list_rows(outside)}: {found.x_label} and {found.y_label} "
            f"fall far outside the area of {system.name}; {cure}"
        )
    return lon, lat


def _in_area(system: Any, lon: Floats, lat: Floats) -> Bools:
    bounds = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
    west, south, east, north = bounds
    width = east - west + 360 * (east < west) + 2 * _MARGIN_DEGREES
    with np.errstate(invalid="ignore"):
        along = (lon - west + _MARGIN_DEGREES) % 360 <= width
    return along & (lat >= south - _MARGIN_DEGREES) & (lat <= north + _MARGIN_DEGREES)
