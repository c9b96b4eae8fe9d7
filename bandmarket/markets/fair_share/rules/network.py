"""A problem made ready for the solvers: whole steps of bandwidth, and independent groups."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints

SIGNIFICANT_DIGITS = 6


@dataclass(frozen=True)
class Group:
    """Users joined by conflicts. The pairs are places in `users`."""

    users: Ints
    conflicts: Ints


def in_steps(bandwidth: Floats) -> tuple[Ints, Fraction]:
    """Bandwidths as multiples of their largest common step, and that step.

    They are first rounded to the sixth significant digit of the largest.
    """
    largest = float(bandwidth.max(initial=0))
    if largest == 0:
        return np.zeros(bandwidth.shape, np.int64), Fraction(1)
    digit = Fraction(10) ** (math.floor(math.log10(largest)) + 1 - SIGNIFICANT_DIGITS)
    digits = np.rint(bandwidth / float(digit)).astype(np.int64)
    common = int(np.gcd.reduce(digits, axis=None))
    return digits // common, digit * common


def conflicting_groups(bandwidth: Array, conflicts: Ints, rng: np.random.Generator) -> list[Group]:
    """The connected components of two or more users, each in a drawn order that decides ties.

    Two users who have no channel in common do not compete, whatever their distance.
    """
    available = np.packbits(bandwidth > 0, axis=1)
    pairs = np.unique(np.sort(conflicts, axis=1), axis=0)
    compete = np.zeros(len(pairs), np.bool_)
    for channels in available.T:
        compete |= channels[pairs[:, 0]] & channels[pairs[:, 1]] > 0
    pairs = pairs[compete]
    if not len(pairs):
        return []

    label = _component_labels(len(bandwidth), pairs)
    users = rng.permutation(np.unique(pairs))
    users = users[np.argsort(label[users], kind="stable")]
    labels, starts = np.unique(label[users], return_index=True)
    place = np.zeros(len(bandwidth), np.int64)
    place[users] = np.arange(len(users)) - starts[np.searchsorted(labels, label[users])]
    pairs = pairs[np.argsort(label[pairs[:, 0]], kind="stable")]
    pair_starts = np.searchsorted(label[pairs[:, 0]], labels)
    return list(map(Group, np.split(users, starts[1:]), np.split(place[pairs], pair_starts[1:])))


def _component_labels(users: int, pairs: Ints) -> Ints:
    """The lowest user of each user's component. Loading a graph library would take far longer."""
    label = np.arange(users)
    while (label[pairs[:, 0]] != label[pairs[:, 1]]).any():
        ends = label[pairs]
        np.minimum.at(label, ends.max(axis=1), ends.min(axis=1))
        while (label != label[label]).any():
            label = label[label]
    return label
