"""The rows of a table or a GeoJSON file, each with its longitude and latitude."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.errors import InputError
from bandmarket.readers import coordinates
from bandmarket.readers.coordinates import Coordinates, find_coordinates
from bandmarket.readers.geojson import Features, is_json, parse_features
from bandmarket.readers.options import PositionOptions
from bandmarket.readers.tables import Table, find_header, folded, parse_grid
from bandmarket.readers.text import read_bytes

NAME_HEADINGS = folded(
    "name sitename site siteid codesite sitecode station stationname stationid transmitter "
    "nom nombre название opref cellid cell id"
)
_OPENCELLID_HEADER = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
)
_OPENCELLID_RADIOS = {"GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT"}
_MARGIN_DEGREES = 10
"""How far outside its stated area a reference system is still used."""


@dataclass(frozen=True)
class Located:
    table: Table
    """The rows that have a position."""
    lon: Floats
    lat: Floats
    rows: int
    """How many rows were read."""
    columns: dict[str, str]
    notes: list[str]


def read_positions(path: Path, options: PositionOptions, known: Collection[str]) -> Located:
    """`known` holds the folded headings that the caller will look for."""
    data, crs = read_bytes(path), options.crs
    if is_json(data) or path.suffix.lower() in (".json", ".geojson"):
        features = parse_features(data, str(path), options.encoding)
        table, found = features.table, _feature_coordinates(features, options)
        crs = crs or features.crs
    else:
        known = {*known, *coordinates.HEADINGS, *NAME_HEADINGS}
        grid = parse_grid(data, str(path), options.encoding, options.sheet, known)
        table = _with_opencellid_header(find_header(grid, known))
        found = find_coordinates(table, options)
    if found is None:
        raise _no_positions(table)
    notes = [*table.notes, *found.notes]
    placed = _placed_rows(table, found, notes)
    kept = table.keep(placed)
    lon, lat = _degrees(kept, replace(found, x=found.x[placed], y=found.y[placed]), crs, notes)
    columns = {"longitude": found.x_label, "latitude": found.y_label}
    if found.x_label == found.y_label:
        columns = {"position": found.x_label}
    return Located(kept, lon, lat, len(table), columns, notes)


def _feature_coordinates(features: Features, options: PositionOptions) -> Coordinates | None:
    x, y = features.points.T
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


def _no_positions(table: Table) -> InputError:
    if table.row_word == "feature":
        found = "it has no Point or MultiPoint, and no properties for longitude and latitude"
    elif any(table.header):
        columns = ", ".join(table.labels()[:20])
        found = f"no filled longitude and latitude among its columns ({columns:.300})"
    else:
        found = "it has no header to say which columns are longitude and latitude"
    return InputError(
        f"{table.source}: {found}; give their headings or numbers with --lon-column and "
        "--lat-column, or with --position-column if they share a field"
    )


def _placed_rows(table: Table, found: Coordinates, notes: list[str]) -> Bools:
    missing = np.isnan(found.x) | np.isnan(found.y)
    zero = (found.x == 0) & (found.y == 0)
    if (missing | zero).all():
        raise InputError(f"{table.source}: no {table.row_word} has a position")
    if missing.any():
        notes.append(f"left out, with no position: {table.list_rows(missing)}")
    if zero.any():
        notes.append(f"left out, at 0, 0, which stands for unknown: {table.list_rows(zero)}")
    return ~(missing | zero)


def _degrees(
    table: Table, found: Coordinates, crs: str | None, notes: list[str]
) -> tuple[Floats, Floats]:
    system = None if crs is None else _reference_system(crs)
    labels = " and ".join(dict.fromkeys([found.x_label, found.y_label]))
    small = 2 * np.count_nonzero(np.maximum(np.abs(found.x), np.abs(found.y)) <= 360) >= len(table)
    if system is not None and system.is_projected:
        if not small:
            return _transformed(table, found, system)
        if not found.called_degrees:
            raise InputError(
                f"{table.source}: {labels} look like degrees, but {crs} is a grid; leave out --crs"
            )
        notes.append(f"{labels} are degrees, so {crs} was not needed")
        system = None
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
    checked = replace(found, x=_checked_longitudes(table, found, notes))
    if system is None or system.to_epsg() == 4326:
        return checked.x, checked.y
    return _transformed(table, checked, system)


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


def _reference_system(crs: str) -> Any:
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
