"""An upper bound on revenue.

Stations that all conflict with each other, a clique, can use the band only once between them.
Charge each clique a rent per hertz: revenue is at most the rent for the whole band plus every
bid's surplus over the rent. That holds for any rents; a subgradient method finds low ones.
"""

import math
from itertools import product

import numpy as np

from bandmarket.broker.mechanisms.stations.coupling import Coupling, pairwise_coupling
from bandmarket.broker.mechanisms.stations.kernels import inlined, kernel
from bandmarket.broker.mechanisms.stations.model import Auction, Bids, starts
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.streams import generator
from bandmarket.radio.interference import Sinr, in_space

_MOST_ITERATIONS = 200
_MOST_VISITS = 40_000_000
_SEEDS = 6
_MOST_PAIRS = 200_000


def upper_bound(auction: Auction, revenue: int) -> int:
    """No valid outcome earns more. The search for lower rents ends if it gets to `revenue`."""
    if isinstance(auction.interference, Sinr) and auction.interference.tolerance < 0:
        return 0
    bids, band_hz = auction.bids, auction.band.used_hz
    clique, member = cliques(auction.positions, auction.interference.conflict_distance)
    bid_hz = auction.bid_sum(np.ones(auction.stations))
    item_hz = auction.band.width_hz[auction.band.type_and_number(bids.item_channel)[0]]
    totals, step = starts(bids.prices), bids.price_step
    most = np.minimum(np.diff(bids.start), np.diff(auction.band.first)[bids.channel_type])
    rent = np.full(clique[-1] + 1, max(revenue, 1) / band_hz / (clique[-1] + 1))
    won, lowest = np.empty(bids.ladders, np.int64), _all_bids(bids, totals, most)

    for iteration in range(min(_MOST_ITERATIONS, _MOST_VISITS // len(member) + 10)):
        if lowest <= revenue:
            break
        cost = auction.bid_sum(np.bincount(member, rent[clique]))
        _count_demand(bids, cost, most, won)
        bundles = bids.bundle_price > cost[bids.ladders :]
        paid = (totals[bids.start[:-1] + won] - totals[bids.start[:-1]]).sum()
        paid += bids.bundle_price[bundles].sum()
        items = item_hz * np.repeat(bundles, np.diff(bids.bundle_start))
        demand_hz = np.bincount(bids.station, won * bid_hz[: bids.ladders], auction.stations)
        demand_hz = demand_hz + np.bincount(bids.item_station, items, auction.stations)
        excess = np.bincount(clique, demand_hz[member]) / band_hz - 1
        # The margin covers the rounding of floats.
        bound = (paid + 1e-12 * (paid + rent.sum() * band_hz)) - (rent * excess).sum() * band_hz
        lowest = min(lowest, math.floor(bound / step) * step)
        rent *= np.exp(np.minimum(excess, 1.0) * 0.98**iteration * 0.5)
    return lowest


def _all_bids(bids: Bids, totals: Ints, most: Ints) -> int:
    ladders = totals[bids.start[:-1] + most] - totals[bids.start[:-1]]
    return int(ladders.sum() + bids.bundle_price.sum())


@kernel
def _count_demand(bids: Bids, cost: Floats, most: Ints, won: Ints) -> None:
    """How many of each ladder's prices are above its cost."""
    for ladder in range(len(won)):
        low, high = 0, most[ladder]
        while low < high:
            middle = (low + high) >> 1
            if bids.prices[bids.start[ladder] + middle] > cost[ladder]:
                low = middle + 1
            else:
                high = middle
        won[ladder] = low


def cliques(positions: Floats, distance: float) -> tuple[Ints, Ints]:
    """Sets of stations all less than `distance` apart, as (clique, member) sorted by clique.

    Every station is in at least one.
    """
    coupling = pairwise_coupling(positions, distance, _MOST_PAIRS)
    if coupling is None:
        return _balls(positions, distance)
    members = np.empty(_SEEDS * len(coupling.other), np.int64)
    sizes = np.zeros(_SEEDS * len(positions), np.int64)
    spread = np.empty(len(positions))
    _grow_cliques(coupling, in_space(positions), distance * distance, members, sizes, spread)
    start = starts(sizes[sizes > 0])
    # Equal cliques have equal sums of random labels. To drop one by mistake would do no harm.
    labels = generator("clique labels").integers(2**40, size=len(positions))
    marks = np.add.reduceat(labels[members[: start[-1]]], start[:-1])
    kept = np.zeros(len(marks), bool)
    kept[np.unique(marks, return_index=True)[1]] = True
    size = np.diff(start)
    return np.repeat(np.arange(kept.sum()), size[kept]), members[: start[-1]][kept.repeat(size)]


def _balls(positions: Floats, distance: float) -> tuple[Ints, Ints]:
    """For crowded maps: the stations within half the distance of each point of a lattice."""
    scaled = positions / (distance / 3)
    centres, members = [], []
    for shift in product(range(-1, 3), repeat=positions.shape[1]):
        centre = np.floor(scaled) + shift
        inside = np.flatnonzero(((scaled - centre) ** 2).sum(axis=1) < 1.499**2)
        centres.append(centre[inside])
        members.append(inside)
    centre = np.concatenate(centres)
    order = np.lexsort(centre.T)
    return starts(np.diff(centre[order], axis=0).any(axis=1)), np.concatenate(members)[order]


@inlined
def _squared(points: Floats, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[one, axis] - points[other, axis]) ** 2
    return total


@kernel
def _grow_cliques(
    coupling: Coupling, points: Floats, reach: float, members: Ints, sizes: Ints, spread: Floats
) -> None:
    """From each station and a few of its rivals in turn, add the closest stations that fit."""
    filled = 0
    for station in range(len(points)):
        rivals = coupling.other[coupling.start[station] : coupling.start[station + 1]]
        seeds = min(_SEEDS, len(rivals))
        for seed in range(seeds):
            for row in range(len(rivals)):
                spread[row] = _squared(points, station, np.int64(rivals[row]))
            row = len(rivals) - 1 - seed * len(rivals) // seeds
            while row >= 0:
                joined, spread[row] = np.int64(rivals[row]), math.inf
                members[filled] = joined
                filled += 1
                sizes[_SEEDS * station + seed] += 1
                row, least = -1, math.inf
                for next_row in range(len(rivals)):
                    if spread[next_row] < math.inf:
                        squared = _squared(points, joined, np.int64(rivals[next_row]))
                        spread[next_row] += squared if squared < reach else math.inf
                        if spread[next_row] < least:
                            row, least = next_row, spread[next_row]
