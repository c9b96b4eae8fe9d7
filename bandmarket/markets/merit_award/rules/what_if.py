"""How far one criterion's weight can move before another award is better.

The other weights keep their proportions, and all keep their sum. An award's efficiency is then a
straight line in the weight, and the best efficiency is the upper envelope of those lines. Its
corners are found exactly, by stepping from each end to where the rival's line crosses ours.
"""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.merit_award.rules.award import Applications, award


@dataclass(frozen=True)
class Limit:
    weight: float
    beyond: Ints | None
    """The award that takes over past this weight; None if the weight can go no further."""


def weight_range(
    applications: Applications, weights: Floats, packets: Ints, criterion: int, key: int = 0
) -> tuple[Limit, Limit]:
    """The lowest and highest weight of `criterion` at which `packets` is still a best award."""
    total = float(weights.sum())
    alone = np.arange(len(weights)) == criterion
    # Where all the others weigh nothing, they grow alike.
    others = np.where(alone, 0.0, weights if weights[~alone].any() else 1.0)
    if not others.any():
        return Limit(total, None), Limit(total, None)
    others /= others.sum()

    def limit(weight: float) -> Limit:
        beyond, given = None, float(weights[criterion])
        while True:
            trial = weight * alone + (total - weight) * others
            rival = award(applications, trial, key)
            surplus = np.einsum("tl,tlc->c", rival.packets - packets, applications.scores)
            lead, lead_as_given = float(surplus @ trial), min(float(surplus @ weights), 0.0)
            if lead <= 1e-10 * rival.certificate.objective or weight == given:
                return Limit(weight, beyond)
            weight = given + (weight - given) * -lead_as_given / (lead - lead_as_given)
            beyond = rival.packets

    return limit(0.0), limit(total)
