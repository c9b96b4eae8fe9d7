"""The traffic that the sectors of a mobile network carry on several carriers, and users' rates."""

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int64]

_LOWEST_MBPS, _BINS_A_DECADE, RATE_BINS = 0.001, 20, 161


class Sectors:
    """Users share a sector's time, so a carrier's capacity is the harmonic mean of their rates.

    Carriers are listed in the order in which they are filled. Each takes an equal share of what
    the earlier ones have left of the traffic of every user that it reaches.
    """

    def __init__(self, sector_of_point: _Ints, bits_per_hz: _Floats, weights: _Floats) -> None:
        """`bits_per_hz` is by carrier and point, and `weights` by activity and point."""
        self._sector, self._bits_per_hz, self._weights = sector_of_point, bits_per_hz, weights
        self.count = int(sector_of_point.max(initial=-1)) + 1
        reached = bits_per_hz > 0
        # Points that the same carriers reach are one class.
        codes = (1 << np.arange(len(reached))) @ reached
        _, first, class_of_point = np.unique(codes, return_index=True, return_inverse=True)
        self._reaches = reached[:, first]
        group, shape = class_of_point * self.count + sector_of_point, (len(first), self.count)

        def summed(amounts: _Floats) -> _Floats:
            sums = [np.bincount(group, own * amounts, shape[0] * shape[1]) for own in weights]
            return np.reshape(sums, (len(weights), *shape))

        self._traffic = summed(np.ones(len(sector_of_point)))
        self._spectrum = [summed(1 / np.where(own > 0, own, np.inf)) for own in bits_per_hz]

    def carried(self, mbps: _Floats, widths_mhz: list[_Floats]) -> tuple[_Floats, _Floats]:
        """What each sector is offered, and what it carries in each case, in Mbit/s.

        `mbps` is for a weight of 1, by activity and sector. Each width is by case and sector.
        """
        offered = np.einsum("aks,as->ks", self._traffic, mbps)
        left = np.ones((max(map(len, widths_mhz)), *offered.shape))
        for width, spectrum, reaches in zip(widths_mhz, self._spectrum, self._reaches, strict=True):
            needed = np.einsum("cks,ks->cs", left, np.einsum("aks,as->ks", spectrum, mbps))
            taken = np.minimum(width / np.maximum(needed, 1e-12), 1)
            left[:, reaches] *= 1 - taken[:, None]
        return offered.sum(axis=0), np.einsum("cks,ks->cs", 1 - left, offered)

    def rates(self, mbps: _Floats, widths_mhz: _Floats, most_users: int) -> tuple[_Floats, _Floats]:
        """Each point's offered traffic, and the rate at which a download there runs.

        With processor sharing that is its rate alone, on all carriers together, times the share
        of time for which the sector is idle; or at least its part among `most_users`.
        """
        offered = np.einsum("ap,ap->p", self._weights, mbps.take(self._sector, axis=1))
        alone = np.einsum("cp,cp->p", self._bits_per_hz, widths_mhz.take(self._sector, axis=1))
        load = np.bincount(self._sector, offered / np.where(alone > 0, alone, np.inf), self.count)
        share = np.maximum(1 - load, 1 / most_users) / np.maximum(load, 1)
        return offered, alone * share[self._sector]


def by_rate(rates_mbps: _Floats, amounts: _Floats) -> _Floats:
    """A histogram, 20 bins to a decade from 1 kbit/s. The first bin is for lower rates."""
    decades = np.log10(np.maximum(rates_mbps / _LOWEST_MBPS, 0.1))
    bins = np.floor(decades * _BINS_A_DECADE + 1).clip(0, RATE_BINS - 1).astype(np.int64)
    return np.bincount(bins, amounts, RATE_BINS).astype(float)


def rate_quantile(histogram: _Floats, share: float) -> float | None:
    """The rate, in Mbit/s, below which that share of the histogram lies."""
    below = np.cumsum(histogram, dtype=float)
    if not below[-1]:
        return None
    place = int(below.searchsorted(share * below[-1]))
    within = 1 - (below[place] - share * below[-1]) / histogram[place]
    return float(_LOWEST_MBPS * 10 ** ((place - 1 + within) / _BINS_A_DECADE)) if place else 0.0
