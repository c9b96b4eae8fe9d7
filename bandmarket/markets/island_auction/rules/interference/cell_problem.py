"""A hard component's bids, boiled down to what cells gain and what their bands cost CDMA."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.streams import generator
from bandmarket.markets.island_auction.rules.book import Auction
from bandmarket.markets.island_auction.rules.groups import grouped
from bandmarket.markets.island_auction.rules.interference.geometry import Geometry, SharedCap


class CellProblem(NamedTuple):
    """Maximise the gains of the cells less the costs of the regions that they deny bands.

    Only regions that several cells reach are here; any other is netted off its cell's gains.
    """

    gains: Ints
    """By cell, for its first band, its second and so on; falling, and -1 past its last."""
    takes_ties: Bools
    """Like `gains`: whether to award a band that adds exactly nothing."""
    costs: Ints
    """By region, for the first band denied to CDMA, the second and so on; rising."""
    reach_start: Ints
    reach: Ints
    rival_start: Ints
    rivals: Ints


def rows_used(problem: CellProblem, sets: Bools) -> Bools:
    """By set of cells: the cells that it has, and then the regions that it denies."""
    cells = len(problem.gains)
    used = np.zeros((len(sets), cells + len(problem.costs)), np.bool_)
    used[:, :cells] = sets
    links = problem.reach_start[1:] - problem.reach_start[:-1]
    which, link = sets.repeat(links, axis=1).nonzero()
    used[which, cells + problem.reach[link]] = True
    return used


@dataclass(frozen=True)
class ComponentBids:
    """All that another process needs to solve a component, with or without some networks.

    Cells and regions are renumbered by a draw, so that the solver's habits in a tie favour no one.
    """

    label_of_cell: Ints
    cell_networks: Ints
    cell_bids: Ints
    """By label and band; -1 where there is no bid."""
    dvb_wins_ties: bool
    cdma: Ints
    """A column per bid, by island and then falling: island, region, network and amount."""
    sole_cell: Ints
    """For each region that only one cell reaches, that cell. Shared regions come before these."""
    shared_regions: int
    reach: tuple[Ints, Ints]
    rivals: tuple[Ints, Ints]
    seed: int
    shared_caps: list[SharedCap]

    def problem(self, absent: tuple[int, ...]) -> tuple[CellProblem, int]:
        """The problem without these networks, and the value of CDMA's bids with no cell on air."""
        gains, costs, all_cdma = _gains_and_costs(
            self.cell_bids.copy(),
            self.cell_networks.copy(),
            self.cdma.copy(),
            self.sole_cell.copy(),
            self.shared_regions,
            np.array(absent, np.int64),
        )
        # A bid of exactly the reserve stands here as 0, and still wins a band that is free.
        takes_ties = (self.cell_bids == 0) | self.dvb_wins_ties
        # Arrays from another process are read-only, and would need kernels of their own.
        links = [array.copy() for array in (*self.reach, *self.rivals)]
        return CellProblem(gains, takes_ties, costs, *links), all_cdma


def gather(auction: Auction, geometry: Geometry, number: int) -> ComponentBids:
    auction_map, (first, counts, amounts) = auction.map, auction.eligible
    draws = generator(auction.key, "interfering cells", auction_map.component_number(number))
    cells = len(geometry.cells)
    label = draws.permutation(cells)
    labels = label.tolist()
    covers = [sorted([labels[cell] for cell in cover]) for cover in geometry.covers]
    by_rank = sorted(range(len(covers)), key=lambda r: (len(covers[r]) == 1, covers[r]))
    rank = np.argsort(by_rank)
    sole_cell = [covers[region][0] for region in by_rank if len(covers[region]) == 1]
    shared = len(covers) - len(sole_cell)
    reach_cell, reach_region = geometry.reach[:, rank[geometry.reach[1]] < shared]

    cell_lots = auction_map.first_cell + geometry.cells[label.argsort()]
    cell_bids = np.full((cells, auction_map.bands), -1, np.int64)
    offered = np.arange(auction_map.bands) < counts[cell_lots, None]
    cell_bids[offered] = amounts[(first[cell_lots, None] + np.arange(auction_map.bands))[offered]]

    lots = auction_map.lots_of(number)
    lots = lots[lots < auction_map.first_cell]
    sizes = counts[lots]
    bids = amounts[np.arange(sizes.sum()) + np.repeat(first[lots] - sizes.cumsum() + sizes, sizes)]
    places = geometry.places(auction_map.lot_island[lots])
    of_lot = [places, rank[geometry.region_of_island[places]], auction_map.network_of_lot[lots]]
    cdma = np.vstack([np.repeat(of_lot, sizes, axis=1), bids])
    return ComponentBids(
        label,
        auction_map.network_of_lot[cell_lots],
        cell_bids,
        bool(draws.integers(2)),
        cdma[:, np.lexsort((-bids, cdma[0]))],
        np.array(sole_cell, np.int64),
        shared,
        grouped(label[reach_cell], rank[reach_region], cells),
        grouped(label[geometry.rivals[0]], label[geometry.rivals[1]], cells),
        int(draws.integers(2**63)),
        sorted(cap.renumbered(labels) for cap in geometry.shared_caps),
    )


@njit(cache=True)
def _gains_and_costs(
    gains: Ints, cell_networks: Ints, cdma: Ints, sole_cell: Ints, shared: int, absent: Ints
) -> tuple[Ints, Ints, int]:
    cells, bands = gains.shape
    costs = np.zeros((shared, bands), np.int64)
    all_cdma = row = 0
    for bid in range(cdma.shape[1]):
        if bid and cdma[0, bid] != cdma[0, bid - 1]:
            row = 0
        region, amount = cdma[1, bid], cdma[3, bid]
        if row < bands and cdma[2, bid] not in absent:
            row += 1
            all_cdma += amount
            if region < shared:
                costs[region, bands - row] += amount
            else:
                gains[sole_cell[region - shared], bands - row] -= amount
    for cell in range(cells):
        gone = cell_networks[cell] in absent
        for band in range(bands):
            if gone or gains[cell, band] < 0:
                gains[cell, band] = -1
    return gains, costs, all_cdma
