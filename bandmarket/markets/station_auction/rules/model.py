"""What is sold, what is bid and what is granted. Money is in micro-units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO
from bandmarket.radio.interference import Interference

MOST_IN_A_BUNDLE = 5_000
_MOST_STATION_SLOTS = 4_000_000_000
_LARGEST_TOTAL = 2**62


def starts(sizes: Sequence[int] | Ints) -> Ints:
    """Where each of several runs begins in one array, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def owners(start: Ints) -> Ints:
    """The run that each element belongs to."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def ranges(first: Ints, sizes: Ints) -> Ints:
    """`range(first, first + size)` for each pair, end to end."""
    return np.repeat(first - starts(sizes)[:-1], sizes) + np.arange(sizes.sum())


class Band(NamedTuple):
    """The channels of all types, numbered in one series, type after type.

    Their edges cut the band into slots, so two channels overlap when they share a slot.
    """

    width_hz: Ints
    first: Ints
    """Type t has the channels from first[t] up to first[t + 1]."""
    low: Ints
    high: Ints
    """Channel c covers the slots from low[c] up to high[c]."""
    channel_at: Ints
    """By type and slot, the type's first channel that ends after the slot begins."""

    @property
    def slots(self) -> int:
        return self.channel_at.shape[1] - 1

    @property
    def used_hz(self) -> int:
        return int((self.width_hz * np.diff(self.first)).max())

    def type_and_number(self, channel: Ints) -> tuple[Ints, Ints]:
        kind = np.searchsorted(self.first, channel, side="right") - 1
        return kind, channel - self.first[kind]


