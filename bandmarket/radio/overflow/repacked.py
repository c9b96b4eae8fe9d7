"""Blocking when calls move between channels whenever that makes room.

The state is then the number of calls per operator, and its distribution is a product of Poisson
terms, cut off where the overflow no longer fits. Operators are coupled only through the sum of
their overflows, so the sums are convolutions. Service rates play no part.

In overload, the states that fit lie far in the tail of that product, where floats vanish. Every
overflowing call is therefore discounted by a `tilt` that brings the mean overflow down to what
fits, and the discount is undone in the last sum.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from bandmarket.radio.erlang import loss
from bandmarket.radio.overflow.cell import SharedCell, TooLargeError

# Products of two larger numbers stay clear of subnormal floats, which are slow.
_NEGLIGIBLE = 1e-150
_MOST_TERMS = 20_000_000
_MOST_PRODUCTS = 5e10


def repacked_blocking(cell: SharedCell) -> NDArray[np.float64]:
    require_fit(cell)
    blocking = np.empty(cell.operators)
    bounds = np.array([0, cell.operators])
    repack_cells(bounds, cell.is_pno, cell.channels, cell.reach, cell.load, blocking)
    return blocking


def require_fit(cell: SharedCell) -> None:
    def spread(load: NDArray) -> NDArray:
        """How many Poisson terms are not negligible."""
        return np.minimum(55 * np.sqrt(load) + 100, cell.shared)

    products = np.minimum(spread(cell.load), cell.reach).sum() * spread(cell.load.sum())
    if cell.operators * cell.shared > _MOST_TERMS or products > _MOST_PRODUCTS:
        raise TooLargeError(
            f"{cell.operators:,} operators sharing {cell.shared:,} channels are too many for "
            "'repacked'; count channels and load in larger blocks"
        )


@njit(cache=True)
def repack_cells(
    bounds: NDArray,
    is_pno: NDArray,
    channels: NDArray,
    reach: NDArray,
    load: NDArray,
    blocking: NDArray,
) -> None:
    """Fill `blocking` for many cells. Cell c has the rows from `bounds[c]` to `bounds[c + 1]`."""
    weights = before = np.empty((0, 0))
    after = np.empty((2, 0))
    for cell in range(bounds.size - 1):
        first, end = bounds[cell], bounds[cell + 1]
        shared = 0
        for row in range(first, end):
            blocking[row] = loss(load[row], channels[row])
            if is_pno[row]:
                shared += reach[row]
        if shared == 0:
            continue
        if end - first > weights.shape[0] or shared >= weights.shape[1]:
            weights = np.empty((end - first, shared + 1))
            before = np.empty((end - first, shared + 1))
            after = np.empty((2, shared + 1))
        own, most, alone = channels[first:end], reach[first:end], blocking[first:end]
        tilt = _find_tilt(own, most, load[first:end], alone, shared, weights)
        _convolve_forwards(weights, end - first, shared, before)
        _block_backwards(weights, before, most, shared, tilt, after, alone)


@njit(cache=True, error_model="numpy")
def _find_tilt(
    channels: NDArray, reach: NDArray, load: NDArray, alone: NDArray, shared: int, weights: NDArray
) -> float:
    """Bisect for the tilt, leaving in `weights` each operator's distribution of overflow."""
    low, high, exponent = -80.0, 0.0, 0.0
    for _ in range(64):
        tilt = math.exp(exponent)
        excess = -float(shared)
        for row in range(load.size):
            most = min(reach[row], shared)
            excess += _weigh(channels[row], most, load[row] * tilt, alone[row], weights[row])
        if excess > 0.5:
            high = exponent
        elif excess < -0.5 and exponent < 0.0:
            low = exponent
        else:
            break
        exponent = (low + high) / 2
    return tilt


@njit(cache=True, error_model="numpy")
def _weigh(channels: int, most: int, load: float, alone: float, weights: NDArray) -> float:
    """The chance of each overflow, worked outwards from the likeliest. Returns the mean."""
    for overflow in range(weights.size):
        weights[overflow] = 0.0
    mode = int(min(max(load - channels, 0.0), most))
    weights[mode] = term = 1.0 if mode else alone
    for overflow in range(mode + 1, most + 1):
        term *= load / (channels + overflow)
        if term < _NEGLIGIBLE:
            break
        weights[overflow] = term
    term = 1.0
    for overflow in range(mode, 0, -1):
        term *= (channels + overflow) / load
        if term < _NEGLIGIBLE:
            break
        weights[overflow - 1] = term
    # No overflow covers every state of the own channels, of which a share `alone` is full.
    weights[0] = weights[0] / alone if mode else 1.0
    total = mean = 0.0
    for overflow in range(most + 1):
        total += weights[overflow]
        mean += overflow * weights[overflow]
    for overflow in range(most + 1):
        weights[overflow] /= total
    return mean / total


@njit(cache=True)
def _convolve(
    weights: NDArray, least: np.int64, others: NDArray, shared: int, sums: NDArray
) -> None:
    """The chance of each total up to `shared`, counting overflows of `least` or more."""
    low, high = shared + 1, 0
    for total in range(shared + 1):
        sums[total] = 0.0
        if others[total] >= _NEGLIGIBLE:
            low, high = min(low, total), total + 1
    for overflow in range(least, shared + 1):
        weight = weights[overflow]
        if weight > 0.0:
            # Unsigned indices need no check for wrapping, which lets the loop vectorise.
            for total in range(np.uint64(low), np.uint64(min(high, shared + 1 - overflow))):
                sums[total + np.uint64(overflow)] += weight * others[total]


@njit(cache=True)
def _convolve_forwards(weights: NDArray, operators: int, shared: int, before: NDArray) -> None:
    """Row r of `before` becomes the distribution of the overflow of the operators before r."""
    for total in range(shared + 1):
        before[0, total] = 1.0 if total == 0 else 0.0
    for row in range(1, operators):
        _convolve(weights[row - 1], np.int64(0), before[row - 1], shared, before[row])


@njit(cache=True, error_model="numpy")
def _block_backwards(
    weights: NDArray,
    before: NDArray,
    reach: NDArray,
    shared: int,
    tilt: float,
    scratch: NDArray,
    blocking: NDArray,
) -> None:
    """Turn `blocking` from each operator's figure on its own channels into that with sharing."""
    after, overflowing = scratch[0], scratch[1]
    for total in range(shared + 1):
        after[total] = before[0, total]
    for row in range(reach.size - 1, -1, -1):
        most, idle, alone = min(reach[row], shared), weights[row, 0], blocking[row]
        at_reach = weights[row, most] if most else idle * alone
        # Blocked at its own reach, while some shared channel is still free.
        blocked = fitting = 0.0
        for total in range(shared - most):
            fitting = (fitting + after[total]) * tilt
            blocked += at_reach * fitting * before[row, shared - most - 1 - total]
        # Blocked with its own channels and every shared one busy.
        _convolve(weights[row], np.int64(1), after, shared, overflowing)
        everything = fitting = 0.0
        for total in range(shared + 1):
            earlier = before[row, shared - total]
            blocked += (overflowing[total] + idle * alone * after[total]) * earlier
            after[total] = overflowing[total] + idle * after[total]
            fitting = fitting * tilt + after[total]
            everything += fitting * earlier
        blocking[row] = min(blocked / everything, 1.0)
