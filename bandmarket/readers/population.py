"""People by place, from points or polygons with counts, or from a raster."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.common.errors import InputError
from bandmarket.readers.archives import Content, read_content
from bandmarket.readers.given_tables import File
from bandmarket.readers.notes import Caution, counted, listed, loss
from bandmarket.readers.numbers import parse_number, reads_either_way
from bandmarket.readers.options import PopulationOptions
from bandmarket.readers.positions import Located, locate
from bandmarket.readers.rasters import RASTER_DRIVERS, RASTER_SUFFIXES, Box, read_raster
from bandmarket.readers.tables import Table, fold, folded, words

_PEOPLE = folded(
    "population pop people residents inhabitants persons einwohner bevölkerung habitants "
    "población habitantes popolazione abitanti população inwoners ludność befolkning väestö "
    "население 人口"
)
_TOTALS = folded("totalpopulation populationtotal totalpop poptotal totpop poptot totp ind")
_SQUARE_MILES = re.compile(r"(?i)sq(?:uare)?\W*_?mi|(?<![a-z])mi(?:les?)?\^?[2²](?!\d)")
_DENSITY = re.compile(
    rf"{_SQUARE_MILES.pattern}|dens|dicht|_pd_|(?:/|(?<![a-z])per).?(?:km|sq|ha|hect)"
    r"|km.?[2²]|sq.?km"
)
_HECTARES = re.compile(r"(?i)(?:/|per).?(?:ha(?![a-z])|hect)")
_AREA = folded("area surface superficie fläche flaeche oppervlakte powierzchnia")
_AREA_UNITS = {
    "km2": re.compile("km2|sqkm|kmsq|qkm"),
    "ha": re.compile("ha$|hectare|hm2"),
    "mi2": re.compile("mi(?:les?)?2|sq(?:uare)?mi"),
    "m2": re.compile("m2|sqm$|qm$"),
}
_KM2 = {"km2": 1.0, "ha": 0.01, "m2": 1e-6, "mi2": 1.609344**2}
_DENSITY_KM2 = {"per-km2": _KM2["km2"], "per-hectare": _KM2["ha"], "per-square-mile": _KM2["mi2"]}
_DENSEST_PER_KM2 = 300_000
"""More than most people of a file will live at, even by cells of a hectare."""
_MOST_PEOPLE = 1e10
_WHOLE_EARTH = (-180.0, -90.0, 180.0, 90.0)


@dataclass(frozen=True)
class Zones:
    lon: Floats
    lat: Floats
    people: Floats
    jobs: Floats | None = None
    radius_km: Floats | None = None
    """That of a disc of the zone's area."""

    def __len__(self) -> int:
        return len(self.lon)

    def take(self, which: Bools | np.ndarray) -> "Zones":
        return Zones(*(None if each is None else each[which] for each in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Census:
    zones: Zones
    """Those that have people or jobs."""
    rows: int
    columns: dict[str, str]
    notes: tuple[str, ...]


def read_population(
    file: File, options: PopulationOptions | None = None, box: Box = _WHOLE_EARTH
) -> Census:
    """Of a raster, only the part in `box` is read."""
    options = options or PopulationOptions()
    content = read_content(file, options.sheet, RASTER_SUFFIXES)
    if content.format in RASTER_DRIVERS:
        census = _from_raster(content, options, box)
    else:
        known = (*_PEOPLE, *_TOTALS, *_AREA)
        census = _from_rows(locate(content, file, options, known, with_areas=True), options)
    zones, notes = census.zones, list(census.notes)
    if not 0 < zones.people.sum() <= _MOST_PEOPLE:
        raise InputError(
            f"{content.source}: {census.columns['people']} adds up to {zones.people.sum():.3g} "
            "people; name the counts with --population-column, or say what they are with --unit"
        )
    if zones.jobs is not None and not zones.jobs.any():
        raise InputError(f"{content.source}: {census.columns['jobs']} has no jobs; name another")
    used = zones.people > 0 if zones.jobs is None else zones.people + zones.jobs > 0
    if not used.all():
        notes.append(f"left out {counted(int((~used).sum()), 'zone')} with nobody")
    zones = zones.take(used)
    if zones.radius_km is not None:
        crowded = zones.people > _DENSEST_PER_KM2 * np.pi * zones.radius_km**2
        if zones.people[crowded].sum() > zones.people.sum() / 2:
            notes.append(
                Caution(
                    f"most of its people live at over {_DENSEST_PER_KM2:,} to a km²; check its "
                    "areas and its value for no data, and if it holds densities, set --unit"
                )
            )
    return replace(census, zones=zones, notes=tuple(notes))


def _from_raster(content: Content, options: PopulationOptions, box: Box) -> Census:
    blocks = read_raster(content, options, box)
    name = PurePath(content.source).name
    scales = [
        _density_scale(f"{name} {band}", what, options, blocks.notes)
        for band, what in zip(blocks.bands, ("its values", "its jobs"), strict=False)
    ]
    if scales[0] is None and options.unit is None:
        blocks.notes.append("read its values as people in each cell; for densities, set --unit")
    people, *jobs = (
        sums if per_km2 is None else sums * (per_km2 * blocks.cell_km2)
        for sums, per_km2 in zip(blocks.sums, scales, strict=True)
    )
    radius_km = np.sqrt(blocks.area_km2 / np.pi)
    zones = Zones(blocks.lon, blocks.lat, people, jobs[0] if jobs else None, radius_km)
    columns = dict(zip(("people", "jobs"), blocks.bands, strict=False))
    return Census(zones, len(zones), columns, tuple(blocks.notes))


def _from_rows(located: Located, options: PopulationOptions) -> Census:
    table, columns, notes = located.table, located.columns, located.notes
    column = _people_column(table, options)
    columns["people"] = table.label(column)
    part = _parts_of_rows(located)
    area_km2 = _areas_km2(located, part, options)

    def scale_of(column: int, flag: str) -> Floats:
        label = table.label(column)
        if (per_km2 := _density_scale(label, label, options, notes)) is None:
            return part
        if area_km2 is None:
            raise InputError(
                f"{table.source}: {label} is a density, so the zones need areas; name "
                f"them with --area-column, or name a column of counts with {flag}"
            )
        return per_km2 * area_km2

    scale = scale_of(column, "--population-column")
    people = scale * _counts(table, column, options, notes)
    if scale is part and len(located.unplaced):
        texts = located.unplaced.texts(column)
        if lost := sum(max(0, parse_number(text, options.decimal or ".") or 0) for text in texts):
            notes.append(Caution(f"the rows that have no position hold {lost:,.0f} people"))
    jobs = None
    if options.jobs_column is not None:
        columns["jobs"] = table.label(column := table.named(options.jobs_column))
        jobs = scale_of(column, "--jobs-column") * _counts(table, column, options, notes)
    radius_km = None if area_km2 is None else np.sqrt(area_km2 / np.pi)
    rows = len(np.union1d(table.row_numbers, located.unplaced.row_numbers))
    zones = Zones(located.lon, located.lat, people, jobs, radius_km)
    return Census(zones, rows, columns, tuple(notes))


def _people_column(table: Table, options: PopulationOptions) -> int:
    if options.population_column is not None:
        return table.named(options.population_column)
    numeric = [column for column in range(len(table.header)) if _has_numbers(table, column)]

    def says(column: int) -> set[str]:
        return words(re.sub(r"\d+", " ", table.header[column]))

    plain = [c for c in numeric if fold(table.header[c]) in (*_PEOPLE, *_TOTALS)]
    mentioned = [c for c in numeric if not says(c).isdisjoint(_PEOPLE)]
    densities = [c for c in numeric if _DENSITY.search(table.header[c])]
    counts = [c for c in mentioned if c not in densities]
    densities = [c for c in densities if says(c).isdisjoint(_AREA) or c in mentioned]
    found = plain or counts or densities
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"{listed(map(table.label, found))} could each be the people"
    elif numeric:
        problem = f"none of {listed(map(table.label, numeric))} says that it counts people"
    else:
        problem = "it has no column of numbers beside its positions"
    raise InputError(f"{table.source}: {problem}; name the counts with --population-column")


def _has_numbers(table: Table, column: int) -> bool:
    cells = table.cells[:, column]
    return any(parse_number(text) is not None for text in cells[cells != ""][:1000].tolist())


def _counts(table: Table, column: int, options: PopulationOptions, notes: list[str]) -> Floats:
    counts = table.numbers(column, options.decimal)
    if options.decimal is None and (fractions := np.flatnonzero(counts % 1 > 0)).size:
        # Positions have decimals whatever the counts have, so they cannot settle this.
        texts = table.texts(column)
        if all(reads_either_way(texts[row]) for row in fractions) and np.nanmax(counts) < 1000:
            raise table.fault(
                fractions[0], column, "may have decimals or thousands; set --decimal to '.' or ','"
            )
    # Censuses write -1 or -9999 where a count is withheld.
    for rows, reason in ((np.isnan(counts), "is missing"), (counts < 0, "is below 0")):
        if rows.any():
            note = f"counted nobody where {table.label(column)} {reason}: {table.list_rows(rows)}"
            notes.append(loss(note, int(rows.sum()), len(table)))
    return np.nan_to_num(counts).clip(min=0)


def _density_scale(
    said: str, what: str, options: PopulationOptions, notes: list[str]
) -> float | None:
    """What makes the values people per km², or None if they are counts."""
    unit = options.unit
    if unit is None and _DENSITY.search(said):
        unit = "per-hectare" if _HECTARES.search(said) else "per-km2"
        unit = "per-square-mile" if _SQUARE_MILES.search(said) else unit
        notes.append(Caution(f"read {what} as people {unit}, by the name; if not, set --unit"))
    return 1 / _DENSITY_KM2[unit] if unit in _DENSITY_KM2 else None


def _parts_of_rows(located: Located) -> Floats:
    """A feature of several polygons or points has a row for each, and they share its people."""
    feature = np.unique(located.table.row_numbers, return_inverse=True)[1]
    size = np.ones(len(feature)) if located.area_km2 is None else located.area_km2
    size = np.where(size > 0, size, 1e-12)
    return size / np.bincount(feature, size)[feature]


def _areas_km2(located: Located, part: Floats, options: PopulationOptions) -> Floats | None:
    areas = located.area_km2
    if areas is None or options.area_column is not None:
        stated = _stated_areas_km2(located, options)
        areas = None if stated is None else stated * part
    else:
        located.columns["area"] = "the polygons"
    if areas is None or not (known := areas > 0).any():
        return None
    if not known.all():
        note = f"gave the median area to {located.table.list_rows(~known)}, for want of one"
        located.notes.append(loss(note, int((~known).sum()), len(areas)))
    return np.where(known, areas, np.median(areas[known]))


def _stated_areas_km2(located: Located, options: PopulationOptions) -> Floats | None:
    table = located.table
    if options.area_column is not None:
        columns = [table.named(options.area_column)]
    elif (column := table.find(["radiuskm"])) is not None:
        located.columns["radius"] = table.label(column)
        return np.pi * table.numbers(column, options.decimal).clip(min=0) ** 2
    else:
        columns = [
            column
            for column, heading in enumerate(table.header)
            if fold(heading).startswith(_AREA) or not words(heading).isdisjoint(_AREA)
            if _has_numbers(table, column) and not words(heading) & {"code", "id", "name"}
        ]
    km2_of_unit = {}
    for column in columns:
        stated = [u for u, form in _AREA_UNITS.items() if form.search(fold(table.header[column]))]
        if unit := options.area_unit or (stated[0] if stated else None):
            km2_of_unit[column] = _KM2[unit]
    if km2_of_unit:
        return _first_areas(located, km2_of_unit, options)
    if columns:
        problem = f"{table.label(columns[0])} states no unit; set --area-unit to m2, ha, km2 or mi2"
        if options.area_column is not None:
            raise InputError(f"{table.source}: {problem}")
        located.notes.append(f"did not use the areas, since {problem}")
    return None


def _first_areas(
    located: Located, km2_of_unit: dict[int, float], options: PopulationOptions
) -> Floats:
    """A later column may hold the same areas in another unit, or others, such as of water."""
    table, (first, *others) = located.table, km2_of_unit
    located.columns["area"] = table.label(first)
    areas = table.numbers(first, options.decimal) * km2_of_unit[first]

    def differs(column: int) -> bool:
        numbers = (parse_number(text, options.decimal or ".") for text in table.texts(column))
        total = sum(filter(None, numbers)) * km2_of_unit[column]
        return not np.isclose(total, np.nansum(areas), rtol=0.02, atol=0)

    if unlike := [table.label(column) for column in others if differs(column)]:
        located.notes.append(
            Caution(
                f"took the areas from {table.label(first)} and not {listed(unlike)}; "
                "name another column with --area-column"
            )
        )
    return areas
