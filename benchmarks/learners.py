"""How near the `bandit` bidder comes to the best fixed factor, over ten days of a daily profile."""

from tempfile import TemporaryDirectory

import numpy as np

import bandmarket
from bandmarket.agents.strategies.bidding import Bandit
from bandmarket.markets.island_auction.rules import METHODS
from benchmarks.figures import Figure

ROUNDS, DAY = 960, 96
FACTORS = Bandit().factors.tolist()
# With one band for three networks, neither end of the range of factors is best.
ONE_BAND = {"auction.bands": 1, "auction.dvb": []}
CASES = [*((method, {}) for method in METHODS), ("pay-as-bid", ONE_BAND)]


def play(method, changes, strategy):
    """Office's profit in each round of `city`, and the share of its values that it bid."""
    changes = changes | {"auction.method": method, "auction.cdma.Office.strategy": strategy}
    with TemporaryDirectory() as folder:
        overrides = changes | {"leasing": None}
        bandmarket.run("city", rounds=ROUNDS, overrides=overrides, runtime="local", out=folder)
        run = bandmarket.open_run(folder)

        def by_round(table, column):
            rows = run.table(table, ["round", "agent", column]).to_pandas()
            rows = rows[rows["agent"] == "Office"]
            return np.bincount(rows["round"], rows[column].map(np.sum).astype(float), ROUNDS)

        profit = by_round("service", "value_micro") - by_round("awards", "charge_micro")
        return profit / 1e6, by_round("bids", "bids") / by_round("service", "values")


def measure():
    for method, changes in CASES:
        learnt, shares = play(method, changes, "bandit")
        # Rivals do not react, so a factor drawn at random earns the mean of the fixed ones.
        fixed = np.array(
            [play(method, changes, {"name": "shading", "factor": f})[0] for f in FACTORS]
        )
        best, name = fixed.sum(axis=1).argmax(), method + ", one band" * bool(changes)
        yield Figure(
            f"{name}: of the way from random play to the best fixed factor",
            (learnt.mean() - fixed.mean()) / (fixed[best].mean() - fixed.mean()),
            "share",
            at_least=0.5,
            detail=f"a round: bandit {learnt.mean():,.0f}, random {fixed.mean():,.0f}, "
            f"factor {FACTORS[best]:g} {fixed[best].mean():,.0f}",
        )
        yield Figure(
            f"{name}: profit over the best fixed factor's, in the last five days",
            learnt[ROUNDS // 2 :].sum() / fixed[best, ROUNDS // 2 :].sum(),
            "times",
            at_least=0.95,
        )
        if method == "vcg":
            truthful = np.isclose(shares[-DAY:], 1).mean()
            yield Figure("vcg: truthful rounds on the last day", truthful, "share", at_least=0.9)
