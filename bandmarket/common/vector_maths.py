"""A logarithm and an exponential that a kernel's loop can work out for several numbers at once.

Their relative error is under 1e-12, so they serve only where the last digits decide nothing.
"""

import math

import numpy as np
from numba import njit

_LN_2 = math.log(2)
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023


@njit(inline="always")
def near_log(x: float) -> float:
    """For a normal float above 0."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS
    near_one = np.int64(bits - (power << _FRACTION_BITS)).view(np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    t = ratio * ratio
    tail = 1 / 9 + t * (1 / 11 + t * (1 / 13 + t * (1 / 15)))
    return power * _LN_2 + 2 * ratio * (1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * tail))))


@njit(inline="always")
def near_exp(x: float) -> float:
    """For x from -700 to 700."""
    power = np.floor(x * (1 / _LN_2) + 0.5)
    r = x - power * _LN_2
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    return series * np.int64((np.int64(power) + _EXPONENT_BIAS) << _FRACTION_BITS).view(np.float64)
