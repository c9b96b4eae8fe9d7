"""Who wins: the paper's rule where it applies, and a solver where cells interfere."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numba import njit

from bandmarket.common.arrays import Ints
from bandmarket.common.draws import substream
from bandmarket.common.solver import Certificate
from bandmarket.markets.island_auction.rules.auction_map import Layout
from bandmarket.markets.island_auction.rules.book import Auction, Columns, add_rows, sort_columns

if TYPE_CHECKING:
    from bandmarket.markets.island_auction.rules.interference.components import HardComponent


@dataclass(frozen=True)
class Allocation:
    won: Ints
    """Bands won by each lot."""
    certificate: Certificate
    """The value of the winning bids, in micro-units."""


@dataclass(frozen=True)
class Winners:
    columns: Columns
    sold: Ints
    """How many bids at the top of each column win."""
    won: Ints
    values: Ints
    """Each lot's winning bids, summed as they stand in `Auction.eligible`."""
    total: int
    hard: "list[HardComponent]"
    shortfall: int
    """The most that a better allocation could add."""


def find_winners(auction: Auction) -> Winners:
    layout = auction.map.layout
    columns = sort_columns(layout, auction.eligible, auction.key)
    sold = sell_easy(layout, columns, auction.key)
    hard = _solve_hard(auction)
    for component in hard:
        islands = component.geometry.islands
        offered = columns.start[islands + 1] - columns.start[islands]
        sold[islands] = np.minimum(offered, component.bands_left())
    won, values, total = tally(columns, sold, auction.map.lots)
    shortfall = 0
    for component in hard:
        won[component.cell_lots] = component.best.held.sum(axis=1)
        values[component.cell_lots] = component.cell_values()
        total += int(values[component.cell_lots].sum())
        shortfall += component.best.bound - component.best.value
    return Winners(columns, sold, won, values, total, hard, shortfall)


def _solve_hard(auction: Auction) -> "list[HardComponent]":
    if not auction.map.interfering:
        return []
    from bandmarket.markets.island_auction.rules.interference.components import solve_components

    return solve_components(auction)


@njit(cache=True)
def sell_easy(layout: Layout, columns: Columns, key: int) -> Ints:
    """Section VI-B: each band goes to the best DVB bid left, or the best row of CDMA bids."""
    start, amounts, _ = columns
    island_start, component_islands = layout.island_start, layout.component_islands
    sold = np.zeros(len(start) - 1, np.int64)
    rows = np.empty(layout.bands, np.int64)
    for component in range(layout.easy):
        islands = component_islands[island_start[component] : island_start[component + 1]]
        column = len(component_islands) + component
        top, offered = start[column], start[column + 1] - start[column]
        dvb = 0
        if offered:
            row_count = add_rows(start, amounts, islands, rows)
            dvb_wins_ties = substream(key, layout.component_streams[component]) >> np.uint64(63)
            while dvb < min(offered, layout.bands):
                displaced = layout.bands - 1 - dvb
                if displaced < row_count:
                    margin = amounts[top + dvb] - rows[displaced]
                    if margin < 0 or (margin == 0 and not dvb_wins_ties):
                        break
                dvb += 1
        sold[column] = dvb
        for island in islands:
            sold[island] = min(layout.bands - dvb, start[island + 1] - start[island])
    return sold


@njit(cache=True)
def tally(columns: Columns, sold: Ints, lot_count: int) -> tuple[Ints, Ints, int]:
    """The bands and the value that each lot wins in the columns, and the value of them all."""
    start, amounts, lots = columns
    won = np.zeros(lot_count, np.int64)
    values = np.zeros(lot_count, np.int64)
    total = 0
    for column in range(len(sold)):
        for bid in range(start[column], start[column] + sold[column]):
            won[lots[bid]] += 1
            values[lots[bid]] += amounts[bid]
            total += amounts[bid]
    return won, values, total
