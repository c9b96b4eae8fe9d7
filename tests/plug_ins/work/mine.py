"""Strategies that could spoil a run. With DIE set, they fail in round 4."""

import os
from pathlib import Path

import numpy as np


def _die(seen):
    if seen.round == 4 and os.environ.get("DIE"):
        raise RuntimeError("told to")


def from_file(seen):
    _die(seen)
    return float(Path("factor.txt").read_text()) * seen.values


class SharedReference:
    def __init__(self):
        self.arms = [{"factor": factor, "pulls": 0} for factor in (0.9, 0.7, 0.5)]
        self.last = self.arms[0]

    def __call__(self, seen):
        _die(seen)
        self.last["pulls"] += 1
        self.last = min(self.arms, key=lambda arm: arm["pulls"])
        return self.last["factor"] * seen.values


def changes_directory(seen):
    if seen.round == 2:
        Path("lab").mkdir(exist_ok=True)
        os.chdir("lab")
    return 0.9 * seen.values


def unlocks_values(seen):
    values = seen.values
    values.setflags(write=True)
    values *= 0.5
    return values


def one_bid_a_place(seen):
    return 0.5 * np.sort(seen.values[:, 0])[::-1]


def set_order(seen):
    factors = {place: seen.rng.random() for place in set(seen.places)}
    return np.array([factors[place] for place in seen.places])[:, None] * seen.values
