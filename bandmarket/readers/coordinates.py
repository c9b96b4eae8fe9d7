"""Which columns of a table hold its positions, and the numbers in them."""

import re
from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.readers.degrees import Axis, abbreviated, parse_degrees, parse_point, split_pair
from bandmarket.readers.notes import Caution
from bandmarket.readers.numbers import is_gap, parse_number
from bandmarket.readers.options import PositionOptions
from bandmarket.readers.tables import Table, fold, folded, words
from bandmarket.readers.wkb import wkb_points

_ANGLE = {
    "lon": folded(
        "longitude lon lng long longitud longitudine längengrad laengengrad länge lengtegraad "
        "długość ilguma pikkuskraad boylam долгота 経度 经度 경도"
    ),
    "lat": folded(
        "latitude lat latitud latitudine breitengrad breite breedtegraad "
        "szerokość platuma laiuskraad enlem широта 緯度 纬度 위도"
    ),
}
_GRID = {
    "lon": folded("easting eastings east rechtswert x xcoord coordx xcoordinate pointx"),
    "lat": folded("northing northings north hochwert y ycoord coordy ycoordinate pointy"),
}
_GLUED = {
    "lon": re.compile(r"(?:site|gps|cell|tx|geo|wgs84)(?:lon|lng|long)|.*longitude.*"),
    "lat": re.compile(r"(?:site|gps|cell|tx|geo|wgs84)lat|.*latitude.*"),
}
_PRECISE_ANGLE = re.compile(r"-?[0-9]{1,3}(?:[.,][0-9]{3}| ?°)")
# One empty cell makes pandas write every whole number of its column as 58.0.
_WHOLE = re.compile(r"([-+]?[0-9]+)(?:[.,]0*)? ?[°º]?")
_HEMISPHERE = re.compile("^(?:ew|we|ns|sn|eastwest|northsouth)$|^hemi")
_BACKWARDS = {"lon": ({"w", "west"}, {"e", "east"}), "lat": ({"s", "south"}, {"n", "north"})}
_LAT_FIRST = folded("geopoint2d geopoint latlon latlng latlong latitudelongitude")
_LON_FIRST = folded("lonlat lnglat longlat longitudelatitude xy")
_EITHER_FIRST = folded(
    "geometry geom thegeom wkt geoshape point coordinates coordinate coords coordonnées "
    "koordinaten coordenadas gps position geolocation location"
)
_PAIR = _LAT_FIRST + _LON_FIRST + _EITHER_FIRST
HEADINGS = frozenset(_PAIR).union(*_ANGLE.values(), *_GRID.values())


@dataclass(frozen=True)
class Coordinates:
    """As the file has them, with NaN where it has none."""

    x: Floats
    y: Floats
    x_label: str
    y_label: str
    called_degrees: bool
    """Whether the file says that they are longitude and latitude."""
    notes: tuple[str, ...] = ()


def find_coordinates(table: Table, options: PositionOptions) -> Coordinates | None:
    if options.position_column is not None:
        return _pairs(table, table.named(options.position_column), options)
    called_degrees = False
    given = options.lon_column is not None or options.lat_column is not None
    x = _axis_column(table, "lon", options.lon_column, _ANGLE)
    y = _axis_column(table, "lat", options.lat_column, _ANGLE)
    if x is None or y is None or x == y:
        if not given and (column := _pair_column(table)) is not None:
            return _pairs(table, column, options)
        x = _axis_column(table, "lon", options.lon_column, _GRID)
        y = _axis_column(table, "lat", options.lat_column, _GRID)
        if x is None or y is None or x == y:
            x, y = (None, None) if given else (_lettered(table, "lon"), _lettered(table, "lat"))
            called_degrees = True
        if x is None or y is None:
            return None
    return Coordinates(
        _axis_values(table, x, "lon", options),
        _axis_values(table, y, "lat", options),
        table.label(x),
        table.label(y),
        called_degrees=called_degrees or x in _mentions(table, "lon", _ANGLE),
    )


def _mentions(table: Table, axis: Axis, names: dict[str, tuple[str, ...]]) -> list[int]:
    """The filled columns whose headings have a name of the axis in them, as site_lat does."""
    return [
        column
        for column, heading in enumerate(table.header)
        if not words(heading).isdisjoint(names[axis])
        or (names is _ANGLE and _GLUED[axis].fullmatch(fold(heading)))
        if (table.cells[:, column] != "").any()
    ]


