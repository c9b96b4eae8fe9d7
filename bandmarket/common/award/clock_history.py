"""One bidder's clock rounds, and the limits that they put on its supplementary bids."""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.award.rulebook import UNLIMITED


class ClockHistory(NamedTuple):
    """A row for each round."""

    prices: Ints
    packages: Ints
    eligibility: Ints
    """At the start of the round."""

    def highest_bids(self) -> dict[bytes, int]:
        """For each package that it bid on, by `key_of`. Prices never fall, so the last counts."""
        amounts = (self.prices * self.packages).sum(axis=1).tolist()
        return dict(zip(map(key_of, self.packages), amounts, strict=True))

    def distinct_packages(self) -> Ints:
        """The packages that it bid on, the latest first, without the empty one."""
        latest = {key_of(package): package for package in self.packages[::-1] if package.any()}
        return np.array(list(latest.values()), np.int64).reshape(-1, self.packages.shape[1])


def key_of(package: Ints) -> bytes:
    return package.astype(np.int64, copy=False).tobytes()


def relative_caps(
    history: ClockHistory, points: Ints, packages: Ints, amounts: Ints, lowering: bool
) -> Ints:
    """The most that may be bid for each package, given the `amounts` bid for the others.

    Take the last round in which the bidder had the points for the package. It chose another one
    then, so it may bid its highest bid for that one, plus the difference in their prices in that
    round. Its final clock package has no cap, unless it is empty. An amount above its cap is void,
    or with `lowering` is taken to be lowered to the cap.
    """
    last = len(history.packages) - 1
    anchors = (history.eligibility >= (packages @ points)[:, None]).sum(axis=1) - 1
    is_final = (packages == history.packages[last]).all(axis=1)
    highest, caps = history.highest_bids(), np.zeros(len(packages), np.int64)
    # A package that caps others is itself capped by a later round, so later rounds go first.
    for row in np.lexsort((~is_final, -anchors)).tolist():
        package, anchor = packages[row], anchors[row]
        if anchor < 0 or not package.any():
            continue
        chosen = history.packages[anchor]
        cap = highest[key_of(chosen)] + int(history.prices[anchor] @ (package - chosen))
        caps[row] = cap = UNLIMITED if is_final[row] else cap
        if lowering or amounts[row] <= cap:
            key = key_of(package)
            highest[key] = max(highest.get(key, 0), min(int(amounts[row]), cap))
    return caps
