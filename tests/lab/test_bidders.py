"""The built-in bidders do what their names say, under a daily profile."""

import numpy as np
import pytest

import bandmarket
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.observation import Turn
from bandmarket.markets.island_auction.rules import METHODS
from bandmarket.scenario.clock import Clock


def play(method, strategy, who="C1", out=None, **changes):
    changes |= {"auction.method": method, f"auction.cdma.{who}.strategy": strategy}
    return bandmarket.run("two-islands", overrides=changes, runtime="local", out=out)


def of_c1(folder, table):
    return bandmarket.open_run(folder).table(table).to_pandas().query("agent == 'C1'")


def seen(values, number=0, profit=0.0):
    turn = Turn(1, "auction", "A", 0, number, Clock(1000, 15, 0, None), {})
    none = np.zeros(len(values))
    return bidding.BidObservation(turn, (), values, none, none, none + profit, none)


@pytest.mark.parametrize("method", METHODS)
def test_the_bandit_beats_random_play_and_ends_on_the_best_factor(tmp_path, method):
    days = {"rounds": 96, "round_minutes": 60}
    learner = {"name": "bandit", "factors": [0.1, 1, 0.4], "exploration": 5}
    learnt = play(method, learner, out=tmp_path, **days).profit["C1"]
    fixed = {
        factor: play(method, {"name": "shading", "factor": factor}, **days).profit["C1"]
        for factor in learner["factors"]
    }
    best, at_random = max(fixed, key=fixed.get), np.mean(list(fixed.values()))
    assert learnt > at_random
    bids, values = (
        of_c1(tmp_path, table).query("round >= 72")[column].map(sum).sum()
        for table, column in [("bids", "bids"), ("service", "values")]
    )
    assert bids / values == pytest.approx(best, abs=0.12)


def test_the_bandit_is_not_misled_by_the_quiet_hours_in_which_it_starts():
    # At night nobody else bids, and the least bid is best. By day that wins nothing.
    learner, profit, factors = bidding.Bandit(), 0.0, []
    for number in range(480):
        is_day = number % 96 >= 32
        values = np.array([[100.0 if is_day else 5.0]])
        bid = learner(seen(values, number, profit)).item()
        profit = (values.item() - bid) * (bid > 60 * is_day)
        factors.append(bid / values.item())
    assert np.mean(np.isclose(factors[-96:], 0.7)) > 0.85


@pytest.mark.parametrize("method", ["vickrey", "pay-as-bid"])
@pytest.mark.parametrize("start_hour", [0, 12])
def test_pacing_makes_its_budget_last_and_never_overspends(tmp_path, method, start_hour):
    play(method, {"name": "budget-pacing", "budget": 0.5}, out=tmp_path, start_hour=start_hour)
    charges = of_c1(tmp_path, "charges")
    assert 0.9 * 48e6 < charges.charge_micro.sum() <= 48e6
    assert charges.query("round < 24").charge_micro.sum() < 0.35 * 48e6


@pytest.mark.parametrize("method", METHODS)
def test_a_ring_of_all_bidders_lowers_revenue_and_pays_its_members(method):
    day = {"rounds": 32, "round_minutes": 45, "auction.dvb": []}
    honest, ring = (play(method, strategy, "*", **day) for strategy in ("truthful", "ring"))
    assert ring.revenue < honest.revenue
    assert ring.profit["C1"] + ring.profit["C2"] > honest.profit["C1"] + honest.profit["C2"]


def test_zero_intelligence_bids_anything_up_to_its_values():
    values = np.tile([9.0, 8.0, 1.0, 0.0], (4000, 1))
    bids = bidding.zero_intelligence(seen(values))
    assert ((bids >= 0) & (bids <= values)).all()
    assert (np.diff(bids) <= 0).all()
    alone = bidding.zero_intelligence(seen(values[:, :1])).ravel()
    assert np.quantile(alone, [0.1, 0.5, 0.9]) == pytest.approx([0.9, 4.5, 8.1], abs=0.2)


def test_demand_reduction_shades_all_but_the_first_band():
    bids = bidding.demand_reduction(seen(np.array([[8.0, 8.0, 4.0]])), decay=0.5)
    assert bids.tolist() == [[8, 4, 1]]