def _axis_column(
    table: Table, axis: Axis, name: str | None, names: dict[str, tuple[str, ...]]
) -> int | None:
    if (column := table.choose(name, names[axis])) is not None:
        return column
    columns = [
        column
        for column in _mentions(table, axis, names)
        if _part_of_angle(table, column, axis) is None
        and any(parse_degrees(text, axis) is not None for text in _sample(table, column))
    ]
    if len(columns) > 1:
        headings = " and ".join(repr(table.label(column)) for column in columns[:4])
        raise InputError(f"{table.source} has both {headings}; pick one with --{axis}-column")
    return columns[0] if columns else None


def _lettered(table: Table, axis: Axis) -> int | None:
    """The one column whose angles name this axis's hemisphere, whatever its heading."""

    def is_angle(text: str) -> bool:
        lettered = re.search("[EW]" if axis == "lon" else "[NS]", text) is not None
        # A postcode or a sector, such as E14, has fewer digits.
        precise = sum(map(str.isdigit, text)) >= 4
        return lettered and precise and parse_degrees(text, axis) is not None

    samples = {column: _sample(table, column) for column in range(len(table.header))}
    columns = [c for c, texts in samples.items() if 2 * sum(map(is_angle, texts)) > len(texts)]
    return columns[0] if len(columns) == 1 else None


def likely_columns(table: Table) -> list[int]:
    """The columns that could be degrees by their values, for a message to name."""
    return [
        column
        for column in range(len(table.header))
        if (texts := _sample(table, column))
        and 2 * sum(bool(_PRECISE_ANGLE.match(text)) for text in texts) > len(texts)
    ]


def _sample(table: Table, column: int) -> list[str]:
    cells = table.cells[:, column]
    return cells[cells != ""][:20].tolist()


def _part_of_angle(table: Table, column: int, axis: Axis) -> str | None:
    """Some registers give minutes, seconds and the hemisphere a column each."""
    said = words(table.header[column])
    if set(abbreviated("".join(_sample(table, column))).upper()) <= set(
        "EW" if axis == "lon" else "NS"
    ):
        return "hemisphere"
    if said & {"min", "mins", "minute", "minutes", "mn"}:
        return "minutes"
    return "seconds" if said & {"sec", "secs", "second", "seconds", "sc"} else None


def _axis_values(table: Table, column: int, axis: Axis, options: PositionOptions) -> Floats:
    beside = _mentions(table, axis, _ANGLE)
    own = column in beside
    beside += [
        other
        for other, heading in enumerate(table.header)
        if _HEMISPHERE.search(fold(heading)) and _sample(table, other)
    ]
    parts = {_part_of_angle(table, c, axis): c for c in beside if own and c != column}
    whole = _are_whole(table, column, parts.get("minutes"))
    wanted = ["minutes", "seconds", "hemisphere"] if whole else ["hemisphere"]
    columns = [column, *(parts[part] for part in wanted if part in parts)]
    if options.crs and len(columns) == 1 and all(map(_is_number, _sample(table, column))):
        # These may be metres, in which 102.980 can have thousands where an angle has decimals.
        return table.numbers(column, options.decimal)
    texts = table.texts(column) if len(columns) == 1 else _joined_parts(table, columns)
    if whole and {"minutes", "seconds"} <= parts.keys():
        _require_minutes(table, column, parts["minutes"], parts["seconds"])
    angles = _angles(table, column, texts, axis)
    # Under a heading such as "Longitude (°W)", figures with no sign count westwards.
    backwards, forwards = (names & words(table.header[column]) for names in _BACKWARDS[axis])
    return -angles if backwards and not forwards and not (angles < 0).any() else angles


def _are_whole(table: Table, degrees: int, minutes: int | None) -> bool:
    """Whether most degrees are. A row without minutes says nothing of those that have them."""
    if minutes is not None:
        table = table.keep(np.array([not is_gap(text) for text in table.texts(minutes)]))
    sample = [text for text in _sample(table, degrees) if not is_gap(text)]
    return 2 * sum(_WHOLE.fullmatch(text) is not None for text in sample) >= len(sample)


