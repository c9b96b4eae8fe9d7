"""A population laid on the map, as points at which a signal can be worked out."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.scenario.geography import Islands
from bandmarket.scenario.population import Population

_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_RADIUS_PER_SPACING = 0.525
"""That of a disc with the area of a hexagon of the lattice."""
_LONE_RADIUS_KM = 0.5


@dataclass(frozen=True)
class People:
    """An entry for each zone."""

    centres_km: Floats
    radii_km: Floats
    residents: Floats
    weights: Floats
    """By activity: each zone's part of its traffic."""
    shares: Floats
    """Each activity's part of all traffic."""
    samples: Ints
    """How many points stand for each zone."""
    is_on_globe: bool

    def points_km(self) -> Floats:
        """Those of each zone in turn, spread over its disc like a sunflower's seeds."""
        zones = np.arange(len(self.samples)).repeat(self.samples)
        count = self.samples[zones]
        rank = np.arange(len(zones)) - (self.samples.cumsum() - self.samples)[zones]
        area = (rank + 0.5) / count * (count > 1)
        return self._within(zones, area, (rank + zones) * _GOLDEN_ANGLE)

    def by_point(self, amounts: Floats) -> Floats:
        """Each zone's amount, along the last axis, divided among its points."""
        return (amounts / self.samples).repeat(self.samples, axis=-1)

    def random_sites_km(self, count: int, draws: np.random.Generator) -> Floats:
        """Where the traffic is. A larger `count` adds sites to the same first ones."""
        pick, area, turn = draws.random((count, 3)).T
        below = np.cumsum(self.shares @ self.weights)
        return self._within(below.searchsorted(pick * below[-1]), area, 2 * np.pi * turn)

    def _within(self, zones: np.ndarray, area: Floats, angle: Floats) -> Floats:
        centres = self.centres_km[zones]
        east, north = np.eye(3)[:2]
        if self.is_on_globe:
            lon = np.arctan2(centres[:, 1], centres[:, 0])
            east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
            north = np.cross(centres / np.linalg.norm(centres, axis=1, keepdims=True), east)
        reach = (self.radii_km[zones] * np.sqrt(area))[:, None]
        return centres + reach * (np.cos(angle)[:, None] * east + np.sin(angle)[:, None] * north)


def lay_people(population: Population, islands: Islands) -> People:
    is_placed = population.count > 0
    centres = population.positions_km(islands, "population") if is_placed else islands.positions_km
    for field, numbers in population.lists.items():
        if len(numbers) != len(centres):
            raise InputError(
                f"population.{field} has {len(numbers):,} numbers for {len(centres):,} islands; "
                "give one for each island, or give the zones' positions"
            )
    residents = np.broadcast_to(np.array(population.people), len(centres))
    if not is_placed and isinstance(population.people, float):
        residents = residents * islands.weights
    weights = []
    for name, activity in population.activities.items():
        own = residents if activity.weights is None else np.array(activity.weights)
        if not (residents.any() and own.any()):
            field = f"activities.{name}.weights" if residents.any() else "people"
            raise InputError(f"population.{field}: all are 0, so there is nobody to serve")
        weights.append(own / own.sum())
    shares = np.array([activity.share for activity in population.activities.values()])
    radii = _half_way(centres) if population.radius_km is None else np.array(population.radius_km)
    return People(
        centres,
        np.broadcast_to(radii, len(centres)),
        residents,
        np.array(weights),
        shares / shares.sum(),
        _samples(population.points_for(len(centres), residents.sum()), np.array(weights)),
        islands.lon_lat is not None,
    )


def _samples(points: int, weights: Floats) -> Ints:
    """Most go where the traffic peaks, since prices are set in the busiest sectors."""
    peak = weights.max(axis=0)
    return 1 + np.rint((points - len(peak)) * peak / peak.sum()).astype(np.int64)


def _half_way(centres_km: Floats) -> Floats:
    distinct = np.unique(centres_km, axis=0)
    if len(distinct) == 1:
        return np.array(_LONE_RADIUS_KM)
    nearest = KDTree(distinct).query(centres_km, min(4, len(distinct)))[0][:, 1:]
    return _RADIUS_PER_SPACING * np.median(nearest, axis=1)
