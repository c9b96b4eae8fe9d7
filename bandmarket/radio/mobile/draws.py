"""Random draws that are functions of a key and of positions, and so of no order or carrier."""

from functools import cache
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint64]

SHADOW_LEVELS = 1024
SHADOW_SHIFT = np.uint64(54)
"""A link's top ten bits choose its shadowing."""
SIGHT_MASK = np.uint64(2**32 - 1)
"""A link's low 32 bits decide whether it has a line of sight."""


def scramble(bits: Any) -> Any:
    """The mixing function of SplitMix64, for arrays and for a kernel's single numbers."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def millimetres(positions_km: NDArray[np.float64]) -> NDArray[np.int64]:
    """Positions as whole numbers, so that a difference in the last digit changes no draw."""
    return np.rint(positions_km * 1e6).astype(np.int64)


def bits_at(positions_km: NDArray[np.float64], key: int, role: Literal["site", "point"]) -> Bits:
    """64 random bits for each position. A link's bits are `scramble(site's + point's)`."""
    bits = scramble(scramble(np.array([int(key) % 2**64], np.uint64)) + (1 + (role == "site")))
    for axis in millimetres(positions_km).view(np.uint64).T:
        bits = scramble(bits + axis)
    return np.asarray(bits)


def uniform(bits: Bits) -> NDArray[np.float64]:
    return (bits & SIGHT_MASK) / 2.0**32


@cache
def normal_levels() -> NDArray[np.float64]:
    """Equally likely values of a standard normal variable. They end at 3.3 either way."""
    quantile = NormalDist().inv_cdf
    return np.array([quantile((level + 0.5) / SHADOW_LEVELS) for level in range(SHADOW_LEVELS)])
