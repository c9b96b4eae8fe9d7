"""Local search by simulated annealing.

A move forces one bid onto a channel, evicts whatever is in its way, and sells the room that this
leaves greedily. A move that loses too much is undone.
"""

import math
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import uniform
from bandmarket.markets.station_auction.rules.coupling import Coupling
from bandmarket.markets.station_auction.rules.holdings import (
    BID,
    CHANNEL,
    FREE,
    NOTED,
    REVENUE,
    STATION,
    STEPS,
    WAS_HELD,
    Holdings,
    evict,
    next_price,
    no_holdings,
    obstacle,
    take,
    undo,
)
from bandmarket.markets.station_auction.rules.kernels import as_int, push, rekey_top
from bandmarket.markets.station_auction.rules.model import (
    NO_GRANTS,
    NO_REUSE,
    Band,
    Bids,
    Grants,
    OwnReuse,
    owners,
    starts,
)
from bandmarket.radio.lean_kernels import kernel, pasted, subroutine

_ROAMING = 16
"""How many channels up and down the band an evicted ladder looks for a new place."""
_DISTURBERS_WOKEN = 12
"""How many of an evicted station's disturbers are offered its room, besides its rivals."""
_NO_FLOOR = -1.0


class _Desk(NamedTuple):
    """The bids that are waiting for room."""

    weight: Floats
    """Bids rank by price x weight."""
    station_start: Ints
    station_bids: Ints
    keys: Floats
    entries: Ints
    cursor: Ints
    end: Ints
    """A waiting ladder tries the channels from its cursor up to here."""
    asked: Ints
    """The last move in which each bid was offered room."""


class Search:
    def __init__(
        self, band: Band, bids: Bids, coupling: Coupling, weight: Floats, reuse: OwnReuse = NO_REUSE
    ) -> None:
        self._held = no_holdings(band, bids, coupling, reuse)
        station = np.concatenate([bids.station, bids.item_station])
        bid = np.concatenate([np.arange(bids.ladders), bids.ladders + owners(bids.bundle_start)])
        self._desk = _Desk(
            weight,
            starts(np.bincount(station, minlength=len(coupling.budget))),
            bid[np.argsort(station, kind="stable")],
            np.empty(bids.total),
            *np.zeros((4, bids.total), np.int64),
        )

    def fill(self, start: Grants, key: int, steps: int) -> Grants:
        """Take over those of the grants that fit, and sell the room that is left greedily."""
        _run(self._held, self._desk, start, np.uint64(key), steps, 0, 0.0, False)
        return self._held.snapshot()

    def anneal(self, key: int, moves: int, steps: int, heat: float, resell: bool) -> Grants:
        """Cool from `heat`, an amount of money, to 0 within so many moves and steps."""
        self._desk.asked[:] = -1
        _run(self._held, self._desk, NO_GRANTS, np.uint64(key), steps, moves, float(heat), resell)
        return self._held.snapshot()


@kernel
def _run(
    held: Holdings,
    desk: _Desk,
    start: Grants,
    state: np.uint64,
    steps: int,
    moves: int,
    heat: float,
    resell: bool,
) -> None:
    """One entry for both tasks, so that what they share is compiled once."""
    if moves:
        _anneal(held, desk, state, moves, steps, heat, resell)
    else:
        _adopt(held, start)
        _fill(held, desk, state, held.tally[STEPS] + steps)


@pasted
def _adopt(held: Holdings, grants: Grants) -> None:
    for row in range(len(grants.bid)):
        bid, channel = grants.bid[row], grants.channel[row]
        if next_price(held, bid):
            _win(held, bid, channel)
            held.tally[NOTED] = 0


@subroutine
def _win(held: Holdings, bid: int, channel: int) -> bool:
    """Give a ladder the channel, or a bundle all its own, if there is room."""
    bids = held.bids
    if bid < len(bids.station):
        station = bids.station[bid]
        return obstacle(held, station, channel) == FREE and take(held, station, channel, bid)
    mark, bundle = held.tally[NOTED], bid - len(bids.station)
    for item in range(bids.bundle_start[bundle], bids.bundle_start[bundle + 1]):
        station, channel = bids.item_station[item], bids.item_channel[item]
        if obstacle(held, station, channel) != FREE or not take(held, station, channel, bid):
            undo(held, mark)
            return False
    return True


@pasted
def _fill(held: Holdings, desk: _Desk, state: np.uint64, last_step: int) -> None:
    waiting = as_int(0)
    for bid in range(len(held.won)):
        if bid < len(held.bids.station):
            kind = held.bids.channel_type[bid]
            desk.cursor[bid], desk.end[bid] = held.band.first[kind], held.band.first[kind + 1]
        state, draw = uniform(state)
        waiting = _enqueue(held, desk, waiting, bid, 1 + 1e-9 * draw)
    _sell(held, desk, waiting, last_step)
    held.tally[NOTED] = 0


@subroutine
def _enqueue(held: Holdings, desk: _Desk, waiting: int, bid: int, luck: float) -> int:
    key = next_price(held, bid) * desk.weight[bid] * luck
    if key <= 0.0:
        return waiting
    if bid < len(held.bids.station):
        while obstacle(held, held.bids.station[bid], desk.cursor[bid]) != FREE:
            desk.cursor[bid] += 1
            if desk.cursor[bid] == desk.end[bid]:
                return waiting
    push(desk.keys, desk.entries, waiting, key, bid)
    return waiting + 1


