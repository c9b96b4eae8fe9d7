"""The best allocation by true values, and what VCG would raise on them: an award's yardsticks.

Only the supply and each bidder's `most_lots` limit it. So whatever caps, set-asides, reserve
prices and budgets cost shows as a loss of efficiency.
"""

from collections.abc import Sequence

import numpy as np

from bandmarket.agents.award.values import Values
from bandmarket.common.arrays import Ints
from bandmarket.markets.award.optimum import by_solver, like_lots, subsets
from bandmarket.markets.award.optimum.found import Optimum

__all__ = ["Optimum", "optimum"]


def optimum(
    values: Sequence[Values],
    lots: Ints,
    most_lots: Ints,
    known: Ints | None = None,
    with_vcg: bool = True,
    work_limit: float = 20.0,
) -> Optimum:
    """`lots` is by category, and `most_lots` by bidder.

    `known` is an allocation by bidder and category, such as the auction's. A search that stops at
    its work limit finds nothing worse.
    """
    if like_lots.suits(values, most_lots):
        return like_lots.optimum(values, lots)
    if subsets.suits(values, lots):
        return subsets.optimum(values, lots, most_lots, with_vcg)
    if known is None:
        known = np.zeros((len(values), len(lots)), np.int64)
    return by_solver.optimum(values, lots, most_lots, known, with_vcg, work_limit)
