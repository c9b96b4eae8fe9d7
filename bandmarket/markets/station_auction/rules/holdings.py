"""An allocation that can be changed one grant at a time, and changed back."""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.markets.station_auction.rules.coupling import Coupling, add_load, peak_load
from bandmarket.markets.station_auction.rules.kernels import as_int, may_share
from bandmarket.markets.station_auction.rules.model import Band, Bids, Grants, OwnReuse
from bandmarket.radio.lean_kernels import inlined, subroutine

FREE = -1
MOST_GRANTS = 2_000_000
STATION, CHANNEL, BID, WAS_HELD = range(4)
REVENUE, SPARE, NOTED, STEPS = range(4)


class Holdings(NamedTuple):
    band: Band
    bids: Bids
    coupling: Coupling
    reuse: OwnReuse
    at: Ints
    """By station and slot, the grant there or FREE."""
    grants: Ints
    """By grant: STATION, CHANNEL and BID. The bid of an unused row is FREE."""
    load: Ints
    """By grant and arc."""
    trial_load: Ints
    spare: Ints
    """A stack of the unused rows."""
    won: Ints
    """The channels that each bid holds."""
    journal: Ints
    """The changes that `undo` can take back: a grant's three columns and WAS_HELD."""
    tally: Ints
    """REVENUE, the SPARE rows, the changes NOTED in the journal, and the STEPS of work done."""

    def snapshot(self) -> Grants:
        held = self.grants[self.grants[:, BID] != FREE]
        return Grants(*np.ascontiguousarray(held.T, np.int64))


def no_holdings(band: Band, bids: Bids, coupling: Coupling, reuse: OwnReuse) -> Holdings:
    stations, arcs = len(coupling.budget), coupling.heard.shape[1]
    rows = min(len(bids.prices) + len(bids.item_station), stations * band.slots, MOST_GRANTS)
    return Holdings(
        band,
        bids,
        coupling,
        reuse,
        at=np.full((stations, band.slots), FREE, np.int32),
        grants=np.full((rows, 3), FREE, np.int32),
        load=np.empty((rows, arcs), np.int32),
        trial_load=np.empty(arcs, np.int32),
        spare=np.arange(rows, dtype=np.int32)[::-1].copy(),
        won=np.zeros(bids.total, np.int64),
        # A move gives up each grant at most once, and then fills each row at most once.
        journal=np.empty((2 * rows, 4), np.int32),
        tally=np.array([0, rows, 0, 0], np.int64),
    )


@inlined
def next_price(held: Holdings, bid: int) -> int:
    """What winning once more would bring: 0 if the bid wants no more."""
    bids = held.bids
    if bid >= len(bids.station):
        return 0 if held.won[bid] else bids.bundle_price[bid - len(bids.station)]
    rung = bids.start[bid] + held.won[bid]
    return bids.prices[rung] if rung < bids.start[bid + 1] else 0


@inlined
def _is_shared(held: Holdings, station: int, channel: int, grant: int) -> bool:
    """Whether the grant is of this channel, and the station may reuse it."""
    if grant == FREE or not len(held.reuse.layer):
        return False
    other, its_channel = as_int(held.grants[grant, STATION]), as_int(held.grants[grant, CHANNEL])
    return may_share(held.reuse, station, channel, other, its_channel)


@inlined
def _is_apart(held: Holdings, station: int, grant: int) -> bool:
    """Whether the station holds nothing that overlaps another's grant."""
    channel = held.grants[grant, CHANNEL]
    slot, high = as_int(held.band.low[channel]), held.band.high[channel]
    while slot < high and held.at[station, slot] == FREE:
        slot += 1
    return slot == high


@inlined
def _next_grant(held: Holdings, station: np.uint32, slot: int, high: int) -> tuple[int, int]:
    """The station's first grant from `slot` up to `high`, or FREE; and the slot after it."""
    while slot < high:
        grant = as_int(held.at[station, np.uint64(slot)])
        if grant != FREE:
            held.tally[STEPS] += len(held.trial_load)
            return grant, as_int(held.band.high[held.grants[grant, CHANNEL]])
        slot += 1
    return as_int(FREE), slot


@inlined
def obstacle(held: Holdings, station: int, channel: int) -> int:
    """A grant that keeps the station off the channel, or FREE if there is none."""
    coupling, low, high = held.coupling, held.band.low[channel], held.band.high[channel]
    first, disturbers = coupling.start[station], coupling.disturbers[station]
    for pair in range(first, disturbers):
        for slot in range(low, high):
            grant = held.at[np.uint32(coupling.other[pair]), np.uint64(slot)]
            if grant != FREE and not _is_shared(held, station, channel, as_int(grant)):
                held.tally[STEPS] += 4 + (pair - first) * (high - low)
                return as_int(grant)
    held.tally[STEPS] += 4 + (disturbers - first) * (high - low)
    return FREE if disturbers == coupling.start[station + 1] else _overload(held, station, channel)


