"""The sectors of a site: which way they face, and how their gain falls off to the side."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_THREE_SECTOR_BEAM = np.radians(65)
_MOST_ATTENUATION_DB = 30


class SectorGains(NamedTuple):
    """Linear gains, relative to the middle of a beam."""

    best: Floats
    """Of the sector that faces the point."""
    others: Floats
    """Of the site's other sectors together."""


def sector_gains(cosine: Floats, sectors: int) -> SectorGains:
    """At an angle with this cosine from the first sector's bearing. Either side is alike."""
    if sectors == 1:
        return SectorGains(np.ones_like(cosine), np.zeros_like(cosine))
    step = 2 * np.pi / sectors
    off_best = (np.arccos(np.clip(cosine, -1, 1)) + step / 2) % step - step / 2

    def gain(angle: Floats) -> Floats:
        beams = np.minimum(np.abs(angle), 2 * np.pi - np.abs(angle)) / _THREE_SECTOR_BEAM
        attenuation_db = np.minimum(12 * (beams * sectors / 3) ** 2, _MOST_ATTENUATION_DB)
        return np.exp(attenuation_db * (-np.log(10) / 10))

    others = gain(off_best + step)
    for sector in range(2, sectors):
        others += gain(off_best + sector * step)
    return SectorGains(gain(off_best), others)


def level_directions(sites_km: Floats, bearing: Floats, on_earth: bool) -> Floats:
    """Unit vectors along the ground at each site, `bearing` radians clockwise from north."""
    east, north = np.array([1.0, 0, 0]), np.array([0, 1.0, 0])
    if on_earth:
        x, y, z = sites_km.T
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])
        north = np.column_stack(
            [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
        )
    return np.sin(bearing)[:, None] * east + np.cos(bearing)[:, None] * north
