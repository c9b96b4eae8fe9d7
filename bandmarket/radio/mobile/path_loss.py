"""Path loss in dB at a distance over the ground. docs/models/mobile-radio.md names the sources."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import log10, pi, sqrt
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
LineOfSight = Literal["drawn", "always", "never"]
Area = Literal["medium-city", "large-city", "suburban", "open"]

NEAREST_KM = 0.001
"""No model is asked about a shorter distance, at which some would give an infinite signal."""

_LIGHT_M_PER_US = 300.0  # as TR 38.901 rounds it
_RADIO_EARTH_KM = 6371 * 4 / 3  # the air bends radio waves as if the earth were this large


class StatedRange(NamedTuple):
    """The least and the greatest values for which a model was published."""

    carrier_mhz: tuple[float, float] = (0, np.inf)
    distance_km: tuple[float, float] = (0, np.inf)
    site_height_m: tuple[float, float] = (0, np.inf)
    user_height_m: tuple[float, float] = (0, np.inf)


@dataclass(frozen=True)
class PathLoss(ABC):
    """A model at one carrier. No loss falls with distance, and no chance of sight rises with it."""

    stated: ClassVar[StatedRange] = StatedRange()

    carrier_mhz: float
    site_height_m: float
    user_height_m: float

    @abstractmethod
    def blocked_db(self, km: Floats) -> Floats:
        """The loss without a line of sight."""

    def clear_db(self, km: Floats) -> Floats:
        """The loss with a line of sight, which is never the greater."""
        return self.blocked_db(km)

    def sight_chance(self, km: Floats) -> Floats:
        """The probability of a line of sight, at distances up to `horizon_km`."""
        return np.zeros_like(km)

    @property
    def horizon_km(self) -> float:
        """The distance beyond which there is no line of sight."""
        return 0.0


@dataclass(frozen=True)
class PowerLaw(PathLoss):
    """Free space for the first metre, and the exponent from there on. Heights play no part."""

    exponent: float

    def blocked_db(self, km: Floats) -> Floats:
        first_metre = 20 * log10(4 * pi * self.carrier_mhz / _LIGHT_M_PER_US)
        return first_metre + 10 * self.exponent * np.log10(1000 * km)


@dataclass(frozen=True)
class Hata(PathLoss):
    """Okumura-Hata up to 1,500 MHz, and COST-231 Hata above."""

    stated = StatedRange((150, 2000), (1, 20), (30, 200), (1, 10))

    area: Area = "medium-city"

    def blocked_db(self, km: Floats) -> Floats:
        log_mhz, log_height = log10(self.carrier_mhz), log10(self.site_height_m)
        of_carrier = 46.3 + 33.9 * log_mhz if self.carrier_mhz > 1500 else 69.55 + 26.16 * log_mhz
        at_one_km = of_carrier - 13.82 * log_height - self._user_gain_db() + self._area_db()
        return at_one_km + (44.9 - 6.55 * log_height) * np.log10(km)

    def _user_gain_db(self) -> float:
        log_mhz, height = log10(self.carrier_mhz), self.user_height_m
        if self.area != "large-city":
            return (1.1 * log_mhz - 0.7) * height - (1.56 * log_mhz - 0.8)
        if self.carrier_mhz < 200:
            return 8.29 * log10(1.54 * height) ** 2 - 1.1
        return 3.2 * log10(11.75 * height) ** 2 - 4.97

    def _area_db(self) -> float:
        log_mhz = log10(self.carrier_mhz)
        if self.area == "suburban":
            return -2 * log10(self.carrier_mhz / 28) ** 2 - 5.4
        if self.area == "open":
            return -4.78 * log_mhz**2 + 18.33 * log_mhz - 40.94
        return 3.0 if self.area == "large-city" and self.carrier_mhz > 1500 else 0.0


@dataclass(frozen=True)
class _Macro(PathLoss):
    """What the macro-cell models of 3GPP TR 38.901 share (tables 7.4.1-1 and 7.4.2-1)."""

    line_of_sight: LineOfSight = "drawn"

    def blocked_db(self, km: Floats) -> Floats:
        clear = self.clear_db(km)
        if self.line_of_sight == "always":
            return clear
        return np.maximum(clear, self._scattered_db(self._slant_m(km)))

    @property
    def horizon_km(self) -> float:
        # The report's probabilities are for a few kilometres, and never reach zero.
        if self.line_of_sight != "drawn":
            return 0.0
        heights_m = self.site_height_m, self.user_height_m
        return sum(sqrt(2 * _RADIO_EARTH_KM * height / 1000) for height in heights_m)

    def _slant_m(self, km: Floats) -> Floats:
        rise_m = self.site_height_m - self.user_height_m
        return np.sqrt(np.maximum(1000 * km, 10) ** 2 + rise_m**2)

    @abstractmethod
    def _scattered_db(self, slant_m: Floats) -> Floats: ...


@dataclass(frozen=True)
class UrbanMacro(_Macro):
    """For users below 13 m, whose surroundings the report takes to be 1 m high."""

    stated = StatedRange((500, 100_000), (0.01, 5), (25, 25), (1.5, 13))

    def clear_db(self, km: Floats) -> Floats:
        site, user = self.site_height_m, self.user_height_m
        break_m = 4 * (site - 1) * (user - 1) * self.carrier_mhz / _LIGHT_M_PER_US
        log_slant = np.log10(self._slant_m(km))
        # The two slopes meet at the break, so the one that applies is the greater.
        beyond = 40 * log_slant - 9 * log10(break_m**2 + (site - user) ** 2)
        return 28 + 20 * log10(self.carrier_mhz / 1000) + np.maximum(22 * log_slant, beyond)

    def sight_chance(self, km: Floats) -> Floats:
        metres = np.maximum(1000 * km, 18)
        return 18 / metres + np.exp(-metres / 63) * (1 - 18 / metres)

    def _scattered_db(self, slant_m: Floats) -> Floats:
        at_one_m = 13.54 + 20 * log10(self.carrier_mhz / 1000) - 0.6 * (self.user_height_m - 1.5)
        return at_one_m + 39.08 * np.log10(slant_m)


@dataclass(frozen=True)
class RuralMacro(_Macro):
    stated = StatedRange((500, 30_000), (0.01, 5), (10, 150), (1, 10))

    building_height_m: float = 5
    street_width_m: float = 20

    def clear_db(self, km: Floats) -> Floats:
        heights = self.site_height_m * self.user_height_m
        break_m = 2 * pi * heights * self.carrier_mhz / _LIGHT_M_PER_US
        slant_m, roofs = self._slant_m(km), self.building_height_m
        before_m = np.minimum(slant_m, break_m)
        return (
            20 * np.log10(40 * pi * before_m * self.carrier_mhz / 3000)
            + min(0.03 * roofs**1.72, 10) * np.log10(before_m)
            - min(0.044 * roofs**1.72, 14.77)
            + 0.002 * log10(roofs) * before_m
            + 40 * np.log10(slant_m / before_m)
        )

    def sight_chance(self, km: Floats) -> Floats:
        return np.exp(-np.maximum(km - 0.01, 0))

    def _scattered_db(self, slant_m: Floats) -> Floats:
        site, roofs = self.site_height_m, self.building_height_m
        at_one_km = (
            161.04
            - 7.1 * log10(self.street_width_m)
            + 7.5 * log10(roofs)
            - (24.37 - 3.7 * (roofs / site) ** 2) * log10(site)
            + 20 * log10(self.carrier_mhz / 1000)
            - (3.2 * log10(11.75 * self.user_height_m) ** 2 - 4.97)
        )
        return at_one_km + (43.42 - 3.1 * log10(site)) * (np.log10(slant_m) - 3)


def building_loss_db(carrier_mhz: float) -> float:
    """TR 38.901's low-loss building (7.4.3.1), at the mean depth of an urban user indoors."""
    ghz = carrier_mhz / 1000
    through_glass, through_concrete = 10 ** (-(2 + 0.2 * ghz) / 10), 10 ** (-(5 + 4 * ghz) / 10)
    depth_m = 25 / 3  # the mean of the lesser of two uniform draws up to 25 m
    return 5 - 10 * log10(0.3 * through_glass + 0.7 * through_concrete) + 0.5 * depth_m
