"""The random networks and bids of the station auction's paper (section V)."""

from collections.abc import Sequence

import numpy as np

from bandmarket.common.money import to_micro
from bandmarket.common.streams import generator
from bandmarket.markets.station_auction.rules.model import Auction, divide_band, gather_bids
from bandmarket.radio.interference import Interference

BAND_HZ = 300_000_000
RADIUS = 25.0
GSM, CDMA, WCDMA = 200_000, 1_250_000, 5_000_000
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
