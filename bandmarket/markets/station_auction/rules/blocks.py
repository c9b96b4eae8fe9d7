"""A start for the search, made in blocks of spectrum.

When stations want much of the band, what matters is which of them share each stretch of it. So
the band is cut into a few blocks, and each is sold as a single channel, for which a station bids
what it would pay to fill the block with its best type. That is far quicker to search.
"""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import Bools, Ints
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
from bandmarket.markets.station_auction.rules.sharing import share_blocks
from bandmarket.radio.interference import z_order

_MOST_BLOCKS = 64
_FEWEST_JOINT_BLOCKS = 16
_BLOCKS_PER_DEMAND = 8
_MOST_STATION_BLOCKS = 1_500_000
_PASSES = 2
_MOVES_PER_STATION = 300
_HEAT = 0.15


def sell_in_blocks(auction: Auction, coupling: Coupling, seed: int, steps: int) -> Grants:
    """One block after another. Bundles are left to the search that follows."""
    bids, widest = auction.bids, _widest(auction)
    size = widest * -(-auction.band.used_hz // (widest * _MOST_BLOCKS))
    first, room = _channels_between(auction, np.arange(0, auction.band.used_hz + size, size))
    totals = starts(bids.prices)
    won = np.zeros(bids.ladders, np.int64)
    sold = [(np.zeros(0, np.int64), np.zeros(0, np.int64))] * len(room)
    holders = NO_GRANTS.station
    for turn in range(_PASSES * len(room)):
        block = turn % len(room)
        ladders, amounts = sold[block]
        won[ladders] -= amounts
        choice, price, amount = _offers(auction, totals, won, room[block])
        # A block starts from its own last holders, or else from those of the block before.
        holders = bids.station[ladders] if len(ladders) else holders
        key = stream_key(seed, "station block", turn)
        holders = _share_one(coupling, price, holders, key, steps // (_PASSES * len(room)) + 1)
        ladders = choice[holders]
        sold[block] = ladders, amount[ladders]
        won[ladders] += amount[ladders]
    return _as_grants(bids, first, sold)


def joint_blocks(auction: Auction) -> int:
    """Into how many blocks to cut the band for `sell_jointly`; 0 if they would be too coarse."""
    band, bids = auction.band, auction.bids
    asked_hz = np.diff(bids.start) * band.width_hz[bids.channel_type]
    wanted_hz = np.bincount(bids.station, asked_hz)
    bands_wanted = np.median(wanted_hz[wanted_hz > 0]) / band.used_hz
    units = band.used_hz // _widest(auction)
    blocks = min(max(int(_BLOCKS_PER_DEMAND / bands_wanted), _FEWEST_JOINT_BLOCKS), _MOST_BLOCKS)
    # Blocks of one unit and of two would be too far from equal.
    blocks = min(units if units < 2 * blocks else blocks, _MOST_STATION_BLOCKS // auction.stations)
    return blocks if blocks * bands_wanted >= 1 else 0


def sell_jointly(auction: Auction, coupling: Coupling, seed: int, steps: int) -> Grants:
    """All blocks in one search, which takes them to be equal. It too leaves bundles out."""
    bids, blocks, widest = auction.bids, joint_blocks(auction), _widest(auction)
    edges_hz = np.arange(blocks + 1) * (auction.band.used_hz // widest) // blocks * widest
    edges_hz[-1] = auction.band.used_hz
    first, room = _channels_between(auction, edges_hz)
    totals = starts(bids.prices)

    def hand_out(on_air: Bools, rooms: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """For each block, the ladders that fill it, their channels and their prices."""
        won = np.zeros(bids.ladders, np.int64)
        for holders, inside in zip(on_air, rooms, strict=True):
            choice, price, amount = _offers(auction, totals, won, inside)
            ladders = choice[holders & (price > 0)]
            won[ladders] += amount[ladders]
            yield ladders, amount[ladders], price

    everyone = np.ones((blocks, auction.stations), bool)
    as_equals = np.diff(np.arange(blocks + 1)[:, None] * room.sum(axis=0) // blocks, axis=0)
    prices = np.array([price for *_, price in hand_out(everyone, as_equals)], float).T.copy()
    on_air = share_blocks(coupling, prices, z_order(auction.positions), seed, steps)
    return _as_grants(bids, first, [sale[:2] for sale in hand_out(on_air, room)])


def _as_grants(bids: Bids, first: Ints, sold: list[tuple[Ints, Ints]]) -> Grants:
    bid = np.concatenate([np.repeat(ladders, amounts) for ladders, amounts in sold])
    channel = [
        ranges(first[block, bids.channel_type[ladders]], amounts)
        for block, (ladders, amounts) in enumerate(sold)
    ]
    return Grants(bids.station[bid], np.concatenate(channel), bid)


def _widest(auction: Auction) -> int:
    return int(auction.band.width_hz[auction.bids.channel_type].max())


def _channels_between(auction: Auction, edges_hz: Ints) -> tuple[Ints, Ints]:
    """By block and type, the first of the channels that lie inside it, and their number."""
    band = auction.band
    first = -(-edges_hz[:-1, None] // band.width_hz)
    end = np.minimum(edges_hz[1:, None] // band.width_hz, np.diff(band.first))
    return band.first[:-1] + first, np.maximum(end - first, 0)


def _offers(auction: Auction, totals: Ints, won: Ints, room: Ints) -> tuple[Ints, Ints, Ints]:
    """By station, the ladder that pays most for a block and its price; by ladder, its channels."""
    bids, station = auction.bids, auction.bids.station
    amount = np.minimum(room[bids.channel_type], np.diff(bids.start) - won)
    value = totals[bids.start[:-1] + won + amount] - totals[bids.start[:-1] + won]
    choice, price = np.zeros((2, auction.stations), np.int64)
    np.maximum.at(price, station, value)
    best = np.flatnonzero(value == price[station])
    np.maximum.at(choice, station[best], best)
    return choice, price, amount


def _share_one(coupling: Coupling, price: Ints, holders: Ints, key: int, steps: int) -> Ints:
    """A valuable set of stations that can all use one channel."""
    each, none = np.arange(len(price)), NO_GRANTS.bid
    bids = Bids(each, each * 0, np.arange(len(price) + 1), price, none, starts([]), none, none)
    search = Search(divide_band(1, [1]), bids, coupling, np.ones(len(price)))
    holders = search.fill(Grants(holders, holders * 0, holders), key, steps).station
    heat = _HEAT * price[holders].sum() / max(len(holders), 1)
    annealed = search.anneal(key, _MOVES_PER_STATION * len(price), steps, heat, resell=False)
    return max(holders, annealed.station, key=lambda chosen: price[chosen].sum())
