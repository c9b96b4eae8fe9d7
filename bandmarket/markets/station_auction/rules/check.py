"""Checks an outcome against the rules alone.

It works from hertz and positions, and shares no slots, grids or gains with the solvers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.markets.station_auction.rules.edge_test import EdgeTest
from bandmarket.markets.station_auction.rules.model import Auction, Grants, owners, starts


class Fault(NamedTuple):
    """Grants that break one rule."""

    rule: str
    rows: Ints
    bearings: tuple[float, ...] = ()
    """For interference: where on each cell's edge it is too strong, in radians from east."""


def is_valid(auction: Auction, grants: Grants) -> bool:
    return next(faults(auction, grants), None) is None


def faults(auction: Auction, grants: Grants) -> Iterator[Fault]:
    limits = (auction.stations, len(auction.band.low), auction.bids.total)
    unknown = np.any(
        [(column < 0) | (column >= limit) for column, limit in zip(grants, limits, strict=True)],
        axis=0,
    )
    if unknown.any():
        yield Fault("names no station, channel or bid of the auction", np.flatnonzero(unknown))
        return
    yield from _interference(auction, grants)
    for rule, broken in (
        ("is not what its bid asked for", _unasked(auction, grants)),
        ("overlaps another channel of the same station", _overlapping(auction, grants)),
    ):
        if broken.any():
            yield Fault(rule, np.flatnonzero(broken))


def without_faults(auction: Auction, grants: Grants) -> Grants:
    """Take back the grants at fault, each with its bundle. That can only help the others."""
    revoked = np.zeros(len(grants.bid), bool)
    for fault in faults(auction, grants):
        revoked[fault.rows] = True
    revoked |= (grants.bid >= auction.bids.ladders) & np.isin(grants.bid, grants.bid[revoked])
    return grants.select(np.flatnonzero(~revoked))


def _unasked(auction: Auction, grants: Grants) -> Bools:
    bids, channels = auction.bids, len(auction.band.low)
    won = np.bincount(grants.bid, minlength=bids.total)[grants.bid]
    broken = np.zeros(len(won), bool)

    single = grants.bid < bids.ladders
    ladder = grants.bid[single]
    broken[single] = (
        (grants.station[single] != bids.station[ladder])
        | (auction.band.type_and_number(grants.channel[single])[0] != bids.channel_type[ladder])
        | (won[single] > np.diff(bids.start)[ladder])
    )

    bundle = grants.bid[~single] - bids.ladders
    asked = (owners(bids.bundle_start) * auction.stations + bids.item_station) * channels
    given = (bundle * auction.stations + grants.station[~single]) * channels
    broken[~single] = ~np.isin(given + grants.channel[~single], asked + bids.item_channel) | (
        won[~single] != np.diff(bids.bundle_start)[bundle]
    )
    return broken


def _overlapping(auction: Auction, grants: Grants) -> Bools:
    kind, number = auction.band.type_and_number(grants.channel)
    width = auction.band.width_hz[kind]
    # The stations' bands are laid end to end on one axis.
    low = grants.station * auction.band.used_hz + number * width
    order = np.argsort(low, kind="stable")
    broken = np.zeros(len(low), bool)
    broken[order[1:]] = low[order[1:]] < np.maximum.accumulate((low + width)[order])[:-1]
    return broken


def _interference(auction: Auction, grants: Grants) -> Iterator[Fault]:
    if not len(grants.bid):
        return
    edge_test = EdgeTest(auction.positions, auction.interference)
    width, first = auction.band.width_hz, auction.band.first
    order = np.argsort(grants.channel, kind="stable")
    holders = edge_test.rank[grants.station[order]]
    start = starts(np.bincount(grants.channel, minlength=first[-1]))
    used = np.flatnonzero(np.diff(start))
    kind, number = auction.band.type_and_number(used)
    low_hz = (number * width[kind])[:, None]
    # By channel in use and by type, the grants that overlap it.
    begin = start[np.minimum(first[:-1] + low_hz // width, first[1:])]
    end = start[np.minimum(first[:-1] - (-low_hz - width[kind, None]) // width, first[1:])]
    reusable = auction.reusable[kind].tolist()
    spans = zip(used.tolist(), reusable, begin.tolist(), end.tolist(), strict=True)
    for channel, is_reusable, begins, ends in spans:
        rows = slice(start[channel], start[channel + 1])
        if is_reusable:
            heard = np.concatenate([np.arange(a, b) for a, b in zip(begins, ends, strict=True)])
            other_types = holders[heard[(heard < rows.start) | (heard >= rows.stop)]]
            operator = auction.reuse.operator[grants.station[order[rows]]]
            bearings = _trouble_under_reuse(edge_test, holders[rows], operator, other_types)
        else:
            on_air = np.concatenate([holders[a:b] for a, b in zip(begins, ends, strict=True)])
            bearings = edge_test.trouble(holders[rows], on_air)
        disturbed = ~np.isnan(bearings)
        if disturbed.any():
            yield Fault(edge_test.rule, order[rows][disturbed], tuple(bearings[disturbed]))


def _trouble_under_reuse(
    edge_test: EdgeTest, holders: Ints, operator: Ints, other_types: Ints
) -> Floats:
    """For one channel. Its holders hear each other only if their operators differ."""
    _, group, sizes = np.unique(operator, return_inverse=True, return_counts=True)
    bearings, alone = np.empty(len(holders)), sizes[group] == 1
    if alone.any():
        bearings[alone] = edge_test.trouble(holders[alone], np.concatenate([holders, other_types]))
    for each in np.flatnonzero(sizes > 1):
        own = group == each
        on_air = np.concatenate([holders[~own], other_types])
        if len(on_air):
            bearings[own] = edge_test.trouble(holders[own], on_air)
        else:  # there is only noise, which is the same everywhere
            bearings[own] = edge_test.trouble(holders[own][:1], holders[own][:1])
    return bearings
