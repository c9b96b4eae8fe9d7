"""The operating point of a CDMA link."""

import math
from functools import cache


@cache
def operating_snr(packet_bits: int = 80) -> float:
    """Where a line from the origin touches the packet-success curve (1 - exp(-x/2)/2)^bits.

    There x f'(x) = f(x), which is 4 exp(x/2) = 2 + bits x. The larger root is the tangent from
    above, and the fixed point of the iteration below, which contracts for 8 bits or more.
    """
    snr = float(packet_bits)
    for _ in range(200):
        snr = 2 * math.log((2 + packet_bits * snr) / 4)
    return snr