@subroutine
def _sell(held: Holdings, desk: _Desk, waiting: int, last_step: int) -> None:
    while waiting and held.tally[STEPS] < last_step:
        bid, won = desk.entries[0], False
        if bid >= len(held.bids.station):
            _win(held, bid, desk.cursor[bid])
        while desk.cursor[bid] < desk.end[bid] and not won:
            won = _win(held, bid, desk.cursor[bid])
            desk.cursor[bid] += 1
        key = next_price(held, bid) * desk.weight[bid] if won else 0.0
        waiting = rekey_top(desk.keys, desk.entries, waiting, key)


@pasted
def _anneal(
    held: Holdings, desk: _Desk, state: np.uint64, moves: int, steps: int, heat: float, resell: bool
) -> None:
    first_step = held.tally[STEPS]
    for move in range(moves):
        progress = max(move / moves, (held.tally[STEPS] - first_step) / steps)
        if progress >= 1.0:
            return
        held.tally[STEPS] += 15
        state, which = uniform(state)
        state, where = uniform(state)
        state, daring = uniform(state)
        bid = as_int(which * len(held.won))
        floor = held.tally[REVENUE] + heat * max(1.0 - 1.05 * progress, 0.0) * math.log(daring)
        forced = _force(held, bid, where, _NO_FLOOR if resell else floor)
        if forced and resell:
            state, waiting = _offer_room(held, desk, state, move)
            _sell(held, desk, waiting, first_step + 2 * steps)
        if not forced or held.tally[REVENUE] < floor:
            undo(held, as_int(0))
        held.tally[NOTED] = 0


@pasted
def _force(held: Holdings, bid: int, where: float, floor: float) -> bool:
    """Make the bid win, on the channel `where` along the band. Gives up below `floor`."""
    band, bids = held.band, held.bids
    if bid >= len(bids.station):
        bundle, forced = bid - len(bids.station), next_price(held, bid) > 0
        for item in range(bids.bundle_start[bundle], bids.bundle_start[bundle + 1]):
            station, channel = bids.item_station[item], bids.item_channel[item]
            forced = forced and _seize(held, station, channel, bid, _NO_FLOOR)
        return forced
    station, kind = bids.station[bid], bids.channel_type[bid]
    channel = band.first[kind] + as_int(where * (band.first[kind + 1] - band.first[kind]))
    grant = as_int(held.at[station, band.low[channel]])
    if grant != FREE and held.grants[grant, BID] == bid:
        return False
    if not next_price(held, bid) and not _give_one_up(held, bid, channel):
        return False
    return _seize(held, station, channel, bid, floor)


@subroutine
def _seize(held: Holdings, station: int, channel: int, bid: int, floor: float) -> bool:
    grant = obstacle(held, station, channel)
    while grant != FREE:
        if bid >= len(held.bids.station) and held.grants[grant, BID] == bid:
            return False
        if held.tally[REVENUE] + next_price(held, bid) - _least_loss(held, grant) < floor:
            return False
        evict(held, grant)
        grant = obstacle(held, station, channel)
    return take(held, station, channel, bid)


@pasted
def _least_loss(held: Holdings, grant: int) -> int:
    bid = held.grants[grant, BID]
    if bid >= len(held.bids.station):
        return 0
    return held.bids.prices[held.bids.start[bid] + held.won[bid] - 1]


@pasted
def _give_one_up(held: Holdings, ladder: int, channel: int) -> bool:
    """Evict the ladder's next grant above the channel, going round the band."""
    row = held.at[held.bids.station[ladder]]
    for offset in range(len(row)):
        grant = as_int(row[(held.band.low[channel] + offset) % len(row)])
        held.tally[STEPS] += 2
        if grant != FREE and held.grants[grant, BID] == ladder:
            evict(held, grant)
            return next_price(held, ladder) > 0
    return False


@pasted
def _offer_room(held: Holdings, desk: _Desk, state: np.uint64, move: int) -> tuple[np.uint64, int]:
    """Queue the evicted stations' bids for anywhere, and their neighbours' for the room left."""
    band, coupling = held.band, held.coupling
    low, high, waiting = held.at.shape[1], 0, as_int(0)
    for change in held.journal[: held.tally[NOTED]]:
        if change[WAS_HELD]:
            low, high = min(low, band.low[change[CHANNEL]]), max(high, band.high[change[CHANNEL]])
    for evicted in (True, False):
        for change in held.journal[: held.tally[NOTED]]:
            if not change[WAS_HELD]:
                continue
            first, station = coupling.start[change[STATION]], change[STATION]
            end = min(coupling.disturbers[station] + _DISTURBERS_WOKEN, coupling.start[station + 1])
            for other in coupling.other[first : first + 1 if evicted else end]:
                held.tally[STEPS] += 2
                for row in range(desk.station_start[other], desk.station_start[other + 1]):
                    bid = desk.station_bids[row]
                    if desk.asked[bid] != move:
                        desk.asked[bid] = move
                        state, draw = uniform(state)
                        if _aim(held, desk, bid, low, high, _ROAMING if evicted else 0):
                            waiting = _enqueue(held, desk, waiting, bid, 0.5 + draw)
    return state, waiting


@pasted
def _aim(held: Holdings, desk: _Desk, bid: int, low: int, high: int, roaming: int) -> bool:
    """Point a ladder at the channels over some slots, and `roaming` more on each side."""
    band = held.band
    held.tally[STEPS] += 8
    if bid >= len(held.bids.station):
        return True
    kind = held.bids.channel_type[bid]
    desk.cursor[bid] = max(band.channel_at[kind, low] - roaming, band.first[kind])
    desk.end[bid] = min(band.channel_at[kind, high - 1] + 1 + roaming, band.first[kind + 1])
    return desk.cursor[bid] < desk.end[bid]
