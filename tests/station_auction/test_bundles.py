"""Bundles whose channels the broker chooses."""

from functools import partial
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bandmarket
from bandmarket.markets.station_auction.rules.check import is_valid
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.model import (
    NO_GRANTS,
    Auction,
    Grants,
    divide_band,
    gather_bids,
)
from bandmarket.markets.station_auction.rules.open_bundles import OpenBundles
from bandmarket.markets.station_auction.rules.sale import Sale, prove, sell
from bandmarket.radio.interference import Pairwise, Sinr
from tests.station_auction.test_market import STEADY, carried, run, sites

WIDE = {"super_channels": {"channel_type": "gsm", "channels": 3}}
SPREAD = {"packages": {"channel_type": "gsm", "stations": 2}}
CHANNELS = 5


def crowd(operators, bundles, premium, band_khz=5000, method="best", **fields):
    """Six stations that all interfere, and that each need 3 channels."""
    bundles = {kind: each | {"premium": premium} for kind, each in bundles.items()}
    operator = {"name": "A", "count": operators, "stations": 6 // operators, **STEADY, **bundles}
    section = {
        "band_khz": band_khz,
        "channel_types": {"gsm": {"width_khz": 200, "circuits": 7}},
        "interference": {"model": "pairwise", "distance": 5},
        "side_km": 1,
        "method": method,
        "work_limit": 0.002,
        "operators": [operator | {"load_erlangs": {"gsm": 12}} | fields],
    }
    return {"rounds": 2, "stations": section}


@pytest.mark.parametrize(
    ("operators", "bundles", "premium", "method"),
    [
        (1, WIDE, 0, "best"),
        (1, WIDE, 0.2, "best"),
        (3, WIDE, 0.2, "ga"),
        (1, SPREAD, 0.2, "ga"),
        (3, SPREAD, 0.2, "best"),
    ],
)
def test_bundles_cost_no_traffic_where_the_band_has_room(operators, bundles, premium, method):
    summary = bandmarket.run(crowd(operators, bundles, premium, method=method), runtime="local")
    blocking = list(summary.markets["stations"]["blocking"].values())
    assert blocking == pytest.approx([0.0056] * operators, abs=5e-5)
    extra = premium * carried(12, 21 if bundles is WIDE else 7)
    assert summary.welfare == pytest.approx(2 * 6 * 0.1 * (carried(12, 21) + extra), abs=1e-4)


def test_stations_fall_back_on_single_channels_where_it_has_not(tmp_path):
    summary = run(crowd(3, WIDE, 0.05, band_khz=1200), tmp_path)
    assert summary.welfare == pytest.approx(2 * 6 * 0.1 * carried(12, 7), abs=1e-4)
    assert bandmarket.audit(tmp_path).violations == []


def test_bids_that_are_not_in_proportion_to_values_stand_and_make_no_loss(tmp_path):
    document = crowd(3, WIDE, 3, band_khz=3000, strategy="zero-intelligence", round_spread=0.5)
    summary = run(document | {"rounds": 6}, tmp_path)
    assert summary.rejections == 0
    assert min(summary.profit.values()) > 0
    assert bandmarket.audit(tmp_path).violations == []


def test_far_stations_of_a_package_share_a_channel():
    package = {"packages": {"channel_type": "gsm", "stations": 3}}
    document = crowd(1, package, 0.2, band_khz=200, stations=sites(0, 6, 12))
    summary = bandmarket.run(document, runtime="local")
    assert summary.welfare == pytest.approx(2 * 3 * 0.1 * 1.2 * carried(12, 7), abs=1e-4)


def optimum(xs, ladders, size, wide_price, package_price):
    """Station 0 wants `size` channels side by side, and 1 and 2 want one each."""
    masks = range(2**CHANNELS)
    held = np.ix_(masks, masks, masks)
    revenue = sum(
        np.array([sum(prices[: mask.bit_count()]) for mask in masks])[own]
        for prices, own in zip(ladders, held, strict=True)
    )
    side_by_side = np.array(["1" * size in f"{mask:b}" for mask in masks])[held[0]]
    revenue += side_by_side * max(wide_price - sum(ladders[0][:size]), 0)
    covered = (held[1] > 0) & (held[2] > 0)
    revenue += covered * max(package_price - sum(ladders[1][:1] + ladders[2][:1]), 0)
    for one, other in combinations(range(3), 2):
        if abs(xs[one] - xs[other]) < 1.5:
            revenue *= held[one] & held[other] == 0
    return revenue.max()


_LADDER = st.lists(st.integers(0, 9), max_size=4).map(lambda prices: sorted(prices, reverse=True))
_PRICE = st.just(0) | st.integers(1, 40)


@settings(max_examples=60, derandomize=True)
@given(
    st.lists(st.integers(0, 3), min_size=3, max_size=3),
    st.lists(_LADDER, min_size=3, max_size=3),
    st.integers(2, 4),
    _PRICE,
    _PRICE,
    st.sampled_from(["ga", "best"]),
)
def test_a_sale_is_bounded_and_a_proof_is_the_optimum(xs, ladders, size, wide, package, name):
    bids = gather_bids(
        [(station, 0, ladders[station]) for station in (1, 2, 0)],
        [(wide, [(0, 0)] * size), (package, [(1, 0), (2, 0)])],
    )
    positions, is_open = np.array([(x, 0.0) for x in xs]), np.ones(2, bool)
    auction = Auction(positions, Pairwise(1.5), divide_band(CHANNELS, [1]), bids)
    sale = sell(auction, is_open, partial(clear, method=name, seed=0, work_limit=0.002), True)
    assert is_valid(sale.auction, sale.grants)
    most = optimum(xs, ladders, size, wide, package)
    assert sale.revenue <= most <= sale.bound
    assert name == "ga" or sale.revenue >= optimum(xs, ladders, size, 0, 0)
    nothing = Sale(auction, NO_GRANTS, most + 1, 0)
    proved = prove(auction, is_open, nothing, 0, 1)
    assert is_valid(proved.auction, proved.grants)
    assert proved.revenue == proved.bound == most


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_super_channel_wins_only_on_channels_side_by_side(size):
    bids = gather_bids([(0, 0, [1] * CHANNELS)], [(99, [(0, 0)] * size)])
    auction = Auction(np.zeros((1, 2)), Pairwise(1), divide_band(CHANNELS, [1]), bids)
    bundles = OpenBundles(auction, np.ones(1, bool))
    for held in product((0, 1), repeat=CHANNELS):
        channels = np.flatnonzero(held)
        grants = bundles.award(Grants(0 * channels, channels, 0 * channels))
        assert bundles.winners(grants)[0] == ("1" * size in "".join(map(str, held)))
        assert is_valid(bundles.named(grants), grants)


def test_a_proof_under_sinr_keeps_a_package_from_interference_that_adds_up():
    """The middle station can bear either of its neighbours, but not both."""
    bids = gather_bids(
        [(station, 0, [5]) for station in range(3)], [(99, [(0, 0), (1, 0), (2, 0)])]
    )
    positions = np.array([(0, 0), (2.36, 0), (4.72, 0)])
    for channels, most in ((1, 10), (2, 99)):
        auction = Auction(positions, Sinr(4, 5.3, 1), divide_band(channels, [1]), bids)
        proved = prove(auction, np.ones(1, bool), Sale(auction, NO_GRANTS, 999, 0), 0, 1)
        assert proved.revenue == proved.bound == most


def test_trying_bundles_one_by_one_finds_an_optimum_that_three_trials_miss():
    xs, ladders = [0, 1, 1], [[9, 5, 4], [3, 3], [6, 4, 3, 2]]
    bids = gather_bids(
        [(station, 0, prices) for station, prices in enumerate(ladders)],
        [(20, [(0, 0)] * 4), (22, [(1, 0), (2, 0)])],
    )
    positions = np.array([(x, 0.0) for x in xs])
    auction = Auction(positions, Pairwise(1.5), divide_band(CHANNELS, [1]), bids)
    method = partial(clear, method="best", seed=0, work_limit=0.002)
    sale = sell(auction, np.ones(2, bool), method, one_by_one=True)
    assert sale.revenue == optimum(xs, ladders, 4, 20, 22)
