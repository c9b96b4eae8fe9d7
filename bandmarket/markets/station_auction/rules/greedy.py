"""The greedy auction: grant the highest bid that still fits, until none does.

Each bid has one heap entry. A ladder has a cursor that only moves up the band, since a channel
once blocked stays blocked. Blocked slots are bits, 64 to a word. Each type that an operator may
reuse has a layer of its own, in which the operator's other stations block nothing on that type.
"""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.streams import generator
from bandmarket.markets.station_auction.rules.grid import Grid
from bandmarket.markets.station_auction.rules.kernels import layer_of, may_share, push, rekey_top
from bandmarket.markets.station_auction.rules.model import Auction, Band, Bids, Grants, OwnReuse
from bandmarket.radio.lean_kernels import inlined, kernel

_BATCH = 1 << 16


class _Progress(NamedTuple):
    blocked: Ints
    """By layer, word and place."""
    cursor: Ints
    rung: Ints
    keys: Floats
    entries: Ints
    """Places in the draw that settles ties."""


def tie_order(bids: Bids, seed: int) -> Ints:
    """The bids in the order in which they win ties."""
    return generator(seed, "station ties").permutation(bids.total)


def greedy(auction: Auction, grid: Grid, seed: int, weight: Floats | None = None) -> Grants:
    """Bids rank by price x `weight`. One whose weight is 0 takes no part."""
    band, bids = auction.band, auction.bids
    weight = np.ones(bids.total) if weight is None else weight
    drawn = tie_order(bids, seed)
    progress = _Progress(
        blocked=np.zeros((auction.layers, band.slots // 64 + 1, auction.stations), np.int64),
        cursor=band.first[bids.channel_type],
        rung=bids.start[:-1].copy(),
        keys=np.empty(bids.total),
        entries=np.empty(bids.total, np.int64),
    )
    reuse = auction.reuse
    if auction.layers > 1:  # the kernel knows stations by their places
        reuse = reuse._replace(operator=reuse.operator[np.argsort(grid.place)])
    waiting = _queue(bids, progress, weight, drawn)
    batches = [np.zeros((3, 0), np.int64)]
    while waiting:
        batch = np.empty((3, _BATCH + len(bids.item_station)), np.int64)
        waiting, granted = _sell(band, bids, grid, reuse, progress, weight, drawn, waiting, batch)
        batches.append(batch[:, :granted])
    return Grants(*np.concatenate(batches, axis=1))


@kernel
def _queue(bids: Bids, progress: _Progress, weight: Floats, drawn: Ints) -> int:
    waiting = 0
    for entry in range(len(drawn)):
        bid, price = drawn[entry], 0
        if bid >= len(bids.station):
            price = bids.bundle_price[bid - len(bids.station)]
        elif bids.start[bid] < bids.start[bid + 1]:
            price = bids.prices[bids.start[bid]]
        if price * weight[bid] > 0:
            push(progress.keys, progress.entries, waiting, price * weight[bid], entry)
            waiting += 1
    return waiting


@kernel
def _sell(
    band: Band,
    bids: Bids,
    grid: Grid,
    reuse: OwnReuse,
    progress: _Progress,
    weight: Floats,
    drawn: Ints,
    waiting: int,
    batch: Ints,
) -> tuple[int, int]:
    """Go on until the batch is full or no bid is waiting."""
    blocked, granted = progress.blocked, 0
    while waiting and granted < _BATCH:
        bid, key, first = drawn[progress.entries[0]], 0.0, granted
        if bid < len(bids.station):
            station, kind = bids.station[bid], bids.channel_type[bid]
            layer = blocked[layer_of(reuse, band.first[kind])]
            channel = _next_free(band, layer, grid.place[station], kind, progress.cursor[bid])
            if channel < band.first[kind + 1]:
                batch[0, granted], batch[1, granted] = station, channel
                granted += 1
                progress.cursor[bid] = channel + 1
                progress.rung[bid] += 1
                if progress.rung[bid] < bids.start[bid + 1]:
                    key = bids.prices[progress.rung[bid]] * weight[bid]
        else:
            bundle = bid - len(bids.station)
            if _bundle_fits(band, bids, grid, reuse, blocked, bundle):
                for item in range(bids.bundle_start[bundle], bids.bundle_start[bundle + 1]):
                    batch[0, granted] = bids.item_station[item]
                    batch[1, granted] = bids.item_channel[item]
                    granted += 1
        for row in range(first, granted):
            batch[2, row] = bid
            place, channel = grid.place[batch[0, row]], batch[1, row]
            low, high = band.low[channel], band.high[channel]
            for each in range(len(blocked)):
                if each and each == layer_of(reuse, channel):
                    _block_rivals(grid, reuse.operator, blocked[each], place, low, high)
                else:
                    _block(grid, blocked[each], place, low, high)
        waiting = rekey_top(progress.keys, progress.entries, waiting, key)
    return waiting, granted


@inlined
def _bits(word: int, low: int, high: int) -> int:
    """The slots from `low` up to `high` that lie in a word."""
    return (-1 << max(low - 64 * word, 0)) & ~(-2 << min(high - 1 - 64 * word, 63))


@inlined
def _is_free(blocked: Ints, place: int, low: int, high: int) -> bool:
    word = low >> 6
    while 64 * word < high and not blocked[word, place] & _bits(word, low, high):
        word += 1
    return 64 * word >= high


@inlined
def _next_free(band: Band, blocked: Ints, place: int, kind: int, channel: int) -> int:
    while channel < band.first[kind + 1]:
        low = band.low[channel]
        if blocked[low >> 6, place] >> (low & 63) == -1:
            channel = max(band.channel_at[kind, (low | 63) + 1], channel + 1)
        elif _is_free(blocked, place, low, band.high[channel]):
            break
        else:
            channel += 1
    return channel


@inlined
def _is_near(grid: Grid, place: int, other: int | np.uint64) -> bool:
    x, y, z = grid.points[0], grid.points[1], grid.points[2]
    squared = (x[place] - x[other]) ** 2 + (y[place] - y[other]) ** 2 + (z[place] - z[other]) ** 2
    return squared < grid.reach_squared


@inlined
def _block(grid: Grid, blocked: Ints, place: int, low: int, high: int) -> None:
    for word in range(low >> 6, ((high - 1) >> 6) + 1):
        bits, row = _bits(word, low, high), blocked[word]
        for run in grid.runs[place]:
            # Unsigned places need no test for a negative index, which lets the loop vectorise.
            for other in range(np.uint64(run[0]), np.uint64(run[1])):
                row[other] |= bits if _is_near(grid, place, other) else 0


@inlined
def _block_rivals(
    grid: Grid, operator: Ints, blocked: Ints, place: int, low: int, high: int
) -> None:
    """As `_block`, but sparing the operator's other stations."""
    for word in range(low >> 6, ((high - 1) >> 6) + 1):
        bits, row = _bits(word, low, high), blocked[word]
        row[place] |= bits
        for run in grid.runs[place]:
            for other in range(np.uint64(run[0]), np.uint64(run[1])):
                is_rival = _is_near(grid, place, other) & (operator[other] != operator[place])
                row[other] |= bits if is_rival else 0


@inlined
def _bundle_fits(
    band: Band, bids: Bids, grid: Grid, reuse: OwnReuse, blocked: Ints, bundle: int
) -> bool:
    first = bids.bundle_start[bundle]
    for item in range(first, bids.bundle_start[bundle + 1]):
        place, channel = grid.place[bids.item_station[item]], bids.item_channel[item]
        low, high = band.low[channel], band.high[channel]
        if not _is_free(blocked[layer_of(reuse, channel)], place, low, high):
            return False
        for earlier in range(first, item):
            other, its_channel = grid.place[bids.item_station[earlier]], bids.item_channel[earlier]
            overlaps = band.low[its_channel] < high and low < band.high[its_channel]
            if overlaps and not may_share(reuse, place, channel, other, its_channel):
                for run in grid.runs[place]:
                    if run[0] <= other < run[1] and _is_near(grid, place, other):
                        return False
    return True
