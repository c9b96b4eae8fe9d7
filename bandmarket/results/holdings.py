"""Who held how much spectrum on each island, over a whole run."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import sum_by
from bandmarket.results.archive import Archive


def mean_holdings(archive: Archive) -> Iterator[tuple[str, str, int, float]]:
    """Market, agent, island, and the bands or channels held there in the mean round.

    Bidding has no mean round, so it gives all that was won.
    """
    plan = archive.plan
    rounds = 1 if plan.is_bidding else archive.head.checkpoint.rounds
    islands = len(plan.world.islands)
    for name, market in plan.markets.items():
        keys, units = np.zeros(0, np.int64), np.zeros(0, np.int64)
        for _, tables in archive.batches([layout.name for layout in market.vocabulary.awards]):
            if (held := market.holdings(tables)) is None:
                break
            more = held["agent"] * np.int64(islands) + held["island"]
            keys, groups = np.unique(np.concatenate([keys, more]), return_inverse=True)
            units = sum_by(groups, np.concatenate([units, held["units"]]), len(keys))
        for key, total in zip(keys.tolist(), units.tolist(), strict=True):
            agent, island = divmod(key, islands)
            yield name, plan.world.agents[agent], island, total / rounds
