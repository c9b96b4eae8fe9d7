"""Who is near whom, without a list of all the pairs."""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.station_auction.rules.model import ranges
from bandmarket.radio.interference import flatten, in_space

_MOST_COLUMNS = 2**30


class Grid(NamedTuple):
    """Stations sorted into places, so that the rivals of each lie in a few runs of places."""

    place: Ints
    """Of each station."""
    runs: Ints
    """By place: the first place and the end of each run."""
    points: Floats
    """Three rows of coordinates, by place."""
    reach_squared: float
    """A station in a run is a rival if its squared distance is below this."""

    @property
    def candidates(self) -> Ints:
        """How many stations lie in the runs of each station, itself included."""
        return np.diff(self.runs).sum(axis=(1, 2))[self.place]

    def pairs(self) -> tuple[Ints, Ints]:
        """Every station with each of its rivals and with itself."""
        sizes = np.diff(self.runs)
        here = np.repeat(np.arange(len(self.place)), sizes.sum(axis=(1, 2)))
        there = ranges(self.runs[:, :, 0].ravel(), sizes.ravel())
        near = sum((axis[here] - axis[there]) ** 2 for axis in self.points) < self.reach_squared
        station = np.argsort(self.place)
        return station[here[near]], station[there[near]]


def within(positions: Floats, distance: float) -> Grid:
    """Rivals are less than `distance` apart, and so in the same or in touching squares."""
    plane = flatten(positions)
    plane = plane - plane.min(axis=0)
    # The margin keeps rounding from putting a square between two rivals.
    side = max(distance * (1 + 1e-6), plane.max() / _MOST_COLUMNS)
    column, row = (plane / side).astype(np.int64).T
    stride = int(column.max()) + 2
    shifts = np.array([[-1, 2]]) + stride * np.array([[-1], [0], [1]])
    return _sorted_into(row * stride + column, shifts, positions, distance * distance)


def same_tile(positions: Floats, tile: Ints) -> Grid:
    """Rivals are on one tile."""
    return _sorted_into(tile, np.array([[0, 1]]), positions, np.inf)


def _sorted_into(cell: Ints, shifts: Ints, positions: Floats, reach_squared: float) -> Grid:
    order = np.argsort(cell, kind="stable")
    runs = np.searchsorted(cell[order], cell[order, None, None] + shifts)
    points = np.ascontiguousarray(in_space(positions)[order].T)
    return Grid(np.argsort(order), runs, points, float(reach_squared))
