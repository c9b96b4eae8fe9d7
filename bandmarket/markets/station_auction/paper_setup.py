"""The networks and bids of the station auction's paper (section V)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bandmarket.common.money import to_micro
from bandmarket.common.streams import generator
from bandmarket.markets.station_auction.rules.model import (
    Auction,
    divide_band,
    gather_bids,
    ranges,
    starts,
)
from bandmarket.radio.interference import Interference

BAND_HZ = 300_000_000
RADIUS = 25.0
GSM, CDMA, WCDMA = 200_000, 1_250_000, 5_000_000
REAL_SIZES = (843, 2412, 4467, 8618)
"""The stations of the paper's real regions, each of which holds the one before."""
_REGION_M = 680_000
_TOWNS = 400
_HIGHEST_PRICE = {GSM: 20, CDMA: 125, WCDMA: 500}


def paper_auction(
    stations: int,
    interference: Interference,
    seed: int = 0,
    widths_hz: Sequence[int] = (GSM, CDMA, WCDMA),
    band_hz: int = BAND_HZ,
    side: float = 1000.0,
) -> Auction:
    """Each station runs one or more of the types, and bids for every channel of each."""
    random = generator(seed, "paper stations", stations)
    positions = random.uniform(0, side, (stations, 2))
    ladders = []
    for station in range(stations):
        for kind in random.permutation(len(widths_hz))[: random.integers(len(widths_hz)) + 1]:
            width = widths_hz[kind]
            prices = random.uniform(1, _HIGHEST_PRICE[width], band_hz // width)
            ladders.append((station, kind, to_micro(np.sort(prices)[::-1])))
    return Auction(positions, interference, divide_band(band_hz, widths_hz), gather_bids(ladders))


def stand_in_regions(interference: Interference, band_hz: int) -> list[Auction]:
    """Invented towns in the place of the real regions, whose sites the paper does not give.

    The largest covers about the area of the north-eastern United States, in metres. The
    stations of the first region lend their bids to the rest in turn, which saves drawing more.
    """
    first = paper_auction(REAL_SIZES[0], interference, band_hz=band_hz)
    random = generator("stand-in towns")
    people = random.lognormal(0, 1.2, _TOWNS)
    town = random.choice(_TOWNS, REAL_SIZES[-1], p=people / people.sum())
    spread_m = 100 * np.sqrt(np.bincount(town))[town, None]
    positions = random.normal(random.uniform(0, _REGION_M, (_TOWNS, 2))[town], spread_m)
    positions = positions[np.argsort(positions.max(axis=1))]

    def region(stations: int) -> Auction:
        bids = first.bids
        station = (np.arange(0, stations, first.stations)[:, None] + bids.station).ravel()
        ladder = np.flatnonzero(station < stations) % bids.ladders
        sizes = np.diff(bids.start)[ladder]
        own = bids._replace(
            station=station[station < stations],
            channel_type=bids.channel_type[ladder],
            start=starts(sizes),
            prices=bids.prices[ranges(bids.start[ladder], sizes)],
        )
        return replace(first, positions=positions[:stations], bids=own)

    return [region(stations) for stations in REAL_SIZES]
