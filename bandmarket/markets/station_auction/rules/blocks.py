"""A start for the search, made a block of spectrum at a time.

When stations want much of the band, what matters is which of them share each stretch of it. So
the band is cut into a few blocks, and each is sold as a single channel, for which a station bids
what it would pay to fill the block with its best type. That is far quicker to search.
"""

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.streams import stream_key
from bandmarket.markets.station_auction.rules.coupling import Coupling
from bandmarket.markets.station_auction.rules.model import (
    NO_GRANTS,
    Auction,
    Bids,
    Grants,
    divide_band,
    ranges,
    starts,
)
from bandmarket.markets.station_auction.rules.search import Search

_MOST_BLOCKS = 64
_PASSES = 2
_MOVES_PER_STATION = 300
_HEAT = 0.15


def sell_in_blocks(auction: Auction, coupling: Coupling, seed: int, steps: int) -> Grants:
    """Bundles are left to the search that follows."""
    bids = auction.bids
    first, room = _blocks(auction)
    totals, wanted = starts(bids.prices), np.diff(bids.start)
    won = np.zeros(bids.ladders, np.int64)
    sold = [(np.zeros(0, np.int64), np.zeros(0, np.int64))] * len(room)
    holders = NO_GRANTS.station
    for turn in range(_PASSES * len(room)):
        block = turn % len(room)
        ladders, amounts = sold[block]
        won[ladders] -= amounts
        amount = np.minimum(room[block, bids.channel_type], wanted - won)
        value = totals[bids.start[:-1] + won + amount] - totals[bids.start[:-1] + won]
        choice, price = _best_ladders(auction, value)
        # A block starts from its own last holders, or else from those of the block before.
        holders = bids.station[ladders] if len(ladders) else holders
        key = stream_key(seed, "station block", turn)
        holders = _share_one(coupling, price, holders, key, steps // (_PASSES * len(room)) + 1)
        ladders = choice[holders]
        sold[block] = ladders, amount[ladders]
        won[ladders] += amount[ladders]
    bid = np.concatenate([np.repeat(ladders, amounts) for ladders, amounts in sold])
    channel = [
        ranges(first[block, bids.channel_type[ladders]], amounts)
        for block, (ladders, amounts) in enumerate(sold)
    ]
    return Grants(bids.station[bid], np.concatenate(channel), bid)


def _blocks(auction: Auction) -> tuple[Ints, Ints]:
    """By block and type, the first of the channels that lie inside it, and their number."""
    band = auction.band
    widest = band.width_hz[auction.bids.channel_type].max()
    size = widest * -(-band.used_hz // (widest * _MOST_BLOCKS))
    low = np.arange(0, band.used_hz, size)[:, None]
    first = -(-low // band.width_hz)
    end = np.minimum((low + size) // band.width_hz, np.diff(band.first))
    return band.first[:-1] + first, np.maximum(end - first, 0)


def _best_ladders(auction: Auction, value: Ints) -> tuple[Ints, Ints]:
    """For each station, its most valuable ladder and that value."""
    station = auction.bids.station
    choice, price = np.zeros((2, auction.stations), np.int64)
    np.maximum.at(price, station, value)
    best = np.flatnonzero(value == price[station])
    np.maximum.at(choice, station[best], best)
    return choice, price


def _share_one(coupling: Coupling, price: Ints, holders: Ints, key: int, steps: int) -> Ints:
    """A valuable set of stations that can all use one channel."""
    each, none = np.arange(len(price)), NO_GRANTS.bid
    bids = Bids(each, each * 0, np.arange(len(price) + 1), price, none, starts([]), none, none)
    search = Search(divide_band(1, [1]), bids, coupling, np.ones(len(price)))
    holders = search.fill(Grants(holders, holders * 0, holders), key, steps).station
    heat = _HEAT * price[holders].sum() / max(len(holders), 1)
    annealed = search.anneal(key, _MOVES_PER_STATION * len(price), steps, heat, resell=False)
    return max(holders, annealed.station, key=lambda chosen: price[chosen].sum())