@subroutine
def _overload(held: Holdings, station: int, channel: int) -> int:
    """A grant that would hear too much, or the nearest disturber if the station itself would."""
    band, coupling, trial = held.band, held.coupling, held.trial_load
    for arc in range(len(trial)):
        trial[arc] = 0
    nearest, low, high = FREE, band.low[channel], band.high[channel]
    for pair in range(coupling.disturbers[station], coupling.start[station + 1]):
        other = np.uint32(coupling.other[pair])
        held.tally[STEPS] += high - low
        grant, slot = _next_grant(held, other, as_int(low), high)
        if _is_shared(held, station, channel, grant):
            continue
        if grant != FREE:
            nearest = grant if nearest == FREE else nearest
            if peak_load(trial, coupling.heard[pair]) > coupling.budget[station]:
                return nearest
            add_load(trial, coupling.heard[pair], as_int(1))
        while grant != FREE:
            too_much = peak_load(held.load[grant], coupling.caused[pair]) > coupling.budget[other]
            if too_much and _is_apart(held, station, grant):
                return grant
            grant, slot = _next_grant(held, other, slot, high)
    return FREE


@subroutine
def _radiate(held: Holdings, station: int, channel: int, own: int) -> None:
    """Add the station to the loads of the grants around it, and them to the load of grant `own`.

    If `own` is FREE, take the station off their loads. It counts once in a load, however many of
    its channels overlap that grant, and it must not be marked as holding `channel`.
    """
    band, coupling = held.band, held.coupling
    low, high, sign = band.low[channel], band.high[channel], -1 if own == FREE else 1
    for pair in range(coupling.disturbers[station], coupling.start[station + 1]):
        other = np.uint32(coupling.other[pair])
        held.tally[STEPS] += high - low
        grant, slot = _next_grant(held, other, as_int(low), high)
        if _is_shared(held, station, channel, grant):
            continue
        if grant != FREE and own != FREE:
            add_load(held.load[own], coupling.heard[pair], as_int(1))
        while grant != FREE:
            if _is_apart(held, station, grant):
                add_load(held.load[grant], coupling.caused[pair], sign)
            grant, slot = _next_grant(held, other, slot, high)


@subroutine
def _put(held: Holdings, station: int, channel: int, bid: int) -> None:
    held.tally[REVENUE] += next_price(held, bid)
    held.won[bid] += 1
    held.tally[SPARE] -= 1
    grant = as_int(held.spare[held.tally[SPARE]])
    row = held.grants[grant]
    row[STATION], row[CHANNEL], row[BID] = station, channel, bid
    for arc in range(len(held.trial_load)):
        held.load[grant, arc] = 0
    _radiate(held, station, channel, grant)
    for slot in range(held.band.low[channel], held.band.high[channel]):
        held.at[station, slot] = grant


@subroutine
def _lift(held: Holdings, station: int, channel: int, bid: int) -> None:
    held.won[bid] -= 1
    held.tally[REVENUE] -= next_price(held, bid)
    grant = held.at[station, held.band.low[channel]]
    held.grants[grant, BID] = FREE
    held.spare[held.tally[SPARE]] = grant
    held.tally[SPARE] += 1
    for slot in range(held.band.low[channel], held.band.high[channel]):
        held.at[station, slot] = FREE
    _radiate(held, station, channel, as_int(FREE))


@inlined
def _note(held: Holdings, station: int, channel: int, bid: int, was_held: bool) -> None:
    row = held.journal[held.tally[NOTED]]
    row[STATION], row[CHANNEL], row[BID], row[WAS_HELD] = station, channel, bid, was_held
    held.tally[NOTED] += 1
    held.tally[STEPS] += 20


@subroutine
def take(held: Holdings, station: int, channel: int, bid: int) -> bool:
    """Grant a channel that has no obstacle. It fails only when every row is in use."""
    if not held.tally[SPARE]:
        return False
    _put(held, station, channel, bid)
    _note(held, station, channel, bid, np.bool_(False))
    return True


@subroutine
def evict(held: Holdings, grant: int) -> None:
    """Take a grant back, and with it the rest of its bundle."""
    bids, row = held.bids, held.grants[grant]
    bid = as_int(row[BID])
    bundle = bid - len(bids.station)
    first, end = (
        (0, 1) if bundle < 0 else (bids.bundle_start[bundle], bids.bundle_start[bundle + 1])
    )
    for item in range(first, end):
        station = as_int(row[STATION]) if bundle < 0 else bids.item_station[item]
        channel = as_int(row[CHANNEL]) if bundle < 0 else bids.item_channel[item]
        _note(held, station, channel, bid, np.bool_(True))
        _lift(held, station, channel, bid)


@subroutine
def undo(held: Holdings, mark: int) -> None:
    """Go back to when the journal had `mark` entries."""
    while held.tally[NOTED] > mark:
        held.tally[NOTED] -= 1
        row = held.journal[held.tally[NOTED]]
        station, channel, bid = as_int(row[STATION]), as_int(row[CHANNEL]), as_int(row[BID])
        if row[WAS_HELD]:
            _put(held, station, channel, bid)
        else:
            _lift(held, station, channel, bid)
