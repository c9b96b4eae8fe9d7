"""Core prices for package bids, against the same method with every search left to CP-SAT."""

import time
from pathlib import Path

import numpy as np
from ortools.sat.python import cp_model

import bandmarket
from bandmarket.common.core_prices.payments import payments
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.award.rules.assignment import assign
from bandmarket.markets.award.rules.packages import PackageBids, clear
from benchmarks.figures import Figure

HARD = Path(__file__).parents[2] / "shared" / "data" / "cats" / "hard0000.txt"


def cpu_seconds(work):
    started = time.process_time()
    return work(), time.process_time() - started


def few_lots(draw):
    """Seven bidders with 200 bids each on 18 lots, which are worth more together."""
    bidder = np.arange(1400) % 7
    quantities = draw.permuted(np.arange(18) < draw.integers(2, 8, (1400, 1)), axis=1).astype(int)
    alone = (quantities * draw.uniform(3, 20, (7, 18))[bidder]).sum(axis=1)
    price = alone * (0.8 + 0.2 * quantities.sum(axis=1))
    return PackageBids(bidder, quantities, (price * 1e6).astype(int))


def plain_core_revenue(bids):
    """One model is built, and only its objective changes from search to search."""
    model = cp_model.CpModel()
    wins = np.array([model.new_bool_var("") for _ in bids.price])
    for rivals in np.vstack(
        [bids.quantities.T > 0, bids.bidder == np.unique(bids.bidder)[:, None]]
    ):
        model.add_at_most_one(wins[rivals].tolist())

    def rerun(handicap):
        weight = np.maximum(bids.price - handicap[bids.bidder], 0)
        model.maximize(cp_model.LinearExpr.weighted_sum(wins.tolist(), weight.tolist()))
        solver = repeatable_solver(60)
        # Presolve, probing and cuts cost more than they save on so small a model.
        solver.parameters.cp_model_presolve = False
        solver.parameters.linearization_level = 2
        solver.parameters.cut_level = solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.add_lp_constraints_lazily = False
        if solver.solve(model) != cp_model.OPTIMAL:
            raise AssertionError("CP-SAT proved nothing")
        won = np.array([solver.boolean_value(each) for each in wins]) & (weight > 0)
        accepted = np.zeros(bids.bidder_count, int)
        accepted[bids.bidder[won]] = bids.price[won]
        return accepted

    return payments("core", rerun(np.zeros(bids.bidder_count, int)), rerun).sum()


def measure():
    draw, supply = np.random.default_rng(0), np.ones(18, int)
    auctions = [few_lots(draw) for _ in range(3)]
    clear(auctions[0], supply)  # loads the kernels
    ours, our_s = cpu_seconds(lambda: [clear(bids, supply).payments.sum() for bids in auctions])
    theirs, their_s = cpu_seconds(lambda: list(map(plain_core_revenue, auctions)))
    if np.abs(np.subtract(ours, theirs)).max() > 7:
        raise AssertionError("the revenues differ by more than rounding")
    yield Figure(
        "core prices for 1,400 bids on 18 lots, over CP-SAT alone",
        their_s / our_s,
        "times",
        at_least=1,
        detail=f"{our_s / 3:.3f} and {their_s / 3:.2f} s an auction",
    )

    bids = draw.integers(0, 10**9, (400, 14, 14))
    _, seconds = cpu_seconds(lambda: [assign(np.ones(14, int), 14, each) for each in bids])
    yield Figure("400 assignment stages of 14 winners, at core prices", seconds, "s")

    if HARD.exists():
        result, seconds = cpu_seconds(lambda: bandmarket.solve(HARD))
        if not result["payments_exact"]:
            raise AssertionError("the core prices are not proved")
        detail = f"welfare {result['welfare']}, revenue {result['revenue']}"
        yield Figure("core prices for the CATS file hard0000", seconds, "s", None, 60, detail)
