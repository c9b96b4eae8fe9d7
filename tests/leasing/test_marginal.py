"""The rule that leases while the next channel pays."""

from itertools import product

import numpy as np
import pytest

from bandmarket.common.errors import InputError
from bandmarket.markets.solving import solve
from bandmarket.radio.erlang import erlang_b
from tests.leasing.markets import Played, scenario, summary

STEADY = {"profile": "flat", "burstiness": 0, "load": 10}


def steady(strategy, offers, **fields):
    pnos = [
        STEADY | {"channels": 18 + spare, "quality": quality}
        | {"strategy": {"name": "fixed", "price": price}}
        for spare, price, quality in offers
    ]  # fmt: skip
    sno = STEADY | {"channels": 1, "sensing": "true-load", "strategy": strategy} | fields
    return scenario(pnos, [sno], islands=1, rounds=1, band_types=["b"])


def profits(purchases, load, owned, value, price, quality):
    units = purchases.sum(axis=-1)
    worth = purchases @ (np.expm1(-quality) / np.expm1(-1)) / np.maximum(units, 1)
    gain = load * (erlang_b(load, owned) - erlang_b(load, owned + units))
    return value * gain * worth - purchases @ price


@pytest.mark.parametrize(
    ("strategy", "price", "leased", "profit"),
    [
        ("max-profit", 45, 0, 72.7),
        ("marginal", 45, 9, 223.3),
        ("max-profit", 40, 17, 114.3),
        ("marginal", 40, 10, 269.4),
    ],
)
def test_it_earns_where_the_papers_rule_leases_all_or_nothing(strategy, price, leased, profit):
    played = summary(steady(strategy, [(42, price, 1)]))
    assert played.markets["leasing"]["channels_leased"] == leased
    assert played.profit["S1"] == pytest.approx(profit, abs=0.05)


def test_it_goes_past_its_target_while_channels_are_cheap():
    leased = summary(steady("marginal", [(42, 0.1, 1)])).markets["leasing"]["channels_leased"]
    gains = -800 * np.diff(erlang_b(10, np.arange(1, 44)))
    assert leased == (gains > 0.1).sum() > 17


@pytest.mark.parametrize("budget", [None, 170])
def test_a_run_pays_it_the_most_that_any_purchase_could(tmp_path, budget):
    offers = [(4, 12, 0.3), (5, 25, 0.7), (6, 38, 1), (3, 20, 1)]
    available, price, quality = np.array(offers).T
    purchases = np.array(list(product(*(range(int(n) + 1) for n in available))))
    purchases = purchases[purchases @ price <= (budget or np.inf)]
    best = profits(purchases, 10, 1, 80, price, quality).max() + 800 / 11
    played = Played(steady("marginal", offers, budget=budget), tmp_path)
    assert played.summary.profit["S1"] == pytest.approx(best, abs=1e-3)


def problem(load, owned, budget, available, price, quality):
    offers = [
        {"pno": f"P{n}", "available": int(a), "price": float(p), "quality": float(q)}
        for n, (a, p, q) in enumerate(zip(available, price, quality, strict=True))
    ]
    buyer = {"arrival_rate": load, "owned": owned, "budget": budget, "value_per_erlang": 40}
    return {"kind": "lease", "offers": offers, **buyer}


def test_it_agrees_with_exhaustive_search():
    rng = np.random.default_rng(1)
    for case in range(300):
        load, owned = rng.uniform(0, 12), int(rng.integers(4))
        available, price = rng.integers(0, 6, 4), rng.integers(0, 30, 4)
        quality, budget = rng.integers(0, 11, 4) / 10, int(rng.integers(120)) if case % 2 else 999
        given = problem(load, owned, budget, available, price, quality)
        result = solve(given, "marginal")
        purchases = np.array(list(product(*(range(n + 1) for n in available))))
        terms = (load, owned, 40, price, quality)
        best = profits(purchases[purchases @ price <= budget], *terms).max()
        bought = np.array(list(result["borrowed"].values()))
        assert [profits(bought, *terms), result["profit"]] == pytest.approx([best] * 2, abs=1e-4)
        assert result["status"] == "optimal"


def test_a_search_that_is_cut_short_says_so():
    given = problem(30, 0, None, [2, 60], [0, 25], [1, 1])
    best, cut = solve(given, "marginal"), solve(given | {"work_limit": 20}, "marginal")
    assert cut["status"] == "feasible"
    assert cut["objective"] < best["objective"] <= cut["bound"]


def test_it_needs_a_value():
    with pytest.raises(InputError, match="give value_per_erlang"):
        solve(problem(3, 0, None, [1], [1], [1]) | {"value_per_erlang": None}, "marginal")
