"""A table of sites or of people in a scenario, as the columns that the scenario keeps."""

from typing import Any

from bandmarket.common.errors import InputError, warn
from bandmarket.common.frames import Rows, plain
from bandmarket.readers.given_tables import GivenTable, given_table
from bandmarket.readers.text import log_notes

_PLANE, _DEGREES, _PEOPLE = ("x_km", "y_km"), ("lon", "lat"), ("people", "radius_km")
_CURE = "; or give the columns lon and lat, or x_km and y_km"


def point_columns(given: Any, with_people: bool) -> Any:
    """A table with our own headings is taken as it is, and any other is read as `init` would."""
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
    if on_a_plane or headings <= set(own):
        return {name: [row.get(name) for row in rows] for name in own if name in headings}
    table = given_table(rows, "the table")
    assert table is not None
    try:
        return _zones(table) if with_people else _sites(table)
    except InputError as error:
        # The readers' advice names options, which only `init` has.
        problem, *advice = str(error).split("; ")
        kept = "".join(f"; {part}" for part in advice if "--" not in part)
        raise InputError(problem + kept + _CURE + ", with people" * with_people) from None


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
