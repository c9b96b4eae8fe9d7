"""Spectral efficiency, in bit/s for each Hz, at a given SINR."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The modulation's bits for a symbol, and the code rate in 1,024ths (TS 36.213, table 7.2.3-1).
_CQI_BITS = np.repeat([2, 4, 6], [6, 3, 6])
_CQI_RATES = np.array([78, 120, 193, 308, 449, 602, 378, 490, 616, 466, 567, 666, 772, 873, 948])
CQI_EFFICIENCY = _CQI_BITS * _CQI_RATES / 1024
CQI_SINR_DB = np.linspace(-7, 20, len(CQI_EFFICIENCY))
"""The least SINR for each CQI. The standard leaves these to the receiver."""


def attenuated_shannon(
    sinr_db: Floats, attenuation: float, lowest_sinr_db: float, most_bits_per_hz: float
) -> Floats:
    bits = np.minimum(attenuation * np.log2(1 + 10 ** (sinr_db / 10)), most_bits_per_hz)
    return np.where(sinr_db >= lowest_sinr_db, bits, 0.0)


def by_cqi(sinr_db: Floats, overhead: float) -> Floats:
    """The efficiency of the highest CQI that the SINR allows, less the share for signalling."""
    cqi = np.searchsorted(CQI_SINR_DB, sinr_db, side="right")
    return (1 - overhead) * np.append(0.0, CQI_EFFICIENCY)[cqi]
