import numpy as np
import pytest
from pyproj import Geod

from bandmarket.from_sites.grouping import group_points

GEOD = Geod(ellps="WGS84")


def ground_km(lon_lat, other):
    lon_lat, other = np.broadcast_arrays(lon_lat, other)
    return GEOD.inv(lon_lat[..., 0], lon_lat[..., 1], other[..., 0], other[..., 1])[2] / 1000


def scatter(lon, lat, count=150, reach_m=4000):
    draw = np.random.default_rng(count)
    bearings, metres = draw.uniform(0, 360, count), draw.uniform(0, reach_m, count)
    return np.column_stack(GEOD.fwd([lon] * count, [lat] * count, bearings, metres)[:2])


@pytest.mark.parametrize("radius_km", [0.3, 1.0])
def test_radii_hold_on_the_ground_all_over_the_globe(radius_km):
    towns = [(0, 0), (-147.7, 64.8), (-80.2, 25.8), (180, -16.8), (10, 89.99)]
    points = np.concatenate([scatter(*town) for town in towns])
    groups = group_points(*points.T, radius_km)
    to_centres = ground_km(points[:, np.newaxis], groups.lon_lat)
    to_own = to_centres[np.arange(len(points)), groups.of_point]
    assert to_own.max() <= radius_km + 0.002
    assert to_own == pytest.approx(to_centres.min(axis=1), abs=0.002)
    between = ground_km(groups.lon_lat[:, np.newaxis], groups.lon_lat)
    assert between[~np.eye(len(between), dtype=bool)].min() > radius_km - 1e-6


def test_a_street_of_sites_is_not_chained_into_one_island():
    lat = 50 + np.arange(100) * 0.001  # 111 m apart, for 11 km
    assert 11 <= len(group_points(np.zeros(100), lat, 0.5).lon_lat) <= 22


def test_neighbours_across_the_antimeridian_share_an_island():
    groups = group_points(np.array([179.999, -179.999]), np.array([-16.8, -16.8]), 0.5)
    assert groups.of_point.tolist() == [0, 0]


def test_the_order_of_the_points_does_not_matter():
    points = scatter(26.7, 58.4)
    forwards, backwards = group_points(*points.T, 0.5), group_points(*points[::-1].T, 0.5)
    assert forwards.lon_lat.tolist() == backwards.lon_lat.tolist()
    assert forwards.of_point.tolist() == backwards.of_point[::-1].tolist()
