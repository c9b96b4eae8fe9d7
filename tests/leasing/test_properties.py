"""What must hold in any leasing market, with unlike operators and a daily profile."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.leasing.markets import figures_of, scenario, summary

FEW = settings(max_examples=6)
SEEDS = st.integers(0, 10**6)


def market(seed, money=1, more_channels=0, islands=3, rounds=4, sensing="calls"):
    rng = np.random.default_rng(seed)

    def operator(channels, **fields):
        drawn = {"load": rng.uniform(4, 12), "value_per_erlang": money * int(rng.integers(40, 99))}
        return {"channels": channels + more_channels, **drawn, **fields}

    pnos = [
        operator(24, quality=quality, strategy={"name": "fixed", "price": money * price})
        for quality, price in ((1, 9), (0.7, 5))
    ]
    snos = [
        operator(2, strategy=strategy, budget=money * 60, sensing=sensing)
        for strategy in ("marginal", "max-profit", "min-cost")
    ]
    sharing = "reclaim" if seed % 2 else "exclusive"
    given = scenario(pnos, snos, islands, rounds, seed, sharing=sharing, checked_cells=0)
    return given | {"value_minutes": 60, "round_minutes": 60, "start_hour": 14}


def worth(figures):
    return np.array([figures["welfare"], figures["static_welfare"]])


@FEW
@given(SEEDS)
def test_doubling_all_money_doubles_welfare(seed):
    once, twice = figures_of(market(seed)), figures_of(market(seed, money=2))
    assert worth(twice) == pytest.approx(2 * worth(once))
    assert twice["channels_leased"] == once["channels_leased"] > 0


@FEW
@given(SEEDS)
def test_more_channels_never_lower_the_best_split_which_no_holdings_beat(seed):
    fewer, more = figures_of(market(seed)), figures_of(market(seed, more_channels=1))
    assert more["static_welfare"] > fewer["static_welfare"]
    assert fewer["gain_over_static"] <= fewer["gain_over_no_trade"]


@pytest.mark.parametrize("seed", [0, 1])
def test_halving_the_rounds_keeps_the_welfare_of_an_hour(seed):
    hourly = market(seed, islands=100, sensing="true-load")
    halved = hourly | {"rounds": 8, "round_minutes": 30}
    assert worth(figures_of(halved)) == pytest.approx(worth(figures_of(hourly)), rel=0.01)


@pytest.mark.parametrize("seed", [0, 1])
def test_two_cells_with_half_the_load_each_keep_welfare_but_for_trunking(seed):
    def welfare(parts, channels):
        given = market(seed, islands=60 * parts, sensing="true-load")
        for operator in (*given["leasing"]["pno"], *given["leasing"]["sno"]):
            operator["load"] /= parts
            operator["channels"] = operator["channels"] * channels // parts
        given["geography"]["centre_weight"] = 1
        return worth(figures_of(given))

    assert welfare(2, channels=12) == pytest.approx(welfare(1, channels=12), rel=0.01)
    # Where channels are scarce, a small group of them carries less than half of a large one.
    assert (welfare(2, channels=1) < welfare(1, channels=1)).all()


def test_names_and_their_order_change_no_expected_figure():
    given, renamed = market(1, islands=400), market(1, islands=400)
    for side in ("pno", "sno"):
        members = renamed["leasing"][side]
        renamed["leasing"][side] = [m | {"name": m["name"][::-1]} for m in reversed(members)]
    first, second = summary(given), summary(renamed)
    assert {name[::-1]: own for name, own in second.profit.items()} == pytest.approx(
        first.profit, rel=0.02
    )
    assert second.gain_over_static == pytest.approx(first.gain_over_static, abs=0.005)
