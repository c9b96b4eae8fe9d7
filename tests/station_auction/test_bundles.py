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
from bandmarket.markets.station_auction.rules.model import Auction, divide_band, gather_bids
from bandmarket.markets.station_auction.rules.sale import sell
from bandmarket.radio.interference import Pairwise
from tests.station_auction.test_market import STEADY, carried, run

WIDE = {"super_channels": {"channel_type": "gsm", "channels": 3}}
SPREAD = {"packages": {"channel_type": "gsm", "stations": 2}}
CHANNELS = 4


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


def optimum(xs, ladders, wide_price, package_price):
    """Station 0 wants two channels side by side, and 1 and 2 want one each."""
    sets = [set(c) for size in range(4) for c in combinations(range(CHANNELS), size)]
    rivals = [(a, b) for a, b in combinations(range(3), 2) if abs(xs[a] - xs[b]) < 1.5]
    found = 0
    for held in product(sets, repeat=3):
        if not any(held[a] & held[b] for a, b in rivals):
            revenue = sum(
                sum(prices[: len(own)]) for prices, own in zip(ladders, held, strict=True)
            )
            if any(channel + 1 in held[0] for channel in held[0]):
                revenue += max(wide_price - sum(ladders[0][:2]), 0)
            if held[1] and held[2]:
                revenue += max(package_price - sum(ladders[1][:1] + ladders[2][:1]), 0)
            found = max(found, revenue)
    return found


_LADDER = st.lists(st.integers(0, 9), max_size=3).map(lambda prices: sorted(prices, reverse=True))


@settings(max_examples=60, derandomize=True)
@given(
    st.lists(st.integers(0, 3), min_size=3, max_size=3),
    st.lists(_LADDER, min_size=3, max_size=3),
    st.integers(0, 30),
    st.integers(0, 30),
)
def test_a_sale_lies_between_one_without_bundles_and_the_optimum(xs, ladders, wide, package):
    bids = gather_bids(
        [(station, 0, prices) for station, prices in enumerate(ladders)],
        [(wide, [(0, 0), (0, 0)]), (package, [(1, 0), (2, 0)])],
    )
    positions = np.array([(x, 0.0) for x in xs])
    auction = Auction(positions, Pairwise(1.5), divide_band(CHANNELS, [1]), bids)
    sale = sell(auction, np.ones(2, bool), partial(clear, method="best", seed=0, work_limit=0.002))
    assert is_valid(sale.auction, sale.grants)
    most = optimum(xs, ladders, wide, package)
    assert optimum(xs, ladders, 0, 0) <= sale.revenue <= most <= sale.bound
