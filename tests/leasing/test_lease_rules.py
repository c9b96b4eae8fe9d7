import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.leasing.rules import RULES, Demands, Offers, clear_leases
from bandmarket.markets.leasing.rules.book import NO_BUDGET
from bandmarket.markets.leasing.rules.check import require_feasible
from bandmarket.markets.solving import solve


def book(available, price, required, rule, *, quality=1.0, revenue=0, budget=NO_BUDGET, places=1):
    """The same offers and demands in each of `places`."""

    def columns(first, *others):
        return [np.tile(np.broadcast_to(c, len(first)), places) for c in (first, *others)]

    def place(rows):
        return np.repeat(np.arange(places), len(rows))

    offers = Offers(place(available), *columns(available, price, quality, revenue))
    demands = Demands(place(required), *columns(required, RULES.index(rule), budget, 0))
    return offers, demands


def units_sold(offers, sales):
    return np.bincount(sales.offer, sales.units, len(offers.place)).astype(int)


def every_purchase(available):
    return np.array(list(product(*(range(units + 1) for units in available))))


@pytest.fixture
def lease(cases):
    return json.loads((cases / "lease.json").read_text())


def test_known_values(lease):
    cheapest, best = solve(lease), solve(lease, "max-profit")
    assert (cheapest["required"], cheapest["cost"], cheapest["shortfall"]) == (17, 81, 0)
    assert cheapest["borrowed"] == {"P1": 7, "P2": 6, "P3": 0, "P4": 4}
    assert cheapest["blocking"] == pytest.approx(0.007142, abs=1e-6)
    assert (best["profit"], best["status"], best["bound"], best["gap"]) == (33, "optimal", 33, 0)
    assert best["shortfall"] == 11
    assert "6 of the 17" in best["warnings"][0]


small_offers = st.lists(
    st.tuples(st.integers(0, 5), st.integers(0, 12), st.integers(1, 10), st.integers(0, 25)),
    min_size=1,
    max_size=5,
).map(lambda rows: np.array(rows).T.copy())


@given(small_offers, st.integers(0, 20))
def test_min_cost_agrees_with_exhaustive_search(columns, required):
    available, price, tenths, _ = columns
    offers, demands = book(available, price, [required], "min-cost", quality=tenths / 10, budget=0)
    bought = units_sold(offers, clear_leases(offers, demands, 1, 0))
    purchases = every_purchase(available)
    enough = purchases[purchases.sum(axis=1) == min(required, available.sum())]
    assert bought.sum() == enough[0].sum()
    assert bought @ (price * tenths) == (enough @ (price * tenths)).min()


@pytest.mark.parametrize("unit", [1, 1_000_003, 10**14 + 1])
def test_max_profit_agrees_with_exhaustive_search(unit):
    rng = np.random.default_rng(unit)
    for key in range(1500):
        count = rng.integers(1, 6)
        available = rng.integers(0, 5, count)
        price = rng.integers(0, 10, count) * unit + rng.integers(0, 2, count)
        # Profit that follows the price is what makes a knapsack hard.
        profit = rng.integers(0, 3) * price + rng.integers(-2, 4, rng.choice([1, count])) * unit
        required, budget = rng.integers(0, 12), rng.integers(0, 60 * unit)
        offers, demands = book(
            available, price, [required], "max-profit", revenue=price + profit, budget=budget
        )
        sales = clear_leases(offers, demands, 1, key)
        purchases = every_purchase(available)
        allowed = (purchases.sum(axis=1) <= required) & (purchases @ price <= budget)
        assert units_sold(offers, sales) @ profit == (purchases[allowed] @ profit).max()
        assert (sales.profit[0], sales.unproved[0]) == (units_sold(offers, sales) @ profit, 0)


def most_profit_by_cp_sat(available, price, profit, required, budget):
    model = cp_model.CpModel()
    units = [model.new_int_var(0, most, "") for most in available.tolist()]
    model.add(sum(units) <= required)
    model.add(cp_model.LinearExpr.weighted_sum(units, price.tolist()) <= budget)
    model.maximize(cp_model.LinearExpr.weighted_sum(units, profit.tolist()))
    solver = repeatable_solver(10)
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)


@pytest.mark.parametrize(("pnos", "stock"), [(12, 30), (60, 10), (300, 5), (5, 10**6)])
@pytest.mark.parametrize("seed", range(3))
def test_max_profit_agrees_with_cp_sat_on_many_offers_and_large_budgets(pnos, stock, seed):
    rng = np.random.default_rng(seed)
    available, price = rng.integers(1, stock, pnos), rng.integers(100, 1000, pnos)
    profit = price + rng.integers(0, 300, pnos)
    required, budget = int(available.sum()) // 2, int(available @ price * 0.4)
    offers, demands = book(
        available, price, [required], "max-profit", revenue=price + profit, budget=budget
    )
    sales = clear_leases(offers, demands, 1, seed)
    assert sales.certificate().status == "optimal"
    assert sales.profit[0] == most_profit_by_cp_sat(available, price, profit, required, budget)


