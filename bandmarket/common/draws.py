"""Random draws for numba kernels.

A stream is one uint64 that the kernel keeps in a local: `state, x = uniform(state)`. Opening one
costs a few multiplications, so each island or tie has its own, whichever actor works on it.
The generator is SplitMix64.
"""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats

_STEP = np.uint64(0x9E3779B97F4A7C15)


@njit(cache=True)
def _scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@njit(cache=True)
def substream(key: int | np.uint64, index: int | np.int64) -> np.uint64:
    """Stream number `index` of a key or of another stream. It also serves as a random rank."""
    return _scramble(_scramble(np.uint64(key) + _STEP) ^ (np.uint64(index) * _STEP))


@njit(cache=True)
def random_bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    state += _STEP
    return state, _scramble(state)


@njit(cache=True)
def uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """A draw from the open interval (0, 1)."""
    state, bits = random_bits(state)
    return state, (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@njit(cache=True)
def skipped(state: np.uint64, draws: int) -> np.uint64:
    """The stream after that many calls of `uniform`."""
    return state + np.uint64(draws) * _STEP


@njit(cache=True)
def normal_pair(state: np.uint64) -> tuple[np.uint64, float, float]:
    """Two independent standard normal draws, by Marsaglia's polar method."""
    while True:
        state, x = uniform(state)
        state, y = uniform(state)
        x, y = 2.0 * x - 1.0, 2.0 * y - 1.0
        square = x * x + y * y
        if square < 1.0:
            stretch = math.sqrt(-2.0 * math.log(square) / square)
            return state, x * stretch, y * stretch


@njit(cache=True, error_model="numpy")
def fill_normal(state: np.uint64, first: Floats, second: Floats) -> np.uint64:
    """Fill two arrays as `normal_pair` would, but with no branch to mispredict."""
    kept = 0
    while kept < len(first):
        state, x = uniform(state)
        state, y = uniform(state)
        first[kept], second[kept] = 2.0 * x - 1.0, 2.0 * y - 1.0
        kept += first[kept] ** 2 + second[kept] ** 2 < 1.0
    for pair in range(len(first)):
        square = first[pair] ** 2 + second[pair] ** 2
        stretch = math.sqrt(-2.0 * math.log(square) / square)
        first[pair] *= stretch
        second[pair] *= stretch
    return state


@njit(cache=True)
def poisson(state: np.uint64, mean: float) -> tuple[np.uint64, int]:
    """By inversion outwards from the mode: exact at any mean, in about sqrt(mean) steps."""
    if mean <= 0.0:
        return state, 0
    state, left = uniform(state)
    below = above = int(mean)
    at_below = at_above = math.exp(below * math.log(mean) - mean - math.lgamma(below + 1.0))
    left -= at_below
    while left > 0.0 and at_above > 1e-300:
        above += 1
        at_above *= mean / above
        left -= at_above
        if left <= 0.0:
            return state, above
        if below > 0:
            at_below *= below / mean
            below -= 1
            left -= at_below
            if left <= 0.0:
                return state, below
    return state, int(mean)
