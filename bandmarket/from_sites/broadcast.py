"""DVB cells from real transmitters."""

import numpy as np
from scipy.spatial import KDTree

from bandmarket.from_sites.grouping import group_points
from bandmarket.markets.island_auction.cells import DvbCell, cover
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.notes import counted, listed, loss
from bandmarket.readers.sites import unique_names
from bandmarket.readers.transmitters import Transmitters
from bandmarket.scenario.geography import Islands

_SAME_MAST_KM = 0.2


def transmitter_cells(
    transmitters: Transmitters, islands: Islands, coverage_km: float, guard_km: float
) -> tuple[list[DvbCell], list[str], str | None]:
    """A cell for each mast that covers an island; notes on the rest; a warning if none does."""
    masts = group_points(transmitters.lon, transmitters.lat, _SAME_MAST_KM)
    count = len(masts.lon_lat)
    stated_km = np.full(count, np.nan)
    np.fmax.at(stated_km, masts.of_point, transmitters.coverage_km)
    radii_km = np.nan_to_num(stated_km, nan=coverage_km)
    # Of a mast's names, the first in the alphabet, whatever the order of the rows.
    called = dict(sorted(zip(masts.of_point.tolist(), transmitters.name, strict=True))[::-1])
    names = unique_names([f"TV-{called[mast]}" for mast in range(count)])
    masts_km = geocentric_km(masts.lon_lat[:, 0], masts.lon_lat[:, 1])

    cells = []
    for radius_km in np.unique(radii_km).tolist():
        alike = np.flatnonzero(radii_km == radius_km)
        cells += cover(islands, [names[at] for at in alike], masts_km[alike], radius_km, guard_km)
    notes = []
    if count < (rows := len(transmitters.name)):
        shared = sorted(called[mast] for mast in np.flatnonzero(np.bincount(masts.of_point) > 1))
        note = f"merged {rows:,} rows into {counted(count, 'mast')}, at {listed(shared)}"
        notes.append(loss(note, rows - count, rows))
    if not cells:
        distances_km = KDTree(islands.positions_km).query(masts_km)[0]
        nearest = int(distances_km.argmin())
        warning = (
            "the transmitters cover none of the sites, so the scenario has no DVB network: the "
            f"nearest, {called[nearest]}, is {distances_km[nearest]:,.0f} km from an island and "
            f"covers {radii_km[nearest]:g} km; check the file, or raise --coverage-km"
        )
        return [], notes, warning
    if len(cells) < count:
        covering = {cell.name for cell in cells}
        idle = sorted(called[mast] for mast in range(count) if names[mast] not in covering)
        note = f"left out {counted(len(idle), 'mast')} with no island in reach: {listed(idle)}"
        notes.append(loss(note, len(idle), count))
    return sorted(cells, key=lambda cell: cell.name), notes, None
