"""From the files to all that they decide of a scenario."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.from_sites.broadcast import transmitter_cells
from bandmarket.from_sites.choices import MOST_ZONES, Choices, MobileChoices, Radii
from bandmarket.from_sites.grouping import group_points, make_islands
from bandmarket.from_sites.load import MeasuredLoad, measured_load
from bandmarket.from_sites.mobile import PEOPLE_PER_SITE, SHAPES, Mobile, mobile_networks
from bandmarket.from_sites.zones import box_round, fewer_zones, near_sites, site_reach_km
from bandmarket.markets.island_auction.cells import CellLayout, DvbCell, lay_cells
from bandmarket.protocols.common import BROKER
from bandmarket.readers.given_tables import File
from bandmarket.readers.notes import Caution
from bandmarket.readers.options import (
    PopulationOptions,
    PositionOptions,
    TableOptions,
    ZoneOptions,
    respell_flags,
)
from bandmarket.readers.population import Census, Zones, read_population
from bandmarket.readers.sites import Sites, read_sites
from bandmarket.readers.traffic import Traffic, read_traffic
from bandmarket.readers.transmitters import Transmitters, read_transmitters
from bandmarket.scenario.geography import MOST_ISLANDS, Islands

MOST_OPERATORS = 2000
_USUAL_OPERATORS = 20
_MAST_COVERAGE_KM, _MAST_GUARD_KM = 30.0, 10.0
_USUAL_ZONES = 5000
_USUAL_CURRENCY = "EUR"
_Read = TypeVar("_Read", Traffic, Transmitters, Census)


@dataclass(frozen=True)
class Account:
    """How one file was read."""

    path: File
    rows: int
    columns: dict[str, str]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Blueprint:
    choices: Choices
    sites: Sites
    islands: Islands
    shares: dict[str, dict[str, float]]
    """For each operator, its share of the sites on each island where it has any."""
    layout: CellLayout
    cells: list[DvbCell]
    load: MeasuredLoad | None
    mobile: Mobile | None
    accounts: dict[str, Account]
    """By what the file holds: sites, population, traffic or transmitters."""
    warnings: tuple[str, ...]

    @property
    def island_km(self) -> float:
        return self.choices.radii.island_km

    @property
    def bands(self) -> int:
        given = self.choices.sale.bands
        return (6 if self.mobile else 8) if given is None else given

    @property
    def band_mhz(self) -> float:
        return self.choices.sale.band_mhz or (10 if self.mobile else 5)

    @property
    def currency(self) -> str | None:
        return self.choices.sale.currency or (_USUAL_CURRENCY if self.mobile else None)

    @property
    def has_leasing(self) -> bool:
        return self.choices.mobile is None or self.choices.mobile.invented

    @property
    def cautions(self) -> list[str]:
        """The notes on the files that call for a warning too."""
        return [
            f"{account.path}: {note}"
            for account in self.accounts.values()
            for note in account.notes
            if isinstance(note, Caution)
        ]


def make_blueprint(choices: Choices) -> Blueprint:
    files, radii, chosen = choices.files, choices.radii, choices.mobile
    sites = read_sites(files["sites"], choices.site_options, chosen.radio if chosen else None)
    warnings = _check_operators(sites, files["sites"])
    islands, shares = make_islands(sites, radii.island_km)
    if len(islands) > MOST_ISLANDS:
        raise InputError(
            f"{files['sites']} makes {len(islands):,} islands, over the limit of "
            f"{MOST_ISLANDS:,}; raise --island-km, or keep a part with --bbox"
        )
    used = {use: heading for use, heading in sites.columns.items() if use != "name"}
    accounts = {"sites": Account(files["sites"], sites.rows, used, sites.notes)}

    layout = _cell_layout(radii, real_masts="transmitters" in files)
    cells: list[DvbCell] = []
    if (path := files.get("transmitters")) is not None:
        read = partial(read_transmitters, path, choices.transmitter_options)
        masts = _with_own_flag(read, "--transmitters-option", PositionOptions)
        cells, notes, warning = transmitter_cells(masts, islands, layout.radius_km, layout.guard_km)
        accounts["transmitters"] = Account(path, masts.rows, masts.columns, (*masts.notes, *notes))
        warnings += [warning] if warning else []
    elif chosen is None or chosen.invented:
        cells = lay_cells(islands, layout)

    load = None
    if (path := files.get("traffic")) is not None:
        read_load = partial(read_traffic, path, choices.traffic_options)
        traffic = _with_own_flag(read_load, "--traffic-option", TableOptions)
        load = measured_load(traffic, list(SHAPES if chosen else shares), len(islands))
        notes = [*traffic.notes, *load.notes]
        accounts["traffic"] = Account(path, traffic.rows, traffic.columns, tuple(notes))

    mobile = None
    if chosen is not None:
        if (path := files.get("population")) is None:
            zones = _people_by_sites(sites, radii.island_km)
        else:
            read_people = partial(_people_near, sites, path, choices.population_options, chosen)
            census = _with_own_flag(read_people, "--population-option", ZoneOptions)
            accounts["population"] = Account(path, census.rows, census.columns, census.notes)
            zones = census.zones
        mobile = mobile_networks(chosen, sites, zones, path is not None, load)
        warnings += _doubts(choices, chosen, mobile)
    return Blueprint(
        choices, sites, islands, shares, layout, cells, load, mobile, accounts, tuple(warnings)
    )


def _people_near(
    sites: Sites, path: File, options: PopulationOptions, chosen: MobileChoices
) -> Census:
    reach_km = site_reach_km(sites, chosen.reach_km)
    census = read_population(path, options, box_round(sites, reach_km.max()))
    notes = list(census.notes)
    zones = near_sites(census.zones, sites, reach_km, bool(chosen.reach_km), str(path), notes)
    most = chosen.zones or min(max(_USUAL_ZONES, 2 * len(sites)), MOST_ZONES)
    zones = fewer_zones(zones, most, notes)
    return replace(census, zones=zones, notes=tuple(notes))


def _people_by_sites(sites: Sites, island_km: float) -> Zones:
    groups = group_points(sites.lon, sites.lat, island_km)
    lon, lat = groups.lon_lat.T
    people = (PEOPLE_PER_SITE * np.bincount(groups.of_point)).astype(float)
    return Zones(lon, lat, people, radius_km=np.full(len(lon), island_km))


def _doubts(choices: Choices, chosen: MobileChoices, mobile: Mobile) -> Iterator[str]:
    if "population" not in choices.files:
        yield (
            f"without --population FILE, {PEOPLE_PER_SITE:,} people are assumed round each site, "
            "so coverage and prices say nothing of the real place"
        )
    if "radio" not in chosen.model_fields_set:
        yield "people are the customers of LTE or NR networks, so --radio nr is assumed"
    if choices.site_options.operators and len(chosen.market_share) < len(mobile.operators):
        yield "the operators that --operator keeps share all customers; --market-share sets fewer"
    if choices.sale.currency not in (None, _USUAL_CURRENCY) and not chosen.value_per_gigabyte:
        yield (
            f"a gigabyte is taken to be worth {mobile.value_per_gigabyte:g} {choices.sale.currency}"
            ", a figure that was chosen for euros; set --value-per-gigabyte"
        )


def _check_operators(sites: Sites, path: File) -> list[str]:
    operators = sites.operators
    found = f"{path} has {len(operators):,} operators in {sites.columns.get('operator')!r}"
    cure = "name another column with --operator-column, or keep some with --operator"
    if len(operators) > MOST_OPERATORS:
        raise InputError(f"{found}, over the limit of {MOST_OPERATORS:,}; {cure}")
    if BROKER in operators:
        raise InputError(f"{path}: the name {BROKER} is kept for the seller; rename that operator")
    return [f"{found}; if that is wrong, {cure}"] if len(operators) > _USUAL_OPERATORS else []


def _cell_layout(radii: Radii, real_masts: bool) -> CellLayout:
    coverage_km, guard_km = 3 * radii.island_km, radii.island_km
    if real_masts:
        coverage_km, guard_km = _MAST_COVERAGE_KM, _MAST_GUARD_KM
    return CellLayout(
        radius_km=radii.coverage_km or coverage_km,
        guard_km=guard_km if radii.guard_km is None else radii.guard_km,
    )


def _with_own_flag(read: Callable[[], _Read], flag: str, options: type[TableOptions]) -> _Read:
    """Read a further file. Flags such as --sheet are the sites', so its advice must name others."""
    respell = partial(respell_flags, options=options, spelling=flag + " {}=...")
    try:
        result = read()
    except InputError as error:
        raise InputError(respell(str(error))) from None
    return replace(result, notes=tuple(type(note)(respell(note)) for note in result.notes))
