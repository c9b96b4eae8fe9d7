"""Warnings about an outcome that `solve`, a run and its report all give."""

import math

from bandmarket.agents.award.planner import FURTHER_PACKAGES
from bandmarket.agents.award.settings import Supplementary
from bandmarket.common.award.rulebook import Rulebook

_MANY_PACKAGES = 10 * FURTHER_PACKAGES
_LOW_SHARE = 0.9


def of_few_packages(
    book: Rulebook, supplementary: Supplementary, revenue: float, vcg_revenue: float
) -> list[str]:
    """Core prices rest on losing bids, and `best` makes few of those that a real bidder could.

    `revenue` is without positions.
    """
    if (book.format, supplementary) != ("cca", "best") or revenue >= _LOW_SHARE * vcg_revenue:
        return []
    if math.prod((book.lots + 1).tolist()) <= _MANY_PACKAGES:
        return []
    return [
        f"revenue is only {revenue / vcg_revenue:.0%} of VCG's on true values; under cca, bidders "
        f"add at most {FURTHER_PACKAGES} packages to their clock bids, and with so many lots that "
        "alone can lower revenue and efficiency, so do not put the shortfall down to the format"
    ]
