import math

import numpy as np
import pytest

from bandmarket.markets.station_auction.rules.bound import cliques
from bandmarket.markets.station_auction.rules.grid import within
from bandmarket.radio.interference import Sinr, flatten, hexagons, sight_lines
from bandmarket.radio.positions import geocentric_km


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def over_the_globe(count):
    random = np.random.default_rng(0)
    return geocentric_km(random.uniform(-180, 180, count), random.uniform(-90, 90, count))


@pytest.mark.parametrize(("alpha", "mu", "mu_prime"), [(4, 5.009, 7.040), (3, 6.462, 41.54)])
def test_spacing_constants_at_5_db(alpha, mu, mu_prime):
    sinr = Sinr(alpha, 5, 25)
    assert (sinr.mu, sinr.mu_prime) == pytest.approx((mu, mu_prime), rel=1e-4)


def test_spacing_constants_need_alpha_above_2():
    assert Sinr(2.0001, 5, 25).mu_prime == math.inf
    with pytest.raises(ValueError, match="alpha above 2"):
        _ = Sinr(2, 5, 25).mu


def test_one_interferer_at_the_conflict_distance_leaves_just_the_threshold():
    sinr = Sinr(3, 5, 25, noise=2e-5, power=2)
    heard = 2 / (sinr.conflict_distance - 25) ** 3
    assert 2 / 25**3 / (2e-5 + heard) == pytest.approx(10**0.5)


def test_arc_gains_are_the_largest_on_each_arc():
    sinr, distance, bearing = Sinr(3.5, 5, 25), np.array([60.0, 90]), np.array([0.3, -2.9])
    angles = math.pi + math.tau * (np.arange(8)[:, None] + np.linspace(-0.5, 0.5, 2001)) / 8
    sources = distance * np.exp(1j * bearing)
    sampled = (25 / abs(sources[:, None, None] - 25 * np.exp(1j * angles))) ** 3.5
    assert sinr.arc_gains(distance, bearing, 8) == pytest.approx(sampled.max(axis=2), rel=1e-6)


def test_hexagons_of_one_colour_are_a_side_apart():
    points = np.random.default_rng(1).uniform(-40, 40, (900, 2))
    tile, colour = hexagons(points, 7)
    apart, same_tile = distances(points), tile[:, None] == tile
    assert 12 < apart[same_tile].max() <= 14
    assert 7 <= apart[(colour[:, None] == colour) & ~same_tile].min() < 9


def test_bearings_on_the_globe():
    points = geocentric_km([20, 20.1, 20], [60, 60, 60.1])
    distance, bearing = sight_lines(points, np.array([0, 0]), np.array([1, 2]))
    assert distance == pytest.approx([5.58, 11.14], abs=0.01)
    assert bearing == pytest.approx([0, math.pi / 2], abs=0.01)


def test_flattening_stretches_nothing():
    points = over_the_globe(100)
    assert (distances(flatten(points)) <= distances(points) + 1e-6).all()


@pytest.mark.parametrize("distance", [1e-6, 900, 1e10])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_grid_finds_exactly_the_near_pairs(distance, dimensions):
    points = over_the_globe(200)[:, :dimensions].repeat(2, axis=0)
    found = np.transpose(within(points, distance).pairs()).tolist()
    assert sorted(found) == np.argwhere(distances(points) < distance).tolist()


@pytest.mark.parametrize("count", [60, 900], ids=["sparse", "crowded"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_cliques_conflict_throughout_and_leave_nobody_out(count, dimensions):
    points = np.random.default_rng(2).uniform(0, 100, (count, dimensions))
    clique, member = cliques(points, 40)
    assert set(member.tolist()) == set(range(count))
    assert np.bincount(clique).max() > 3
    for members in np.split(member, np.flatnonzero(np.diff(clique)) + 1):
        assert len(set(members)) == len(members)
        assert distances(points[members]).max() < 40
