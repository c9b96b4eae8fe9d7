"""When base stations on overlapping channels disturb each other.

Positions are an (n, 2) array on a plane or an (n, 3) array of geocentric coordinates. Distances
are straight lines, in the unit of the positions.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Pairwise:
    """Two stations interfere when they are less than `conflict_distance` apart."""

    conflict_distance: float


@dataclass(frozen=True)
class Sinr:
    """Each station needs a signal to interference and noise ratio of β all round its cell."""

    alpha: float
    beta_db: float
    radius: float
    noise: float = 0.0
    power: float = 1.0

    @property
    def beta(self) -> float:
        return 10 ** (self.beta_db / 10)

    @property
    def tolerance(self) -> float:
        """The interference that a cell's edge can bear, as a multiple of its own signal."""
        return 1 / self.beta - self.noise * self.radius**self.alpha / self.power

    @property
    def conflict_distance(self) -> float:
        """Within this distance, one interferer is already too many."""
        if self.tolerance <= 0:
            return math.inf
        return self.radius * (1 + self.tolerance ** (-1 / self.alpha))

    @property
    def mu(self) -> float:
        """The side of GAHT's hexagons, in cell radii."""
        alpha = self._summable_alpha()
        return 4 * (2 * self.beta * (3 * alpha - 5) / (3 * (alpha - 1) * (alpha - 2))) ** (
            1 / alpha
        )

    @property
    def mu_prime(self) -> float:
        """GACP's reuse distance, in cell radii. It grows without limit as α falls to 2."""
        alpha = self._summable_alpha()
        packing = (self.beta ** (1 / alpha) + 1) ** 2 * (alpha - 1) * (alpha - 2)
        try:
            return (2 ** (alpha + 2) * (3 * alpha - 4) * self.beta / packing) ** (1 / (alpha - 2))
        except OverflowError:
            return math.inf

    def _summable_alpha(self) -> float:
        if self.alpha <= 2:
            raise ValueError("interference over a plane has a finite sum only for alpha above 2")
        return self.alpha

    def gain(self, distance: Floats) -> Floats:
        """An interferer's signal at `distance`, as a multiple of the wanted one at the edge."""
        with np.errstate(divide="ignore", over="ignore"):
            return (self.radius / np.maximum(distance, 0.0)) ** self.alpha

    def edge_gain(self, distance: Floats, turn: Floats) -> Floats:
        """`gain` at the point of the edge that is `turn` radians from the interferer's bearing."""
        sideways = 4 * distance * self.radius * np.sin(turn / 2) ** 2
        return self.gain(np.sqrt((distance - self.radius) ** 2 + sideways))

    def arc_gains(self, distance: Floats, bearing: Floats, arcs: int) -> Floats:
        """For each interferer, its largest `gain` on each of `arcs` equal parts of the edge."""
        half = math.pi / arcs
        to_middle = np.abs((bearing[:, None] - 2 * half * np.arange(arcs)) % math.tau - math.pi)
        return self.edge_gain(distance[:, None], np.maximum(to_middle - half, 0.0))

    def point_gains(self, distance: Floats, bearing: Floats, points: int) -> Floats:
        """For each interferer, a little more than its `gain` at evenly spaced points of the edge.

        The largest sum at a point is at least the largest true sum anywhere on the edge. The true
        sum is level at its peak, so only its curvature needs a margin, and that is far smaller
        than the one of `arc_gains`.
        """
        with np.errstate(divide="ignore"):
            curvature = self.alpha * distance * self.radius / (distance - self.radius) ** 2
        margin = np.exp(np.minimum(curvature * (math.pi / points) ** 2 / 2, 100.0))
        turn = bearing[:, None] - math.tau * np.arange(points) / points
        return self.edge_gain(distance[:, None], turn) * margin[:, None]


Interference = Pairwise | Sinr


def in_space(positions: Floats) -> Floats:
    """The positions with three coordinates each."""
    points = np.zeros((len(positions), 3))
    points[:, : positions.shape[1]] = positions
    return points


def compass(positions: Floats) -> Floats:
    """Unit vectors east and north at each station, as an (n, 2, 3) array."""
    if positions.shape[1] == 2:
        return np.tile(np.eye(2, 3), (len(positions), 1, 1))
    x, y, z = positions.T
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = [-np.sin(lon), np.cos(lon), np.zeros_like(lon)]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    return np.ascontiguousarray(np.transpose([east, north], (2, 0, 1)))


def sight_lines(positions: Floats, station: Ints, other: Ints) -> tuple[Floats, Floats]:
    """The distance and the bearing (radians from east) of each `other` from its `station`."""
    points = in_space(positions)
    offset = points[other] - points[station]
    east, north = np.einsum("pad,pd->ap", compass(positions)[station], offset)
    return np.sqrt((offset**2).sum(axis=1)), np.arctan2(north, east)


def flatten(positions: Floats) -> Floats:
    """The positions on a plane. No two come out further apart than they are."""
    if positions.shape[1] == 2 or not len(positions):
        return positions[:, :2]
    return positions @ compass(positions.mean(axis=0, keepdims=True))[0].T


def z_order(positions: Floats) -> Ints:
    """The stations along a space-filling curve, on which neighbours tend to be near."""
    plane = flatten(positions)
    x, y = np.argsort(np.argsort(plane, axis=0, kind="stable"), axis=0).T
    code = np.zeros(len(plane), np.int64)
    for bit in range(len(plane).bit_length()):
        code |= (x >> bit & 1) << 2 * bit | (y >> bit & 1) << 2 * bit + 1
    return np.argsort(code)


def hexagons(positions: Floats, side: float) -> tuple[Ints, Ints]:
    """Each station's tile in a hexagonal tiling, and the tile's colour: 0, 1 or 2."""
    x, y = flatten(positions).T / side
    exact = np.array([x / math.sqrt(3) - y / 3, 2 * y / 3, -x / math.sqrt(3) - y / 3])
    cube = np.rint(exact)
    # A tile's three cube coordinates sum to zero: correct the one that was rounded most.
    cube[np.abs(cube - exact).argmax(axis=0), np.arange(len(x))] -= cube.sum(axis=0)
    tile = np.unique(cube[:2], axis=1, return_inverse=True)[1].reshape(-1)
    return tile, ((cube[0] - cube[1]) % 3).astype(np.int64)
