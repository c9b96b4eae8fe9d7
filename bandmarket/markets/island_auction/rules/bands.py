"""Which bands the winners get. Retuning costs, so they keep last round's where they can."""

from typing import TYPE_CHECKING

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Ints
from bandmarket.markets.island_auction.rules.auction_map import AuctionMap, Layout

if TYPE_CHECKING:
    from bandmarket.markets.island_auction.rules.interference.components import HardComponent


def retune(
    auction_map: AuctionMap, component: "HardComponent", won: Ints, previous: Bools
) -> Bools:
    """The solver's bands for the cells, renumbered so that cells, and then CDMA, keep the most."""
    from scipy.optimize import linear_sum_assignment

    held, geometry = component.best.held, component.geometry
    lots = auction_map.lots_of(component.number)
    lots = lots[(lots < auction_map.first_cell) & (won[lots] > 0)]
    regions = geometry.region_of_island[geometry.places(auction_map.lot_island[lots])]
    left_to_cdma = ~component.denied()[regions]
    kept_by_cells = previous[component.cell_lots].T.astype(float) @ held
    kept_by_cdma = previous[lots].T.astype(float) @ left_to_cdma
    kept = kept_by_cells * (kept_by_cdma.sum() + 1) + kept_by_cdma
    return held[:, linear_sum_assignment(kept, maximize=True)[1]]


@njit(cache=True)
def name_bands(layout: Layout, won: Ints, previous: Bools, held: Bools) -> None:
    """Complete `held`, which so far has the bands of the cells of hard components."""
    column_start, column_lots = layout.column_start, layout.column_lots
    island_count = len(layout.component_islands)
    taken = np.zeros((island_count, layout.bands), np.bool_)
    for component in range(layout.easy):
        column = island_count + component
        cells = column_lots[column_start[column] : column_start[column + 1]]
        if len(cells):
            _tune_cells(layout, component, cells, won, previous, held)
    for cell in range(len(layout.footprint_start) - 1):
        for band in range(layout.bands):
            if held[layout.first_cell + cell, band]:
                for reach in range(layout.footprint_start[cell], layout.footprint_start[cell + 1]):
                    taken[layout.footprints[reach], band] = True
    _tune_islands(column_start, column_lots, won, previous, taken, held)


@njit(cache=True)
def _tune_cells(
    layout: Layout, component: int, cells: Ints, won: Ints, previous: Bools, held: Bools
) -> None:
    """Cells take their own bands first, then the bands that the fewest other winners had."""
    bands = layout.bands
    users = np.zeros(bands, np.int64)
    for member in range(layout.lot_start[component], layout.lot_start[component + 1]):
        lot = layout.component_lots[member]
        if won[lot]:
            for band in range(bands):
                users[band] += previous[lot, band]
    gone = len(won) + 1
    missing = np.empty(len(cells), np.int64)
    for place, lot in enumerate(cells):
        missing[place] = won[lot]
        for band in range(bands):
            if missing[place] and previous[lot, band] and users[band] != gone:
                held[lot, band], users[band] = True, gone
                missing[place] -= 1
    for place, lot in enumerate(cells):
        for _ in range(missing[place]):
            # CDMA fills from band 0, so the top bands disturb it least.
            quietest = bands - 1
            for band in range(bands - 2, -1, -1):
                if users[band] < users[quietest]:
                    quietest = band
            held[lot, quietest], users[quietest] = True, gone


@njit(cache=True)
def _tune_islands(
    column_start: Ints, column_lots: Ints, won: Ints, previous: Bools, taken: Bools, held: Bools
) -> None:
    missing = np.empty(len(won), np.int64)
    islands, bands = taken.shape
    for island in range(islands):
        for member in range(column_start[island], column_start[island + 1]):
            lot = column_lots[member]
            left = won[lot]
            if left:
                # Without branches, which last round's bands would make unpredictable.
                for band in range(bands):
                    keep = previous[lot, band] & (not taken[island, band]) & (left > 0)
                    held[lot, band] = keep
                    taken[island, band] |= keep
                    left -= keep
            missing[lot] = left
        band = 0
        for member in range(column_start[island], column_start[island + 1]):
            lot = column_lots[member]
            left = missing[lot]
            while left and band < bands:
                free = not taken[island, band]
                held[lot, band] |= free
                left -= free
                band += 1
