"""An upper bound on revenue.

Stations that all conflict with each other, a clique, can use the band only once between them.
Charge each clique a rent for the band: revenue is at most all the rents, plus every bid's
surplus over its share of them. That holds for any rents; a subgradient method finds low ones.

Where an operator may reuse a channel, its stations in a clique count as one between them: each has
a weight, and their weights add up to 1. The bound holds for any such weights too.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.streams import generator
from bandmarket.markets.station_auction.rules.coupling import Coupling, pairwise_coupling
from bandmarket.markets.station_auction.rules.model import Auction, Bids, starts
from bandmarket.radio.interference import Sinr, in_space
from bandmarket.radio.lean_kernels import inlined, kernel

_MOST_ITERATIONS = 200
_MOST_VISITS = 40_000_000
_ROUNDING = 1e-9
_SEEDS = 6
_MOST_PAIRS = 200_000


class _Rents(NamedTuple):
    """A user is a station. Under reuse, each station's reusable bids are a second user."""

    clique: Ints
    member: Ints
    """A user."""
    weight: Floats
    teams: Ints
    """Where the rows of each operator's reusing stations in a clique begin, and the last end."""
    rent: Floats
    """By clique, for the whole band."""
    demand: Floats
    """By clique, in bands."""
    user_rent: Floats
    user_demand: Floats
    ladder_user: Ints
    item_user: Ints
    ladder_share: Floats
    item_share: Floats
    """The part of the band that a ladder's channel, or a bundle's item, takes."""
    most: Ints
    """The channels that each ladder could win at all."""
    totals: Ints
    """Running sums of the prices."""


def upper_bound(auction: Auction, revenue: int) -> int:
    """No valid outcome earns more. The search for lower rents ends if it gets to `revenue`."""
    band, bids, model = auction.band, auction.bids, auction.interference
    if isinstance(model, Sinr) and model.tolerance < 0:
        return 0
    most = np.minimum(np.diff(bids.start), np.diff(band.first)[bids.channel_type])
    totals, step = starts(bids.prices), bids.price_step
    all_bids = int((totals[bids.start[:-1] + most] - totals[bids.start[:-1]]).sum())
    all_bids += int(bids.bundle_price.sum())
    if all_bids <= revenue:
        return all_bids

    clique, member = cliques(auction.positions, model.conflict_distance)
    clique, member, teams = _with_reuse(auction, clique, member)
    weight = np.ones(len(member))
    weight[teams[0] :] /= np.diff(teams).repeat(np.diff(teams))
    count, share = clique.max() + 1, band.width_hz / band.used_hz
    item_type = band.type_and_number(bids.item_channel)[0]
    rents = _Rents(
        clique,
        member,
        weight,
        teams,
        rent=np.full(count, max(revenue, 1) / count),
        demand=np.zeros(count),
        user_rent=np.empty(member.max() + 1),
        user_demand=np.empty(member.max() + 1),
        ladder_user=bids.station + auction.stations * auction.reusable[bids.channel_type],
        item_user=bids.item_station + auction.stations * auction.reusable[item_type],
        ladder_share=share[bids.channel_type],
        item_share=share[item_type],
        most=most,
        totals=totals,
    )
    iterations = min(_MOST_ITERATIONS, _MOST_VISITS // len(member) + 10)
    lowest = _lower_rents(bids, rents, iterations, float(revenue + step))
    return min(all_bids, math.floor(lowest) // step * step)


def _with_reuse(auction: Auction, clique: Ints, member: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows of `_Rents`, and its teams."""
    if auction.layers == 1:
        return clique, member, np.array([len(member)])
    # A station with a low weight in every team could otherwise use the band many times over.
    each = np.arange(auction.stations)
    clique, member = np.append(clique, clique[-1] + 1 + each), np.append(member, each)
    operator = auction.reuse.operator[member]
    order = np.lexsort((operator, clique))
    first = np.flatnonzero(np.diff([clique[order], operator[order]], prepend=-1).any(axis=0))
    return (
        np.append(clique, clique[order]),
        np.append(member, member[order] + auction.stations),
        len(member) + np.append(first, len(member)),
    )


@inlined
def _reweigh(rents: _Rents, stride: float) -> None:
    """Within each team, move the weight to the stations that want the most."""
    for team in range(len(rents.teams) - 1):
        total = 0.0
        for row in range(rents.teams[team], rents.teams[team + 1]):
            rents.weight[row] *= math.exp(min(rents.user_demand[rents.member[row]], 2.0) * stride)
            total += rents.weight[row]
        for row in range(rents.teams[team], rents.teams[team + 1]):
            rents.weight[row] /= total


@kernel
def _lower_rents(bids: Bids, rents: _Rents, iterations: int, low_enough: float) -> float:
    """Raise the rent of each clique that wants more than the band, and lower the others."""
    lowest, stride = math.inf, 0.5
    for _ in range(iterations):
        for user in range(len(rents.user_rent)):
            rents.user_rent[user] = rents.user_demand[user] = 0.0
        for row in range(len(rents.member)):
            rents.user_rent[rents.member[row]] += rents.weight[row] * rents.rent[rents.clique[row]]
        bound = _ladder_surplus(bids, rents) + _bundle_surplus(bids, rents)
        for row in range(len(rents.member)):
            wanted = rents.user_demand[rents.member[row]]
            rents.demand[rents.clique[row]] += rents.weight[row] * wanted
        _reweigh(rents, stride)
        for clique in range(len(rents.rent)):
            bound += rents.rent[clique]
            rents.rent[clique] *= math.exp(min(rents.demand[clique] - 1, 1.0) * stride)
            rents.demand[clique] = 0.0
        lowest, stride = min(lowest, bound * (1 + _ROUNDING)), stride * 0.98
        if lowest < low_enough:
            break
    return lowest


@inlined
def _ladder_surplus(bids: Bids, rents: _Rents) -> float:
    surplus = 0.0
    for ladder in range(len(bids.station)):
        user, first = rents.ladder_user[ladder], bids.start[ladder]
        cost = rents.user_rent[user] * rents.ladder_share[ladder]
        won, high = 0, rents.most[ladder]
        while won < high:
            middle = (won + high) >> 1
            if bids.prices[first + middle] > cost:
                won = middle + 1
            else:
                high = middle
        surplus += rents.totals[first + won] - rents.totals[first] - won * cost
        rents.user_demand[user] += won * rents.ladder_share[ladder]
    return surplus


@inlined
def _bundle_surplus(bids: Bids, rents: _Rents) -> float:
    surplus = 0.0
    for bundle in range(len(bids.bundle_price)):
        first, end, cost = bids.bundle_start[bundle], bids.bundle_start[bundle + 1], 0.0
        for item in range(first, end):
            cost += rents.user_rent[rents.item_user[item]] * rents.item_share[item]
        if bids.bundle_price[bundle] > cost:
            surplus += bids.bundle_price[bundle] - cost
            for item in range(first, end):
                rents.user_demand[rents.item_user[item]] += rents.item_share[item]
    return surplus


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
    moved = np.count_nonzero(np.diff(centre[order], axis=0), axis=1)
    return starts(np.sign(moved)), np.concatenate(members)[order]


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
