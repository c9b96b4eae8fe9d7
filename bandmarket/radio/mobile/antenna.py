"""The sectors of a site: which way they face, and how their gain falls off to the side."""

from math import log, radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.radio.interference import compass

Floats = NDArray[np.float64]

# The horizontal pattern of 3GPP TR 38.901, table 7.3-1.
_THREE_SECTOR_BEAM = radians(65)
_LEAST_GAIN = 0.001


class SectorGains(NamedTuple):
    """Linear gains, relative to the middle of a beam."""

    best: Floats
    """Of the sector that faces the point."""
    others: Floats
    """Of the site's other sectors together."""


def fall_off(sectors: int) -> float:
    """The gain at `angle` radians off a beam is exp(-fall_off × angle²), down to -30 dB."""
    if sectors == 1:
        return 0.0
    width = _THREE_SECTOR_BEAM * 3 / sectors  # between the angles at which half the power is left
    return 1.2 * log(10) / width**2


def sector_gains(cosine: Floats, sectors: int) -> SectorGains:
    """At an angle with this cosine from the first sector's bearing. Either side is alike."""
    if sectors == 1:
        return SectorGains(np.ones_like(cosine), np.zeros_like(cosine))
    step = 2 * np.pi / sectors
    angle = np.arccos(np.clip(cosine, -1, 1))
    off_best = np.abs(angle - step * np.rint(angle / step))

    def gain(sector: int) -> Floats:
        shorter_way = sector if 2 * sector < sectors else sector - sectors
        off = off_best + shorter_way * step
        return np.maximum(np.exp(-fall_off(sectors) * off * off), _LEAST_GAIN)

    return SectorGains(gain(0), sum(map(gain, range(2, sectors)), gain(1)))


def level_directions(sites_km: Floats, bearing: Floats, on_earth: bool) -> Floats:
    """Unit vectors along the ground at each site, `bearing` radians clockwise from north."""
    east, north = compass(sites_km if on_earth else sites_km[:, :2]).swapaxes(0, 1)
    return np.asarray(np.sin(bearing)[:, None] * east + np.cos(bearing)[:, None] * north)
