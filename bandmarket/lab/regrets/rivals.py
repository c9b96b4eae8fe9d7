"""The rival bids that stand between a network and each further band."""

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.markets.island_auction.rules import AuctionMap
from bandmarket.protocols.rows import place_in_list


def bids_to_beat(layout: AuctionMap, bids: Ints, network: int, reserve: int) -> Ints:
    """For each of the network's lots, what it must outbid to win one band, two, and so on.

    `bids` has a row for every lot. The answer is exact on an island under no cell. On other
    islands it leaves out the cells' bids, and for a cell it takes the rival cells one footprint
    at a time.
    """
    is_own, first_cell = layout.network_of_lot == network, layout.first_cell
    rivals = np.where(is_own[:, None] | (bids < reserve), 0, bids)
    on_island = _highest(layout.lot_island, rivals[:first_cell], layout.islands)

    cells = np.arange(len(layout.cells))
    across = np.zeros((len(cells), layout.bands), np.int64)
    np.add.at(across, layout.reach_cell, on_island[layout.reach_island])
    footprints: dict[frozenset[int], int] = {}
    alike = np.array(
        [
            footprints.setdefault(frozenset(c.islands + c.guard), len(footprints))
            for c in layout.cells
        ],
        np.int64,
    )
    of_cells = _highest(alike, rivals[first_cell:], len(footprints))[alike]
    in_cell = _highest(np.tile(cells, 2), np.vstack([across, of_cells]), len(cells))

    highest = np.vstack([on_island[layout.lot_island], in_cell])[is_own]
    return np.maximum(highest[:, ::-1], max(reserve, 1))


def _highest(group_of_row: Ints, bids: Ints, groups: int) -> Ints:
    """A row for each group with its highest bids, best first, as many as there are bands."""
    bands = bids.shape[1]
    row, band = bids.nonzero()
    order = np.lexsort((-bids[row, band], group_of_row[row]))
    group, amount = group_of_row[row[order]], bids[row, band][order]
    rank = place_in_list(np.bincount(group, minlength=groups))
    highest, kept = np.zeros((groups, bands), np.int64), rank < bands
    highest[group[kept], rank[kept]] = amount[kept]
    return highest
