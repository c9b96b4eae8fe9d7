"""The Erlang B loss formula and its inverse, in about sqrt(load) steps and without factorials.

Where no calls are offered none are lost, so a load of 0 has blocking 0 and needs no channels.
`erlang_b` and `channels_needed` check and broadcast arrays. `loss` and `fewest_channels` are
their unchecked scalar forms, for use inside other kernels.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

LARGEST_LOAD = 1e12
"""In erlangs."""
SMALLEST_TARGET = 1e-100

# Rounding must not cost a channel where the blocking equals the target exactly.
_TARGET_SLACK = 1.0 + 1e-13


@njit(cache=True, error_model="numpy")
def loss(offered_load: float, channels: int) -> float:
    """Sums 1/B = 1 + n/a + n(n-1)/a² + ..., whose terms are all positive."""
    if offered_load <= 0.0:
        return 0.0
    term = total = 1.0
    for busy in range(channels, 0, -1):
        term *= busy / offered_load
        total += term
        if total > 1e300:
            return 0.0
        if term < total * 1e-18:
            break
    return 1.0 / total


@njit(cache=True, error_model="numpy")
def fewest_channels(offered_load: float, target_blocking: float) -> int:
    # A channel carries under one erlang, so the answer is at least the load to be carried.
    channels = int(offered_load * (1.0 - target_blocking))
    blocking = loss(offered_load, channels)
    while blocking > target_blocking * _TARGET_SLACK:
        channels += 1
        lost_load = offered_load * blocking
        blocking = lost_load / (channels + lost_load)
    return channels


@njit(cache=True)
def _each_loss(loads: NDArray, channels: NDArray, blocking: NDArray) -> None:
    for index in range(loads.size):
        blocking[index] = loss(loads[index], int(channels[index]))


@njit(cache=True)
def _each_fewest(loads: NDArray, targets: NDArray, channels: NDArray) -> None:
    for index in range(loads.size):
        channels[index] = fewest_channels(loads[index], targets[index])


def erlang_b(offered_load: ArrayLike, channels: ArrayLike) -> NDArray[np.float64]:
    """The share of calls lost when `offered_load` erlangs meet `channels` channels."""
    loads, counts = _broadcast(offered_load, channels)
    if not np.all((counts >= 0) & (counts <= 2.0**62) & (counts == np.floor(counts))):
        raise ValueError("channels must be a whole number, 0 or more")
    blocking = np.empty(loads.shape)
    _each_loss(loads.flatten(), counts.flatten(), blocking.reshape(-1))
    return blocking[()]


def channels_needed(offered_load: ArrayLike, target_blocking: ArrayLike) -> NDArray[np.int64]:
    """The fewest channels on which `offered_load` erlangs lose at most `target_blocking`."""
    loads, targets = _broadcast(offered_load, target_blocking)
    if not np.all((targets >= SMALLEST_TARGET) & (targets <= 1)):
        raise ValueError(
            f"target blocking must be between {SMALLEST_TARGET:g} and 1; write 1% as 0.01"
        )
    channels = np.empty(loads.shape, np.int64)
    _each_fewest(loads.flatten(), targets.flatten(), channels.reshape(-1))
    return channels[()]


def _broadcast(offered_load: ArrayLike, other: ArrayLike) -> tuple[NDArray, ...]:
    loads = np.asarray(offered_load, np.float64)
    if not np.all((loads >= 0) & (loads <= LARGEST_LOAD)):
        raise ValueError(f"offered load must be between 0 and {LARGEST_LOAD:g} erlangs")
    return np.broadcast_arrays(loads, np.asarray(other, np.float64))