def _joined_parts(table: Table, columns: list[int]) -> list[str]:
    """A row without its degrees has no angle, whatever else it has."""

    def plain(cell: str) -> str:
        return found[1] if (found := _WHOLE.fullmatch(cell)) else cell

    return [
        "" if is_gap(cells[0]) else " ".join(plain(cell) for cell in cells if not is_gap(cell))
        for cells in table.cells[:, columns].tolist()
    ]


def _require_minutes(table: Table, degrees: int, minutes: int, seconds: int) -> None:
    for row, cells in enumerate(table.cells[:, [degrees, minutes, seconds]].tolist()):
        if list(map(is_gap, cells)) == [False, True, False]:
            raise table.fault(row, degrees, "has seconds but no minutes; write 0 if that is meant")


def _is_number(text: str) -> bool:
    return is_gap(text) or parse_number(text) is not None


def _angles(table: Table, column: int, texts: list[str], axis: Axis) -> Floats:
    values = np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        angle = parse_degrees(text, axis)
        if angle is not None or (angle := parse_number(text)) is not None:
            values[row] = angle
        elif not is_gap(text):
            example = (
                "longitude, like -3.7 or 3°42'W"
                if axis == "lon"
                else "latitude, like 40.4 or 40°24'N"
            )
            raise table.fault(row, column, f"is not a {example}; correct it or leave it empty")
    return values


def _pair_column(table: Table) -> int | None:
    named = [column for name in _PAIR if (column := table.find([name])) is not None]
    for column in named:
        for text in _sample(table, column):
            halves = split_pair(text) or ("", "")
            angles = [
                parse_degrees(h, "lat") is not None or parse_degrees(h, "lon") for h in halves
            ]
            if parse_point(text) or all(angles):
                return column
    return None


def _pairs(table: Table, column: int, options: PositionOptions) -> Coordinates:
    label, texts = table.label(column), table.texts(column)
    first, second = [""] * len(texts), [""] * len(texts)
    points = {}
    for row, text in enumerate(texts):
        if point := parse_point(text):
            points[row] = point
        elif halves := split_pair(text):
            first[row], second[row] = halves
        # A line or an area in WKB has no position, and is left out as such.
        elif not is_gap(text.strip(", ")) and wkb_points(text) != []:
            raise table.fault(row, column, 'is not a position; write it like "48.86, 2.33"')
    order: str | None = options.position_order
    notes: list[str] = []
    if order is None and any(first):
        order = _pair_order(table, column, first, second, notes)
    lon, lat = (first, second) if order == "lon-lat" else (second, first)
    x, y = _angles(table, column, lon, "lon"), _angles(table, column, lat, "lat")
    for row, point in points.items():
        x[row], y[row] = point
    return Coordinates(x, y, label, label, fold(label) != "xy", tuple(notes))


def _pair_order(
    table: Table, column: int, first: list[str], second: list[str], notes: list[str]
) -> str:
    heading = fold(table.header[column])
    says = re.search(r"(lat[a-z]*?(?:lon|lng))|(?:lon|lng)[a-z]*?lat", heading)
    if heading in _LAT_FIRST + _LON_FIRST or says:
        return "lat-lon" if heading in _LAT_FIRST or (says and says[1]) else "lon-lat"
    first_fits, second_fits = _could_be_latitudes(first), _could_be_latitudes(second)
    if first_fits != second_fits:
        return "lat-lon" if first_fits else "lon-lat"
    row = next(row for row, half in enumerate(first) if half)
    bracketed = table.cells[row, column].startswith("[")
    if first_fits and bracketed and table.row_word == "feature":
        notes.append(
            Caution(
                f"read {table.label(column)} as longitude, then latitude, as GeoJSON has them; "
                "--position-order lat-lon turns that round"
            )
        )
        return "lon-lat"
    # In a table, brackets and metres come in both orders.
    if not first_fits or bracketed:
        raise table.fault(
            row, column, "could be in either order; set --position-order to lat-lon or lon-lat"
        )
    notes.append(
        f"read {table.label(column)} as latitude, then longitude; "
        "--position-order lon-lat turns that round"
    )
    return "lat-lon"


def _could_be_latitudes(texts: list[str]) -> bool:
    """By most of them, so that one slip does not turn the whole map."""
    angles = [parse_degrees(text, "lat") for text in texts if text]
    return 10 * sum(angle is None or abs(angle) > 90 for angle in angles) <= len(angles)
