"""A table of sites or of people in a scenario, as the columns that the scenario keeps."""

import math
from typing import Any

from bandmarket.common.errors import InputError, warn
from bandmarket.common.frames import Rows, plain
from bandmarket.readers.given_tables import GivenTable, given_table
from bandmarket.readers.text import log_notes

_PLANE, _DEGREES, _PEOPLE = ("x_km", "y_km"), ("lon", "lat"), ("people", "radius_km")
_CURE = "; or give the columns lon and lat, or x_km and y_km"


def point_columns(given: Any, with_people: bool) -> Any:
    """A table on a plane, or of zones under our own headings, is taken as it is. Any other is
    read as `init` would."""
    if isinstance(given, dict):
        return given
    rows = plain(given)
    is_table = isinstance(rows, list | tuple) and all(isinstance(row, dict) for row in rows)
    if not is_table or not (rows or isinstance(rows, Rows)):
        return given
    if not rows:
        raise InputError("the table has no rows")
    headings = {heading for row in rows for heading in row}
    own = [*_PLANE, *_DEGREES, *(_PEOPLE if with_people else ())]
    on_a_plane = not headings.isdisjoint(_PLANE)
    if with_people and (on_a_plane or headings <= set(own)) and "people" not in headings:
        raise InputError("the table needs a column `people`")
    if on_a_plane and with_people:
        return _zones_on_a_plane(rows, headings, own)
    is_table_of_sites = isinstance(rows, Rows) and not with_people
    if on_a_plane or (headings <= set(own) and not is_table_of_sites):
        return _columns(rows, headings, own)
    table = given_table(rows, "the table")
    assert table is not None
    try:
        return _zones(table) if with_people else _sites(table)
    except InputError as error:
        # The readers' advice names options, which only `init` has.
        problem, *advice = str(error).split("; ")
        kept = "".join(f"; {part}" for part in advice if "--" not in part)
        raise InputError(problem + kept + _CURE + ", with people" * with_people) from None


def _columns(rows: Any, headings: set[str], own: list[str]) -> dict[str, Any]:
    return {name: [row.get(name) for row in rows] for name in own if name in headings}


def _zones_on_a_plane(rows: Any, headings: set[str], own: list[str]) -> dict[str, Any]:
    columns, unused = _columns(rows, headings, own), headings - {*own, "name"}
    if "area_km2" in unused and "radius_km" not in columns:
        unused.remove("area_km2")
        areas = [row.get("area_km2") for row in rows]
        if not all(isinstance(area, int | float) and area >= 0 for area in areas):
            raise InputError("area_km2 must be a number of at least 0 in every row")
        columns["radius_km"] = [math.sqrt(area / math.pi) for area in areas]
    if unused:
        warn(f"population: left out the columns {', '.join(sorted(map(str, unused))):.200}")
    return columns


def _sites(table: GivenTable) -> dict[str, Any]:
    from bandmarket.readers.sites import read_sites

    sites = read_sites(table)
    log_notes("sites", (note for note in sites.notes if "--" not in note))
    if len(sites.operators) > 1:
        warn(f"sites: one network takes the sites of all {len(sites.operators)} operators listed")
    return {"lon": sites.lon.tolist(), "lat": sites.lat.tolist()}


def _zones(table: GivenTable) -> dict[str, Any]:
    from bandmarket.readers.population import read_population

    census = read_population(table)
    log_notes("population", (note.split("; ")[0] for note in census.notes))
    return {name: each.tolist() for name, each in vars(census.zones).items() if each is not None}
