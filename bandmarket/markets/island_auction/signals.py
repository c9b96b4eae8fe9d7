"""What one network's points receive on one carrier. The runs of an experiment share this work."""

from hashlib import sha256
from threading import Lock
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.agents.island_auction.radio_settings import MobileRadio
from bandmarket.common.arrays import Floats

_MOST_POINTS_KEPT = 16_000_000
"""About 200 MB, or five seeds of a large city."""
_MOSTLY_IN_RANGE = 0.99


class Signals(NamedTuple):
    sector: NDArray[np.int32]
    """The strongest one, numbered over all sites."""
    bits_per_hz: Floats
    """While the band carries the downlink."""
    doubts: list[str]


_kept: dict[str, Signals] = {}
_keeping = Lock()


def signals(
    radio: MobileRadio,
    technology: Literal["lte", "nr"],
    sites_km: Floats,
    points_km: Floats,
    carrier_mhz: float,
    key: int,
) -> Signals:
    radio = radio.model_copy(update={"downlink_share": 1.0})
    positions = [sha256(own.tobytes()).hexdigest() for own in (sites_km, points_km)]
    name = repr((radio, technology, positions, float(carrier_mhz), key))
    if (known := _kept.get(name)) is None:
        found = radio.coverage(sites_km, points_km, carrier_mhz, key)
        known = Signals(
            (found.site * radio.sectors + found.sector).astype(np.int32),
            radio.bits_per_hz(found, technology),
            radio.distance_doubts(found) if found.in_range.mean() < _MOSTLY_IN_RANGE else [],
        )
    with _keeping:
        _kept.pop(name, None)
        _kept[name] = known
        while sum(len(own.sector) for own in _kept.values()) > _MOST_POINTS_KEPT:
            del _kept[next(iter(_kept))]
    return known
