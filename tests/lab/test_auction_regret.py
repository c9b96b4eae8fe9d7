"""Networks' regret, against exhaustive search over bids through the real auction."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

import bandmarket
from bandmarket.common.money import MICRO
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.problem import IslandAuctionProblem


def problem(bands, bids, **more):
    listed = [{"network": n, "island": i, "bids": own} for (n, i), own in bids.items()]
    return {"kind": "island_auction", "bands": bands, "island_bids": listed, **more}


def regrets(source, **options):
    return {agent["name"]: agent for agent in bandmarket.regret(source, **options)["agents"]}


@pytest.mark.parametrize("method", rules.METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_regret_on_an_island_is_that_of_every_possible_bid(method, seed):
    # Amounts are a few micro-units, so that ties abound and every bid can be tried.
    rng = np.random.default_rng(seed)
    values = -np.sort(-rng.integers(1, 7, size=(3, 3)))
    bids = {
        (f"N{n}", "I"): (own[: rng.integers(1, 4)] / MICRO).tolist() for n, own in enumerate(values)
    }
    given = problem(3, bids, reserve_price=seed % 4 / MICRO, seed=seed)
    sale, truth = IslandAuctionProblem.model_validate(given).laid_out()
    values = truth.as_rows(3)

    def profit(lot, own):
        rows = values.copy()
        rows[lot] = own
        outcome = sale.clear(rules.Bids.of_rows(rows), method)
        return values[lot, : outcome.won[lot]].sum() - outcome.charges[lot]

    for lot, agent in enumerate(regrets(given, method=method, trials=1).values()):
        most = max(profit(lot, own) for own in combinations_with_replacement(range(7, -1, -1), 3))
        assert agent["exact"]
        assert round(agent["regret"] * MICRO) == most - profit(lot, values[lot])
        if better := agent["largest"]["better_bids"].get("I"):
            assert profit(lot, np.rint(np.array([*better, 0, 0])[:3] * MICRO)) == most


def shaded(method, **more):
    cdma = [
        {
            "name": name,
            "terminals": 60,
            "profile": "flat",
            "strategy": {"name": "shading", "factor": f},
        }
        for name, f in (("A", 0.25), ("B", 0.55))
    ]
    auction = {"bands": 1, "method": method, "cdma": cdma, **more}
    return {"rounds": 4, "geography": {"count": 1}, "auction": auction}


def test_a_loser_tries_a_bid_just_above_its_rival():
    found = regrets(shaded("pay-as-bid"))["A"]
    assert (round(found["regret"], 2), found["exact"]) == (12.48, True)


def test_it_does_so_under_a_cell_too_where_the_result_is_a_lower_bound():
    weak = [{"name": "TV", "profile": "flat", "willingness_to_pay": 1e-5}]
    found = regrets(shaded("pay-as-bid", dvb=weak))["A"]
    assert (round(found["regret"], 2), found["exact"]) == (12.48, False)


@pytest.mark.parametrize("method", rules.METHODS[2:])
def test_a_shy_bidder_for_a_lone_island_gains_the_same_in_every_rule(method):
    assert regrets(shaded(method))["A"]["regret"] == pytest.approx(12.48, abs=0.005)


def test_a_cell_bids_just_above_the_islands_under_it(cases):
    found = regrets(
        cases / "threshold.json", method="pay-as-bid", overrides={"broadcast_cells.0.bids": [900]}
    )
    assert found["D1"]["regret"] == pytest.approx(880, abs=2e-6)


@pytest.mark.parametrize(
    ("method", "exact"), [("vickrey", "BC"), ("core", "C"), ("vcg", "ABCD"), ("pay-as-bid", "BC")]
)
def test_only_what_no_cell_can_affect_is_called_exact(method, exact):
    bids = {("A", "under"): [10], ("A", "near"): [5], ("B", "near"): [4], ("C", "far"): [3]}
    cell = {"cell": "W", "network": "D", "islands": ["under"], "bids": [6]}
    found = regrets(problem(1, bids, broadcast_cells=[cell]), method=method)
    assert {name for name, agent in found.items() if agent["exact"]} == set(exact)


def test_the_table_says_which_is_which(cli, cases):
    assert "a lower bound" in cli("regret", cases / "threshold.json").out
    assert "lower bound" not in cli("regret", cases / "one-island.json").out