def test_max_profit_agrees_with_dynamic_programming_whatever_the_work_limit():
    rng = np.random.default_rng(5)
    stopped = 0
    for key in range(25):
        available, price = rng.integers(1, 5, 16), rng.integers(100, 300, 16)
        profit = price + rng.integers(-40, 40) + rng.integers(0, 4, 16)
        most = np.zeros((16, 2501), int)
        for cost, gain in np.repeat(np.column_stack([price, profit]), available, axis=0):
            most[1:, cost:] = np.maximum(most[1:, cost:], most[:-1, :-cost] + gain)
        offers, demands = book(
            available, price, [15], "max-profit", revenue=price + profit, budget=2500
        )
        for work_limit in (0, 500, 1500, 10**7):
            sales = clear_leases(offers, demands, 1, key, work_limit)
            assert sales.profit[0] <= most[-1, -1] <= sales.certificate().bound
            stopped += sales.unproved[0] > 0
        assert sales.unproved[0] == 0
    assert stopped > 25


@given(small_offers, st.integers(0, 20), st.integers(0, 80), st.integers(0, 99))
@settings(max_examples=50)
def test_random_stops_only_when_need_stock_or_budget_does(columns, required, budget, key):
    available, price, *_ = columns
    offers, demands = book(available, price, [required], "random", budget=budget)
    bought = units_sold(offers, clear_leases(offers, demands, 1, key))
    affordable = (bought < available) & (price <= budget - bought @ price)
    assert bought.sum() == required or not affordable.any()


def test_random_starts_anywhere_and_goes_round_in_listed_order():
    offers, demands = book([2, 2, 2], 1, [3], "random", places=100)
    sold = units_sold(offers, clear_leases(offers, demands, 100, 0)).reshape(-1, 3)
    assert set(map(tuple, sold.tolist())) == {(2, 1, 0), (0, 2, 1), (1, 0, 2)}


@pytest.mark.parametrize("rule", RULES[:3])
def test_no_pno_or_sno_is_favoured(rule):
    offers, demands = book([2, 2, 2], 3, [2], rule, revenue=5, places=6000)
    sold = units_sold(offers, clear_leases(offers, demands, 6000, 1)).reshape(-1, 3)
    assert sold.mean(axis=0) == pytest.approx(2 / 3, abs=0.04)

    offers, demands = book([3], 3, [2, 2, 2], rule, revenue=5, places=6000)
    sales = clear_leases(offers, demands, 6000, 1)
    bought = np.bincount(sales.demand, sales.units, 18_000).reshape(-1, 3)
    assert (np.sort(bought) == [0, 1, 2]).all()
    assert bought.mean(axis=0) == pytest.approx(1, abs=0.04)


def test_the_key_alone_decides_the_order():
    offers, demands = book([3], 3, [2, 2, 2], "min-cost", places=50)
    runs = [clear_leases(offers, demands, 50, key).demand.tolist() for key in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"units": [0]}, "no units"),
        ({"offer": [1]}, "two places"),
        ({"units": [6]}, "oversells"),
        ({"units": [5]}, "requires"),
        ({"units": [4]}, "budget"),
    ],
)
def test_the_check_catches_each_kind_of_fault(change, fault):
    offers, demands = book([5], 10, [4], "random", budget=35, places=2)
    sales = clear_leases(offers, demands, 2, 0)
    lease = {"demand": [0], "offer": [0], "units": [3]} | change
    with pytest.raises(RunError, match=fault):
        require_feasible(
            offers, demands, sales._replace(**{k: np.array(v) for k, v in lease.items()})
        )


def test_revenue_comes_from_the_selling_price_and_quality(lease):
    offers = [{"pno": "P", "available": 2, "price": 1, "quality": 0.5}]
    result = solve(lease | {"offers": offers, "selling_price": 10}, "max-profit")
    assert result["profit"] == pytest.approx(2 * (10 * (1 - np.exp(-0.5)) - 1), abs=1e-5)
    assert solve(lease | {"offers": offers})["profit"] is None


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize(
    ("change", "required"), [({"offers": []}, 17), ({"arrival_rate": 0}, 0), ({"owned": 30}, 0)]
)
def test_nothing_to_buy(lease, method, change, required):
    result = solve(lease | change | {"value_per_erlang": 80}, method)
    json.dumps(result, allow_nan=False)
    assert (result["cost"], result["required"], result["shortfall"]) == (0, required, required)


OFFER = {"pno": "P", "available": 10**9, "price": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offers": [OFFER, OFFER]}, "'P' appears 2 times"),
        ({"offers": [OFFER]}, "give each offer a revenue"),
        ({"offers": [OFFER | {"price": -1}]}, "offers.0.price"),
        ({"offers": [OFFER | {"revenue": 1e9}], "arrival_rate": 1e8}, "larger unit"),
        ({"target_blocking": 0}, "target_blocking"),
        ({"target_blocking": 1e-300}, "target_blocking"),
        ({"service_rate": 1e-320}, "one unit of time"),
        ({"budget": float("inf")}, "budget"),
    ],
)
def test_refusals_name_the_cause(lease, change, message):
    with pytest.raises(InputError, match=message):
        solve(lease | change, "max-profit")
