import cmath
import math

import numpy as np
import pytest

from bandmarket.agents.island_auction.radio_settings import MobileRadio
from bandmarket.common.errors import InputError
from bandmarket.radio.mobile.coverage import cover
from bandmarket.radio.mobile.indexed_sum import indexed_sum
from bandmarket.radio.positions import geocentric_km, hexagonal_km

PLAIN = {"path_loss": "power-law", "shadowing_db": 0, "indoor_share": 0}


def scattered(seed, count, side_km):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (count, 3)) * [side_km, side_km, 0]


def country(seed, count):
    """A city, a town and the land around them."""
    parts = [scattered(seed, count // 3, side) for side in (4, 20, 200)]
    return np.concatenate([parts[0], parts[1] + [30, 0, 0], parts[2]])


def on_earth(km):
    return geocentric_km(179.9 + km[:, 0] / 80, -45 + km[:, 1] / 111)


def test_sinr_is_the_link_budget_worked_by_hand():
    radio = MobileRadio(**PLAIN | {"indoor_share": 1, "indoor_loss_db": 7, "sectors": 1})
    found = radio.coverage([[0, 0, 0], [1, 0, 0], [0, 2, 0]], [[0.75, 0, 0]], 3000, key=0)
    at_one_metre = 36 + 15 - 7 - 20 * math.log10(40 * math.pi)
    signal, *others = (10 ** (at_one_metre / 10) / m**4 for m in (250, 750, math.hypot(750, 2000)))
    sinr = signal / (sum(others) + 10 ** ((-114 + 9) / 10))
    assert (found.site[0], found.sinr_db[0]) == (1, pytest.approx(10 * math.log10(sinr)))
    assert found.coupling_loss_db[0] == pytest.approx(36 - 10 * math.log10(signal))


@pytest.mark.parametrize("sectors", [2, 3, 6])
@pytest.mark.parametrize("place", [np.asarray, on_earth])
def test_sectors_cut_a_ring_evenly_and_hear_each_other(sectors, place):
    ring = [cmath.rect(0.5, math.radians(degree)) for degree in range(360)]
    points = np.array([(each.real, each.imag, 0) for each in ring])
    radio = MobileRadio(**PLAIN, sectors=sectors, noise=False)
    found = radio.coverage(place(np.zeros((1, 3))), place(points), 700, key=4)
    assert np.bincount(found.sector) == pytest.approx([360 / sectors] * sectors, abs=2)
    assert np.count_nonzero(found.sector != np.roll(found.sector, 1)) == sectors
    others = [min(n, sectors - n) * 360 / sectors / (195 / sectors) for n in range(1, sectors)]
    leak = sum(10 ** (-min(12 * beams**2, 30) / 10) for beams in others)
    assert found.sinr_db.max() == pytest.approx(-10 * math.log10(leak), abs=0.01)
    assert found.sinr_db.min() == pytest.approx(0, abs=0.7)


def test_draws_follow_positions_and_the_key_alone():
    radio, sites, points = MobileRadio(), scattered(1, 30, 5), scattered(2, 500, 5)
    found = radio.coverage(sites, points, 700, key=7)
    turned = radio.coverage(sites[::-1], points[:100][::-1], 700, key=7)
    assert (turned.sinr_db[::-1] == found.sinr_db[:100]).all()
    assert (29 - turned.site[::-1] == found.site[:100]).all()

    more = radio.coverage(np.concatenate([sites, scattered(3, 30, 5)]), points, 700, key=7)
    kept = more.site < 30
    assert 0.3 < kept.mean() < 0.7
    for field in ("site", "sector", "coupling_loss_db"):
        assert (getattr(more, field)[kept] == getattr(found, field)[kept]).all()
    assert (more.coupling_loss_db <= found.coupling_loss_db).all()
    assert (radio.coverage(sites, points, 700, key=8).sinr_db != found.sinr_db).all()

    hata = MobileRadio(path_loss="hata")
    low, high = (hata.coverage(sites, points, mhz, key=7) for mhz in (700, 1400))
    assert np.ptp(high.path_loss_db - low.path_loss_db) < 1e-9
    assert (low.indoors == high.indoors).all()


def test_shadowing_and_the_share_indoors_are_as_set():
    points, site = scattered(5, 20_000, 3), np.zeros((1, 3))
    plain = MobileRadio(**PLAIN).coverage(site, points, 700, key=1)
    found = MobileRadio(path_loss="power-law", shadowing_db=8).coverage(site, points, 700, key=1)
    shadow = found.path_loss_db - plain.path_loss_db
    assert (shadow.mean(), shadow.std()) == pytest.approx((0, 8), abs=0.15)
    assert found.indoors.mean() == pytest.approx(0.8, abs=0.01)
    assert abs(np.corrcoef(shadow, found.indoors)[0, 1]) < 0.03


def test_a_lower_carrier_and_denser_sites_cover_more():
    radio, points = MobileRadio(), scattered(6, 2000, 8)

    def covered(spacing_km, carrier_mhz):
        coverage = radio.coverage(hexagonal_km(61, spacing_km), points, carrier_mhz, key=1)
        return np.mean(radio.bits_per_hz(coverage, "nr") > 0)

    assert covered(3, 3500) + 0.3 < covered(3, 700)
    assert covered(3, 3500) + 0.3 < covered(1.5, 3500)


def test_efficiency_follows_its_curve_and_the_uplink():
    sinr_db, loss_db = np.array([-10.1, -6.9, 0, 40, 40]), np.array([90, 90, 90, 90, 141])
    coverage = MobileRadio().coverage(np.zeros((1, 3)), np.ones((5, 3)), 700, key=0)
    coverage = coverage._replace(sinr_db=sinr_db, coupling_loss_db=loss_db)
    shannon = MobileRadio(lte_factor=1).bits_per_hz(coverage, "lte")
    assert shannon == pytest.approx([0, 0.1608, 0.6, 4.4, 0], abs=1e-4)
    cqi = {"efficiency": {"model": "cqi", "overhead": 0}, "max_coupling_loss_db": None}
    found = MobileRadio(**cqi, nr_factor=2, downlink_share=0.5).bits_per_hz(coverage, "nr")
    assert found == pytest.approx([0, 0.1523, 0.6016, 5.5547, 5.5547], abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "carrier_mhz", "place"),
    [
        ({}, 700, on_earth),
        ({"indoor_share": 0, "sectors": 12}, 3500, np.asarray),
        ({"path_loss": "rma", "shadowing_db": 12, "noise": False}, 700, on_earth),
        ({"path_loss": {"model": "uma", "line_of_sight": "always"}, "sectors": 1}, 900, np.asarray),
        ({"path_loss": "hata", "shadowing_db": 0, "sectors": 2}, 1800, np.asarray),
        (PLAIN | {"sectors": 1, "noise": False}, 700, np.asarray),
        ({"path_loss": {"model": "power-law", "exponent": 2.1}, "shadowing_db": 0}, 700, on_earth),
        ({"path_loss": {"model": "power-law", "exponent": 10}, "noise": False}, 700, np.asarray),
    ],
)
def test_the_indexed_sum_is_within_its_bound_of_the_full_one(settings, carrier_mhz, place):
    radio, sites = MobileRadio(**settings), country(1, 4500)
    points = np.concatenate([country(2, 210), sites[:5], [[900, 0, 0]]])
    sites, points = place(sites), place(points)
    found = cover(radio.link_budget(carrier_mhz), sites, points, 3, indexed_sum)
    full = radio.coverage(sites, points, carrier_mhz, 3, in_full=True)
    assert (found.site == full.site).all()
    assert (np.abs(found.sinr_db - full.sinr_db) <= found.error_db + 1e-9).all()
    # The tables alone account for 0.02 dB, so some groups were estimated.
    assert 0.02 < found.error_db.max() <= 0.1


@pytest.mark.parametrize("count", [1, 2, 32, 33, 65, 129])
def test_the_indexed_sum_takes_any_number_of_sites_and_keeps_points_apart(count):
    radio, sites, points = MobileRadio(noise=False), scattered(1, count, 9), scattered(2, 50, 9)
    found, few = (
        cover(radio.link_budget(700), sites, some, 1, indexed_sum) for some in (points, points[:7])
    )
    assert found.sinr_db == pytest.approx(radio.coverage(sites, points, 700, 1).sinr_db, abs=0.02)
    assert (few.sinr_db == found.sinr_db[:7]).all()


@pytest.mark.parametrize(
    ("sites", "carrier_mhz", "message"),
    [
        ([], 700, "sites: .* give at least one"),
        ([[0, 0]], 700, "sites: give a row of x, y and z"),
        ([[0, np.nan, 0]], 700, "sites: a coordinate is not a number"),
        ([[6.5e6, 0, 0]], 700, "in kilometres"),
        ([[0, 0, 0]], 3.5, "check that it is in MHz"),
    ],
)
def test_bad_input_is_named(sites, carrier_mhz, message):
    with pytest.raises(InputError, match=message):
        MobileRadio().coverage(sites, [[1, 1, 0]], carrier_mhz, key=0)
