import math
from dataclasses import replace

import numpy as np
import pytest

from bandmarket.markets.station_auction.rules.check import faults, is_valid, without_faults
from bandmarket.markets.station_auction.rules.model import Auction, Grants, divide_band, gather_bids
from bandmarket.radio.interference import Pairwise, Sinr, compass
from bandmarket.radio.positions import geocentric_km
from tests.station_auction.oracles import worst_sinr

SINR = Sinr(4, 5, 25)


def grants_of(*rows):
    return Grants(*np.array(rows).T.copy())


def disturbed(positions, model):
    """The stations that the checker faults when all are on one channel."""
    each = np.arange(len(positions))
    bids = gather_bids([(station, 0, [1]) for station in each])
    auction = Auction(np.array(positions, float), model, divide_band(1, [1]), bids)
    return [row for fault in faults(auction, Grants(each, each * 0, each)) for row in fault.rows]


@pytest.fixture
def auction():
    """Channels 0 to 2 are 2 wide, and 3 and 4 are 3 wide. Only stations 0 and 1 interfere."""
    ladders = [(0, 0, [5, 4]), (0, 1, [6]), (1, 1, [7])]
    bids = gather_bids(ladders, [(9, [(1, 2), (2, 0)])])
    positions = np.array([[0.0, 0], [49, 0], [99, 0]])
    return Auction(positions, Pairwise(50), divide_band(6, [2, 3]), bids)


@pytest.mark.parametrize(
    ("rows", "rule"),
    [
        ([(0, 1, 0), (1, 4, 2)], "within the interference distance"),
        ([(0, 1, 0), (0, 3, 1)], "of the same station"),
        ([(0, 1, 0), (0, 1, 0)], "of the same station"),
        ([(0, 0, 0), (0, 1, 0), (0, 2, 0)], "asked for"),
        ([(0, 3, 0)], "asked for"),
        ([(2, 0, 0)], "asked for"),
        ([(1, 2, 3)], "asked for"),
        ([(1, 2, 3), (2, 1, 3)], "asked for"),
        ([(0, 5, 1)], "names no"),
        ([(-1, 0, 0)], "names no"),
    ],
)
def test_each_rule_can_be_broken(auction, rows, rule):
    found = [fault.rule for fault in faults(auction, grants_of(*rows))]
    assert found
    assert all(rule in each for each in found)


def test_touching_channels_and_stations_at_the_very_distance_are_valid(auction):
    assert is_valid(auction, grants_of((0, 3, 1), (1, 4, 2)))
    assert is_valid(replace(auction, interference=Pairwise(49)), grants_of((0, 3, 1), (1, 3, 2)))


def test_a_bundle_is_revoked_whole(auction):
    kept = without_faults(auction, grants_of((0, 0, 0), (0, 2, 0), (1, 2, 3), (2, 0, 3)))
    assert np.transpose(kept).tolist() == [[0, 0, 0]]


def test_a_fault_between_the_papers_eight_points_is_found():
    towards = np.exp(1j * math.pi / 8)
    near, far = (SINR.conflict_distance * factor * towards for factor in (0.9999, 1.0001))
    eight = 25 * np.exp(1j * math.pi / 4 * np.arange(8))
    assert (abs(near - eight) ** 4 / 25**4 > SINR.beta).all()
    assert disturbed([(0, 0), (near.real, near.imag)], SINR) == [0, 1]
    assert disturbed([(0, 0), (far.real, far.imag)], SINR) == []


def test_interferers_on_opposite_sides_are_not_both_put_at_their_nearest():
    assert 1 / SINR.beta < 2 * (25 / (62 - 25)) ** 4
    assert disturbed([(0, 0), (62, 0), (-62, 0)], SINR) == []


@pytest.mark.parametrize("gap", [0, 10])
def test_an_interferer_inside_the_cell_is_a_fault_at_any_threshold(gap):
    assert disturbed([(0, 0), (gap, 0)], Sinr(4, -40, 25)) == [0, 1]


@pytest.mark.parametrize(("alpha", "spacing", "noise"), [(4, 68, 0), (2.5, 102, 0), (3, 89, 5e-6)])
def test_sinr_verdicts_agree_with_dense_sampling(alpha, spacing, noise):
    lattice = np.mgrid[:11, :11].reshape(2, -1).T
    points = spacing * (lattice + np.random.default_rng(3).uniform(-0.1, 0.1, lattice.shape))
    places, model = points @ [1, 1j], {"alpha": alpha, "radius": 25, "noise": noise}
    expected = [
        row
        for row, here in enumerate(places)
        if worst_sinr(here, np.delete(places, row), model) < 10**0.5
    ]
    assert 10 < len(expected) < 110
    assert disturbed(points, Sinr(alpha, 5, 25, noise)) == expected

    centre = geocentric_km([140.0], [-35.0])
    in_km = Sinr(alpha, 5, 0.025, noise * 1000**alpha)
    assert disturbed(centre + points / 1000 @ compass(centre)[0], in_km) == expected
