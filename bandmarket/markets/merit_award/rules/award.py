"""The paper's integer programme, solved exactly by dynamic programming over packets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.common.errors import RunError
from bandmarket.common.solver import Certificate
from bandmarket.common.streams import generator

_MERIT_DIGITS = 12
_UNREACHABLE = -(2**62)


@dataclass(frozen=True)
class Applications:
    """`required` and `expected` have a row of licensees for each band type."""

    supply: Ints
    required: Ints
    expected: Ints
    scores: Floats
    """By band type, licensee and criterion."""


@dataclass(frozen=True)
class Award:
    packets: Ints
    merit: Floats
    """What one packet is worth in each licensee's hands, by band type."""
    certificate: Certificate


def award(applications: Applications, weights: Floats, key: int = 0) -> Award:
    """Each licensee gets nothing, or from its required to its expected packets of a band type."""
    merit = applications.scores @ weights
    packets = np.zeros_like(applications.required)
    for band_type, supply in enumerate(applications.supply.tolist()):
        order = generator(key, "ties", band_type).permutation(merit.shape[1])
        packets[band_type, order] = _best_packets(
            _whole(merit[band_type, order]),
            applications.required[band_type, order],
            applications.expected[band_type, order],
            supply,
        )
    if faults := violations(applications, packets):
        raise RunError(f"the merit award is invalid: {faults[0]}")
    efficiency = float((merit * packets).sum())
    # The recursion has weighed every award, so the best is its own bound.
    return Award(packets, merit, Certificate(efficiency, efficiency))


def violations(
    applications: Applications,
    packets: Ints,
    band_types: Sequence[object] = (),
    licensees: Sequence[object] = (),
) -> list[str]:
    """What is wrong with an award, judged from the applications alone."""
    band_types, licensees = band_types or range(len(packets)), licensees or range(packets.shape[1])
    within = (applications.required <= packets) & (packets <= applications.expected)
    oversold = np.flatnonzero(packets.sum(axis=1) > applications.supply).tolist()
    return [f"band type {band_types[row]} is awarded beyond its supply" for row in oversold] + [
        f"licensee {licensees[column]} holds more or less of band type {band_types[row]} "
        "than it applied for"
        for row, column in np.argwhere((packets != 0) & ~within)
    ]


def _whole(merit: Floats) -> Ints:
    """Whole numbers add up exactly, so ties are ties, and the draw alone decides them."""
    largest = max(float(merit.max()), 1e-200)
    scale = 10.0 ** (_MERIT_DIGITS - math.ceil(math.log10(largest)))
    return np.rint(merit * scale).astype(np.int64)


def _best_packets(merit: Ints, required: Ints, expected: Ints, supply: int) -> Ints:
    """`best[n][used]` is the most that the first n licensees make of exactly `used` packets."""
    used = np.arange(min(supply, int(expected.sum())) + 1)
    best = [np.where(used == 0, 0, _UNREACHABLE)]
    for worth, least, most in zip(merit, required, np.minimum(expected, used[-1]), strict=True):
        best.append(best[-1].copy())
        if least <= most:
            before = window_maxima(best[-2] - worth * used, int(most - least) + 1)
            granted = before[: len(used) - least] + worth * used[least:]
            np.maximum(best[-1][least:], granted, out=best[-1][least:])
            best[-1][best[-1] < 0] = _UNREACHABLE

    # Of equal awards, the one that leaves least spectrum idle.
    left = int(np.flatnonzero(best[-1] == best[-1].max())[-1])
    packets = np.zeros(len(merit), np.int64)
    for licensee in reversed(range(len(merit))):
        options = np.append(0, used[required[licensee] : min(expected[licensee], left) + 1])
        values = best[licensee][left - options] + merit[licensee] * options
        packets[licensee] = options[np.argmax(values)]
        left -= packets[licensee]
    return packets


def window_maxima(values: Array, width: int) -> Array:
    """At each place, the largest of the `width` values that end there. Overwrites `values`."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values[shift:] = np.maximum(values[shift:], values[:-shift])
        covered += shift
    return values
