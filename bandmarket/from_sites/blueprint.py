"""From the files to all that they decide of a scenario."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import Field

from bandmarket.common.errors import InputError
from bandmarket.common.validation import Schema
from bandmarket.from_sites.broadcast import transmitter_cells
from bandmarket.from_sites.grouping import make_islands
from bandmarket.from_sites.load import MeasuredLoad, measured_load
from bandmarket.markets.island_auction.cells import CellLayout, DvbCell, lay_cells
from bandmarket.protocols.common import BROKER
from bandmarket.readers.notes import Caution
from bandmarket.readers.options import (
    PositionOptions,
    SiteOptions,
    TableOptions,
    TrafficOptions,
    respell_flags,
)
from bandmarket.readers.sites import Sites, read_sites
from bandmarket.readers.traffic import Traffic, read_traffic
from bandmarket.readers.transmitters import LONGEST_REACH_KM, Transmitters, read_transmitters
from bandmarket.scenario.geography import MOST_ISLANDS, Islands

MOST_OPERATORS = 2000
_USUAL_OPERATORS = 20
_MAST_COVERAGE_KM, _MAST_GUARD_KM = 30.0, 10.0
_Read = TypeVar("_Read", Traffic, Transmitters)


class Radii(Schema):
    island_km: Annotated[float, Field(ge=0.001, le=LONGEST_REACH_KM)] = 0.5
    """Sites within this distance of an island's centre belong to it."""
    coverage_km: Annotated[float, Field(gt=0, le=LONGEST_REACH_KM)] | None = None
    """A DVB cell serves the islands this near: by default 3 island radii, or 30 km from a mast."""
    guard_km: Annotated[float, Field(ge=0, le=LONGEST_REACH_KM)] | None = None
    """The ring of guard islands round that: by default 1 island radius, or 10 km for a mast."""


@dataclass(frozen=True)
class Sources:
    sites: Path
    site_options: SiteOptions
    traffic: Path | None
    traffic_options: TrafficOptions
    transmitters: Path | None
    transmitter_options: PositionOptions


@dataclass(frozen=True)
class Account:
    """How one file was read."""

    path: Path
    rows: int
    columns: dict[str, str]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Blueprint:
    sites: Sites
    island_km: float
    islands: Islands
    shares: dict[str, dict[str, float]]
    """For each operator, its share of the sites on each island where it has any."""
    layout: CellLayout
    cells: list[DvbCell]
    load: MeasuredLoad | None
    accounts: dict[str, Account]
    """By what the file holds: sites, traffic or transmitters."""
    warnings: tuple[str, ...]

    @property
    def cautions(self) -> list[str]:
        """The notes on the files that call for a warning too."""
        return [
            f"{account.path}: {note}"
            for account in self.accounts.values()
            for note in account.notes
            if isinstance(note, Caution)
        ]


def read_sources(sources: Sources, radii: Radii) -> Blueprint:
    sites = read_sites(sources.sites, sources.site_options)
    warnings = _check_operators(sites, sources.sites)
    islands, shares = make_islands(sites, radii.island_km)
    if len(islands) > MOST_ISLANDS:
        raise InputError(
            f"{sources.sites} makes {len(islands):,} islands, over the limit of {MOST_ISLANDS:,}; "
            "raise --island-km, or keep a part with --bbox"
        )
    used = {use: heading for use, heading in sites.columns.items() if use != "name"}
    accounts = {"sites": Account(sources.sites, sites.rows, used, sites.notes)}

    layout = _cell_layout(radii, real_masts=sources.transmitters is not None)
    if (path := sources.transmitters) is None:
        cells = lay_cells(islands, layout)
    else:
        read = partial(read_transmitters, path, sources.transmitter_options)
        masts = _with_own_flag(read, "--transmitters-option", PositionOptions)
        cells, notes, warning = transmitter_cells(masts, islands, layout.radius_km, layout.guard_km)
        accounts["transmitters"] = Account(path, masts.rows, masts.columns, (*masts.notes, *notes))
        warnings += [warning] if warning else []

    load = None
    if (path := sources.traffic) is not None:
        read_load = partial(read_traffic, path, sources.traffic_options)
        traffic = _with_own_flag(read_load, "--traffic-option", TableOptions)
        load = measured_load(traffic, list(shares), len(islands))
        notes = [*traffic.notes, *load.notes]
        accounts["traffic"] = Account(path, traffic.rows, traffic.columns, tuple(notes))
    return Blueprint(
        sites, radii.island_km, islands, shares, layout, cells, load, accounts, tuple(warnings)
    )


def _check_operators(sites: Sites, path: Path) -> list[str]:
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
