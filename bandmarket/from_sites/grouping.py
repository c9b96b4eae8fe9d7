"""Nearby sites become one island."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bandmarket.common.arrays import Floats, Ints
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.sites import Sites
from bandmarket.scenario.geography import Islands

_NEIGHBOURS = 8
_DECIMALS = 5
"""Of a degree: about a metre."""


@dataclass(frozen=True)
class Groups:
    lon_lat: Floats
    """Each group's centre, which is one of its points. The largest group is first."""
    of_point: Ints


def group_points(lon: Floats, lat: Floats, radius_km: float) -> Groups:
    """Groups whose points lie within the radius of the centre, and whose centres lie further apart.

    Distance is always to a centre, so a dense city is not chained into one group. Centres are
    taken where points are densest, and nothing depends on the order of the points.
    """
    rounded = np.column_stack([lon, lat]).round(_DECIMALS)
    places, place_of_point = np.unique(rounded, axis=0, return_inverse=True)
    positions_km = geocentric_km(places[:, 0], places[:, 1])
    tree = KDTree(positions_km)
    spread_km, _ = tree.query(positions_km, [min(_NEIGHBOURS, len(places))])
    reached = np.zeros(len(places), dtype=bool)
    centres = []
    for place in np.argsort(spread_km[:, 0].round(6), kind="stable").tolist():
        if not reached[place]:
            centres.append(place)
            reached[tree.query_ball_point(positions_km[place], radius_km)] = True
    nearest = KDTree(positions_km[centres]).query(positions_km)[1][place_of_point.ravel()]
    largest_first = np.argsort(-np.bincount(nearest), kind="stable")
    return Groups(places[centres][largest_first], np.argsort(largest_first)[nearest])


def make_islands(sites: Sites, radius_km: float) -> tuple[Islands, dict[str, dict[str, float]]]:
    """The islands, and each operator's share of the sites on those where it has any."""
    groups = group_points(sites.lon, sites.lat, radius_km)
    counts = np.bincount(groups.of_point)
    # Not in proportion: crowdsourced files list each sector and carrier of a city mast as a site.
    weights = (np.sqrt(counts) / np.sqrt(counts).mean()).round(2)
    names = [f"I{number}" for number in range(1, len(counts) + 1)]
    shares = {}
    for operator in sites.operators:
        present, own = np.unique(groups.of_point[sites.operator == operator], return_counts=True)
        share = (own / counts[present]).round(2).clip(min=0.01)
        shares[operator] = dict(zip([names[at] for at in present], share.tolist(), strict=True))
    positions_km = geocentric_km(groups.lon_lat[:, 0], groups.lon_lat[:, 1])
    return Islands(names, weights, positions_km, groups.lon_lat), shares
