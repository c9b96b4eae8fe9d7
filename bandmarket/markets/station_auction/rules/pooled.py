"""A start for the search, in which each reusable channel goes to one operator everywhere.

Station by station, one high bid keeps out any number of lower ones that could share its channel.
"""

import numpy as np

from bandmarket.common.arrays import Ints, sum_by
from bandmarket.markets.station_auction.rules.greedy import greedy
from bandmarket.markets.station_auction.rules.grid import within
from bandmarket.markets.station_auction.rules.model import (
    NO_GRANTS,
    Auction,
    Bids,
    Grants,
    owners,
    starts,
)
from bandmarket.radio.interference import Pairwise


def sell_to_operators(auction: Auction, seed: int) -> Grants:
    """Each operator bids the sum of its stations' ladders. Other types and bundles are left out."""
    bids, kinds = auction.bids, len(auction.band.width_hz)
    ladder = owners(bids.start)
    taking_part = np.flatnonzero(auction.reusable[bids.channel_type[ladder]] & (bids.prices > 0))
    if not len(taking_part):
        return NO_GRANTS
    by_price = taking_part[np.argsort(-bids.prices[taking_part], kind="stable")]
    ladder, prices = ladder[by_price], bids.prices[by_price]
    station, kind = bids.station[ladder], bids.channel_type[ladder]
    # Counted afresh, since a trial of open bundles can give a station two ladders of one type.
    rung = _places_within(station * kinds + kind)
    pools, pool = np.unique(auction.reuse.operator[station] * kinds + kind, return_inverse=True)
    sizes = np.zeros(len(pools), np.int64)
    np.maximum.at(sizes, pool, rung + 1)
    start, none = starts(sizes), NO_GRANTS.bid
    summed = sum_by(start[pool] + rung, prices, start[-1])

    pooled_bids = Bids(pools * 0, pools % kinds, start, summed, none, starts([]), none, none)
    pooled = Auction(np.zeros((1, 2)), Pairwise(1), auction.band, pooled_bids)
    won = greedy(pooled, within(pooled.positions, 1), seed, 1 / pooled.bid_sum(np.ones(1)))

    channel_of = np.full(start[-1], -1)
    channel_of[start[won.bid] + _places_within(won.bid)] = won.channel
    channel = channel_of[start[pool] + rung]
    return Grants(station, channel, ladder).select(np.flatnonzero(channel >= 0))


def _places_within(groups: Ints) -> Ints:
    """For each element, how many of its group come before it."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places
