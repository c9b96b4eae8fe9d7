"""The demand of CDMA and DVB networks, whose terminals are drawn one by one."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bandmarket.agents.island_auction.demand import Demand, Sensed, Territory
from bandmarket.agents.island_auction.many_terminals import sense_cdma
from bandmarket.agents.island_auction.settings import CdmaNetwork, DvbNetwork, NetworkOfTerminals
from bandmarket.agents.island_auction.terminals import sense_dvb
from bandmarket.common.arrays import Floats, Ints
from bandmarket.radio.admission import operating_snr
from bandmarket.scenario.world import Levels

_FIRST_IMAGINED = 2**40
"""Streams are numbered by round. Imagined rounds take theirs from beyond any run's."""
_SAMPLES_APART = 2**10


class TerminalDemand(Demand):
    def __init__(self, bands: int, territory: Territory) -> None:
        self.territory, self._bands = territory, bands
        most_held = 0 if territory.held is None else int(territory.held.max())
        self._shape = len(territory.places), bands + most_held

    @abstractmethod
    def _fill(self, round_number: int, stream: int, sensed: Sensed) -> None:
        """Fill in the terminals, and the value and admissions of each band."""

    def draw(self, round_number: int) -> Sensed:
        return self._sensed(round_number, round_number)

    def imagine(self, round_number: int, forecast: int, sample: int) -> Floats:
        stream = _FIRST_IMAGINED + forecast * _SAMPLES_APART + sample
        return self._sensed(round_number, stream).values

    def _sensed(self, round_number: int, stream: int) -> Sensed:
        shape = self._shape
        sensed = Sensed(np.empty(shape[0], np.int32), np.zeros(shape), np.zeros(shape, np.int32))
        self._fill(round_number, stream, sensed)
        if (held := self.territory.held) is None:
            return sensed
        is_held = np.arange(shape[1]) < held[:, None]
        further = held[:, None] + np.arange(self._bands)
        return Sensed(
            sensed.terminals,
            np.take_along_axis(sensed.values, further, axis=1),
            np.take_along_axis(sensed.admitted, further, axis=1),
            (sensed.values * is_held).sum(axis=1),
            (sensed.admitted * is_held).sum(axis=1),
        )


class UnmergedDemand(TerminalDemand):
    """One network's own terminals, which all come from one key and one kernel."""

    _key: int

    @abstractmethod
    def means(self, round_number: int) -> Floats:
        """The terminals to expect in each place."""

    @abstractmethod
    def fill(self, key: int, stream: int, places: Ints, means: Floats, sensed: Sensed) -> None:
        """A place's number only picks its draws, so one call can serve many copies of a map."""

    def _fill(self, round_number: int, stream: int, sensed: Sensed) -> None:
        # As wide as the numbers of a batch of environments, so that kernels are compiled once.
        places = self.territory.places.astype(np.int64)
        self.fill(self._key, stream, places, self.means(round_number), sensed)


def _log_normal(spec: NetworkOfTerminals, scale: float = 1.0) -> tuple[float, float]:
    """The mean and σ of the logarithm, such that the mean itself is the one asked for."""
    spread = spec.willingness_spread
    return math.log(scale * spec.willingness_to_pay) - spread**2 / 2, spread


class Customers(NamedTuple):
    """Those of one CDMA network, which keep their own draws if it merges with another."""

    spec: CdmaNetwork
    key: int
    weights: Floats
    """For each island of the territory."""
    levels: Levels

    def means(self, round_number: int, islands: Ints) -> Floats:
        return self.spec.terminals * (self.weights * self.levels.at(round_number, islands))

    def model(self, band_khz: float) -> Floats:
        spec = self.spec
        capacity_kbps = band_khz / operating_snr(spec.packet_bits)
        shadowing = spec.shadowing_db * math.log(10) / 10
        return np.array([capacity_kbps, spec.path_loss_exponent, shadowing, *_log_normal(spec)])

    def classes(self) -> Floats:
        rates = self.spec.rate_classes
        shares = np.cumsum([rate.share for rate in rates])
        return np.array([[rate.kbps for rate in rates], shares / shares[-1]])


class CdmaDemand(UnmergedDemand):
    def __init__(
        self, customers: Customers, bands: int, band_khz: float, territory: Territory
    ) -> None:
        super().__init__(bands, territory)
        self._customers, self._key = customers, customers.key
        self._model, self._classes = customers.model(band_khz), customers.classes()

    def means(self, round_number: int) -> Floats:
        return self._customers.means(round_number, self.territory.places)

    def fill(self, key: int, stream: int, places: Ints, means: Floats, sensed: Sensed) -> None:
        sense_cdma(key, stream, places, means, self._model, self._classes, *sensed[:3])


class MergedCdmaDemand(TerminalDemand):
    def __init__(
        self, parts: Sequence[Customers], bands: int, band_khz: float, territory: Territory
    ) -> None:
        super().__init__(bands, territory)
        self._parts, self._keys = parts, np.array([part.key for part in parts])
        self._models = np.array([part.model(band_khz) for part in parts])
        classes = [part.classes() for part in parts]
        most = max(own.shape[1] for own in classes)
        self._classes = np.array(
            [np.pad(own, [(0, 0), (0, most - own.shape[1])], "edge") for own in classes]
        )

    def _fill(self, round_number: int, stream: int, sensed: Sensed) -> None:
        from bandmarket.agents.island_auction.merged_terminals import sense_merged_cdma

        islands = self.territory.places
        means = np.array([part.means(round_number, islands) for part in self._parts])
        sense_merged_cdma(
            self._keys, stream, islands, means, self._models, self._classes, *sensed[:3]
        )


class DvbDemand(UnmergedDemand):
    def __init__(
        self,
        spec: DvbNetwork,
        key: int,
        levels: Levels,
        bands: int,
        band_khz: float,
        territory: Territory,
    ) -> None:
        super().__init__(bands, territory)
        self._key, self._levels, self._peak = key, levels, spec.viewers
        taste = _log_normal(spec, spec.programme_kbps)
        self._model = np.array([*taste, spec.programmes_in(band_khz), spec.minimum_audience])
        popularity = np.arange(1.0, spec.programmes + 1) ** -spec.popularity_exponent
        self._popularity = popularity / popularity.sum()

    def means(self, round_number: int) -> Floats:
        land = self.territory
        return self._peak * land.by_place(
            land.weights * self._levels.at(round_number, land.islands)
        )

    def fill(self, key: int, stream: int, places: Ints, means: Floats, sensed: Sensed) -> None:
        sense_dvb(key, stream, places, means, self._model, self._popularity, *sensed[:3])
