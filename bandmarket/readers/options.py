"""What a user can tell the readers about a file."""

import re
from typing import Literal, Self

from pydantic import model_validator

from bandmarket.common.validation import Schema

DateOrder = Literal["day-first", "month-first", "year-first"]


class TableOptions(Schema):
    encoding: str | None = None
    """The text encoding of a file that is not Unicode, such as cp1257. Guessed unless given."""
    sheet: str | None = None
    """The sheet of a workbook, the layer of a map, or the file in a zip archive."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file whose numbers all look like 1,234."""


class TrafficOptions(TableOptions):
    time_column: str | None = None
    """The column of times, by heading or by number from 1."""
    value_column: str | None = None
    """The column of traffic. A wide table needs none: each column of figures is a series."""
    series_column: str | None = None
    """In a long table, the column that says whose traffic a row is."""
    series: tuple[str, ...] = ()
    """Keep only these series."""
    measure: str | None = None
    """In a long table of several measures, the name of the one that is the traffic."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2024, when no other date settles it."""
    time_zone: str | None = None
    """The market's time zone, such as Europe/Rome. Unix times and times with offsets are moved to
    it."""
    utc: bool = False
    """Whether times that state no offset are UTC, to be moved to `time_zone` too."""

    @model_validator(mode="after")
    def _utc_needs_a_zone(self) -> Self:
        if self.utc and self.time_zone is None:
            raise ValueError("utc needs a time_zone to move the times to")
        return self


class PositionOptions(TableOptions):
    crs: str | None = None
    """The reference system of positions that are not WGS 84 degrees, such as EPSG:2154."""
    lon_column: str | None = None
    """The column of longitudes or eastings, by heading or by number from 1."""
    lat_column: str | None = None
    """The column of latitudes or northings."""
    position_column: str | None = None
    """A column that has both in one field: a pair, a WKT point or a GeoJSON point."""
    position_order: Literal["lat-lon", "lon-lat"] | None = None
    """Which comes first in such a pair."""
    hemisphere: Literal["NE", "NW", "SE", "SW"] | None = None
    """Where degrees that have no signs lie. NW makes positive longitudes west."""
    name_column: str | None = None
    """The column of names."""

    @model_validator(mode="after")
    def _one_way_to_positions(self) -> Self:
        if self.position_column and (self.lon_column or self.lat_column):
            raise ValueError("give position_column, or lon_column and lat_column, but not both")
        return self


class SiteOptions(PositionOptions):
    operator_column: str | None = None
    """The column of operators."""
    technology_column: str | None = None
    """The column of radio technologies."""
    bbox: tuple[float, float, float, float] | None = None
    """Keep only sites within west, south, east, north, in degrees. It may span the 180° line."""
    operators: tuple[str, ...] = ()
    """Keep only these operators."""
    technologies: tuple[str, ...] = ()
    """Keep only these technologies. GSM is also 2G, UMTS 3G, LTE 4G and NR 5G."""

    @model_validator(mode="after")
    def _bbox_is_on_earth(self) -> Self:
        west, south, east, north = self.bbox or (0, 0, 0, 0)
        if not (-90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180):
            raise ValueError("bbox must be west, south, east, north in degrees, south below north")
        return self


class ZoneOptions(PositionOptions):
    unit: Literal["people", "per-km2", "per-hectare", "per-square-mile"] | None = None
    """Whether the values are counts or densities: counts, unless their name says otherwise."""
    area_column: str | None = None
    """The column of the zones' areas."""
    area_unit: Literal["m2", "ha", "km2", "mi2"] | None = None
    """Their unit, if the heading does not state it."""


class PopulationOptions(ZoneOptions):
    population_column: str | None = None
    """The column of people, or the band of a raster."""
    jobs_column: str | None = None
    """The column or band of jobs."""


def respell_flags(message: str, options: type[TableOptions], spelling: str = "`{}`") -> str:
    """Readers name their options as `init` spells them. This puts the fields' names instead."""

    def respell(flag: re.Match[str]) -> str:
        field = flag[1].replace("-", "_")
        return spelling.format(field) if field in options.model_fields else flag[0]

    return re.sub(r"(?<= )--([a-z-]+)", respell, message)
