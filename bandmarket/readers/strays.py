"""Positions so far from all others that they are likely to be slips or to stand for unknown."""

import numpy as np

from bandmarket.common.arrays import Bools, Floats

FAR_KM = 500
_EARTH_KM = 6371
_NEIGHBOURS = 3
"""A position is judged by its third nearest, since slips of one kind land near each other."""
_TIMES_THE_USUAL = 20


def strays(lon: Floats, lat: Floats) -> Bools:
    distinct, rows = np.unique(np.radians(lon) + 1j * np.radians(lat), return_inverse=True)
    east, north = distinct.real, distinct.imag
    points = _EARTH_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    if len(points) <= _NEIGHBOURS or np.linalg.norm(np.ptp(points, axis=0)) <= FAR_KM:
        return np.zeros(len(lon), dtype=bool)
    from scipy.spatial import KDTree

    nearest = min(_NEIGHBOURS, (len(points) - 1) // 2)
    apart_km = KDTree(points).query(points, k=[nearest + 1])[0][:, 0]
    return (apart_km > max(FAR_KM, _TIMES_THE_USUAL * np.median(apart_km)))[rows]