def divide_band(band_hz: int, widths_hz: Sequence[int] | Ints) -> Band:
    width = np.array(widths_hz, np.int64)
    first = starts(band_hz // width)
    kind = owners(first)
    low_hz = (np.arange(first[-1]) - first[kind]) * width[kind]
    edges = np.union1d(low_hz, low_hz + width[kind])
    channel_at = np.minimum(first[:-1, None] + edges // width[:, None], first[1:, None])
    low, high = np.searchsorted(edges, [low_hz, low_hz + width[kind]])
    return Band(width, first, low, high, channel_at)


class Bids(NamedTuple):
    """Ladders and bundles, numbered in one series with the ladders first.

    A ladder is one station's falling prices for its first, second, ... channel of one type. A
    bundle is one price for all of some named channels: a super-channel if they are at one
    station, else a package.
    """

    station: Ints
    channel_type: Ints
    start: Ints
    prices: Ints
    bundle_price: Ints
    bundle_start: Ints
    item_station: Ints
    item_channel: Ints

    @property
    def ladders(self) -> int:
        return len(self.station)

    @property
    def total(self) -> int:
        return len(self.station) + len(self.bundle_price)

    @property
    def price_step(self) -> int:
        """Every revenue is a multiple of this."""
        return max(int(np.gcd(np.gcd.reduce(self.prices), np.gcd.reduce(self.bundle_price))), 1)


def gather_bids(
    ladders: Sequence[tuple[int, int, Sequence[int] | Ints]],
    bundles: Sequence[tuple[int, Sequence[tuple[int, int]]]] = (),
) -> Bids:
    """From ladders (station, type, prices) and bundles (price, [(station, channel), ...])."""
    items = np.array([item for _, wanted in bundles for item in wanted], np.int64).reshape(-1, 2)
    return Bids(
        station=np.array([ladder[0] for ladder in ladders], np.int64),
        channel_type=np.array([ladder[1] for ladder in ladders], np.int64),
        start=starts([len(ladder[2]) for ladder in ladders]),
        prices=np.concatenate(
            [np.zeros(0, np.int64), *(np.asarray(ladder[2], np.int64) for ladder in ladders)]
        ),
        bundle_price=np.array([price for price, _ in bundles], np.int64),
        bundle_start=starts([len(wanted) for _, wanted in bundles]),
        item_station=items[:, 0].copy(),
        item_channel=items[:, 1].copy(),
    )


class Grants(NamedTuple):
    """A row for each channel that a station gets, with the bid that won it."""

    station: Ints
    channel: Ints
    bid: Ints

    def select(self, rows: Ints) -> "Grants":
        return Grants(self.station[rows], self.channel[rows], self.bid[rows])


NO_GRANTS = Grants(*np.zeros((3, 0), np.int64))


class OwnReuse(NamedTuple):
    """Two stations of one operator do not interfere on the very same channel of some types."""

    operator: Ints
    """By station."""
    layer: Ints
    """By channel: 0 if it cannot be reused, and otherwise a number from 1 for its type."""


NO_REUSE = OwnReuse(*np.zeros((2, 0), np.int64))


def own_reuse(operator: Ints, band: Band, by_type: Bools) -> OwnReuse:
    """`NO_REUSE` itself, unless some type allows it and some operator has several stations."""
    if not by_type.any() or len(np.unique(operator)) == len(operator):
        return NO_REUSE
    layer = np.where(by_type, np.cumsum(by_type), 0)
    return OwnReuse(operator.astype(np.int64), layer[owners(band.first)])


@dataclass(frozen=True)
class Auction:
    positions: Floats
    interference: Interference
    band: Band
    bids: Bids
    reuse: OwnReuse = NO_REUSE

    def __post_init__(self) -> None:
        if self.stations * self.band.slots * self.layers > _MOST_STATION_SLOTS:
            raise InputError(
                f"{self.stations:,} stations on {len(self.band.low):,} channels are too many "
                "for one auction: use wider channels or a narrower band"
            )
        bids = self.bids
        if bids.prices.sum(dtype=float) + bids.bundle_price.sum(dtype=float) > _LARGEST_TOTAL:
            raise InputError(
                f"the bids add up to more than {_LARGEST_TOTAL // MICRO:,}: "
                "use a larger unit of money"
            )

    @property
    def stations(self) -> int:
        return len(self.positions)

    @property
    def layers(self) -> int:
        return int(self.reuse.layer.max(initial=0)) + 1

    @property
    def reusable(self) -> Bools:
        """By type, whether an operator's stations may share a channel."""
        if self.layers == 1:
            return np.zeros(len(self.band.width_hz), bool)
        return self.reuse.layer[self.band.first[:-1]] > 0

    def bid_sum(self, of_station: Floats) -> Floats:
        """For each bid, the sum over the channels of one win of width (Hz) x `of_station`."""
        bids, width = self.bids, self.band.width_hz
        item_width = width[self.band.type_and_number(bids.item_channel)[0]]
        items = item_width * of_station[bids.item_station]
        return np.concatenate(
            [
                width[bids.channel_type] * of_station[bids.station],
                np.bincount(owners(bids.bundle_start), items, len(bids.bundle_price)),
            ]
        )

    def charges(self, grants: Grants) -> Ints:
        """What each grant costs. A bundle's price is shared evenly among its channels."""
        bids = self.bids
        order = np.argsort(grants.bid, kind="stable")
        bid = grants.bid[order]
        rung = np.arange(len(bid)) - starts(np.bincount(bid, minlength=bids.total))[bid]
        single = np.searchsorted(bid, bids.ladders)
        bundle = bid[single:] - bids.ladders
        share, rest = np.divmod(bids.bundle_price[bundle], np.diff(bids.bundle_start)[bundle])
        charges = np.empty(len(bid), np.int64)
        charges[order[:single]] = bids.prices[bids.start[bid[:single]] + rung[:single]]
        charges[order[single:]] = share + (rung[single:] < rest)
        return charges

    def revenue(self, grants: Grants) -> int:
        bids = self.bids
        won = np.bincount(grants.bid, minlength=bids.total)
        rungs = ranges(bids.start[:-1], won[: bids.ladders])
        return int(bids.prices[rungs].sum() + bids.bundle_price[won[bids.ladders :] > 0].sum())
