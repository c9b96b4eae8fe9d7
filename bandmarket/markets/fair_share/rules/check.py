"""Checks an allocation against the problem as given, sharing no code with the solvers."""

from collections.abc import Sequence

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints

_CONFLICTS_AT_ONCE = 50_000


def violations(
    bandwidth: Floats, conflicts: Ints, held: Bools, names: Sequence[object] = ()
) -> list[str]:
    """What is wrong with `held`, which like `bandwidth` has a row of channels for each user."""
    names = names or range(len(held))
    faults = [
        f"user {names[user]} holds channel {channel}, which is not available to it"
        for user, channel in np.argwhere(held & (bandwidth <= 0))
    ]
    packed = np.packbits(held, axis=1)
    for start in range(0, len(conflicts), _CONFLICTS_AT_ONCE):
        pairs = conflicts[start : start + _CONFLICTS_AT_ONCE]
        for one, other in pairs[(packed[pairs[:, 0]] & packed[pairs[:, 1]]).any(axis=1)]:
            channel = np.argmax(held[one] & held[other])
            rivals = f"users {names[one]} and {names[other]}"
            faults.append(f"{rivals} conflict, and both hold channel {channel}")
    return faults
