"""A propagation model as tables, so that one small kernel serves every model.

Rows are evenly spaced in the bits of a floating-point distance: there are 256 for each doubling,
and finding a row takes no logarithm.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.radio.mobile import draws
from bandmarket.radio.mobile.antenna import fall_off, sector_gains
from bandmarket.radio.mobile.links import Propagation, linear

Floats = NDArray[np.float64]

ROW_SHIFT = 44
FIRST_ROW = int(np.float64(2.0**-10).view(np.int64)) >> ROW_SHIFT
_ROWS = 256 * 34  # to 2**24 km, which is more than twice the distance between any two positions
COSINE_STEPS = 1024
"""For each unit of the cosine."""
TABLE_ERROR = 0.004
"""The relative error allowed for reading between rows. It is greatest where a slope changes."""


class Factor(NamedTuple):
    """What shadowing and the bearing together do to the power from all of a site's sectors."""

    mean: float
    most: float
    swing: float
    """From the least to the most."""
    variance: float


class GainTables(NamedTuple):
    """Linear gains. The first four are by distance."""

    blocked: Floats
    clear: Floats
    sight_chance: Floats
    bend: Floats
    """The greatest second derivative of `blocked` along any line, at this distance or beyond."""
    shadowing: Floats
    """By a link's level of shadowing."""
    all_sectors: Floats
    """By the cosine of the angle from a site's bearing, from -1 up."""
    factor: Factor
    sector_angle: float
    fall_off: float
    horizon_km: float


def gain_tables(propagation: Propagation) -> GainTables:
    model, sectors = propagation.path_loss, propagation.sectors
    km = ((FIRST_ROW + np.arange(_ROWS, dtype=np.int64)) << ROW_SHIFT).view(np.float64)
    blocked, clear = linear(-model.blocked_db(km)), linear(-model.clear_db(km))
    shadowing = linear(-propagation.shadowing_db * draws.normal_levels())
    # One step past 1, so that a cosine of exactly 1 has a row after it too.
    by_cosine = np.add(*sector_gains(np.arange(2 * COSINE_STEPS + 2) / COSINE_STEPS - 1, sectors))
    by_angle = np.add(*sector_gains(np.cos((np.arange(720) + 0.5) * np.pi / 720), sectors))

    mean = shadowing.mean() * by_angle.mean()
    mean_square = np.mean(shadowing**2) * np.mean(by_angle**2)
    most, least = shadowing.max() * by_cosine.max(), shadowing.min() * by_cosine.min()
    slope = np.gradient(blocked, km)
    bend = np.maximum(np.abs(np.gradient(slope, km)), np.abs(slope) / km)
    return GainTables(
        blocked=blocked,
        clear=clear,
        sight_chance=model.sight_chance(km),
        bend=np.maximum.accumulate(bend[::-1])[::-1].copy(),
        shadowing=shadowing,
        all_sectors=by_cosine,
        factor=Factor(mean, most, most - least, max(mean_square - mean**2, 0.0)),
        sector_angle=2 * np.pi / sectors,
        fall_off=fall_off(sectors),
        horizon_km=float(model.horizon_km),
    )
