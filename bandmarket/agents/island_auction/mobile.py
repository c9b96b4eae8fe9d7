"""The demand of an LTE or NR network: a band is worth the further traffic that it would carry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from bandmarket.agents.island_auction.demand import Demand, Sensed, Territory
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.streams import generator
from bandmarket.protocols.island_auction import RATES, TRAFFIC
from bandmarket.protocols.rows import Tables
from bandmarket.radio.capacity import Sectors, by_rate
from bandmarket.scenario.world import Levels

MEGABITS_A_GIGABYTE = 8000
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_HEADROOM = 1e-4
"""A band that carries nothing more still speeds users up, so no network would leave it lying free.
It is worth this share of the traffic, times the band's share of the network's spectrum."""
_ROUNDING = 1e-9
"""A smaller share of the traffic than this is an error of rounding."""


class Subscribers(NamedTuple):
    """Those of one network, which keep their own draws if it merges with another."""

    key: int
    mbps: Floats
    """Their mean traffic over the whole map, by activity."""
    burstiness: float


class Reception(NamedTuple):
    """The points that one region's sites serve."""

    place: Ints
    """The row of the territory that each point's site is in."""
    sector: Ints
    bits_per_hz: Floats
    """By carrier and point."""
    weights: Floats
    """Each point's part of an activity's traffic over the whole map, by activity and point."""
    customers: Floats

    def on(self, islands: Ints) -> "Reception":
        """Those of a region's islands, where so far `place` is the island."""
        inside = (self.place >= islands[0]) & (self.place <= islands[-1])
        others: list[Any] = [column.compress(inside, -1) for column in self[1:]]
        return Reception(islands.searchsorted(self.place[inside]), *others)


@dataclass(frozen=True)
class MobileModel:
    subscribers: Sequence[Subscribers]
    profiles: Sequence[Levels]
    """By activity."""
    held_mhz: Floats
    """By carrier, from the highest frequency down."""
    carrier_on_sale: int
    bands: int
    band_mhz: float
    """Of downlink, like `held_mhz`."""
    value_per_gigabyte: float
    most_users: int
    round_minutes: float


class MobileDemand(Demand):
    def __init__(self, model: MobileModel, reception: Reception, territory: Territory) -> None:
        self.territory, self._model = territory, model
        places = len(territory.places)
        _, first, sector = np.unique(reception.sector, return_index=True, return_inverse=True)
        self._sectors = Sectors(sector, reception.bits_per_hz, reception.weights)
        self._place_of_sector = reception.place[first]
        self._held = np.zeros(places, np.int64) if territory.held is None else territory.held
        self._gigabytes_a_round = model.round_minutes * 60 / MEGABITS_A_GIGABYTE
        cases = np.arange(model.bands + 1)[:, None] + self._held[self._place_of_sector]
        self._widths = [np.full((1, 1), mhz) for mhz in model.held_mhz]
        self._widths[model.carrier_on_sale] = (
            model.held_mhz[model.carrier_on_sale] + cases * model.band_mhz
        )
        on_sale = np.bincount(reception.place, reception.bits_per_hz[model.carrier_on_sale], places)
        before = (
            model.held_mhz.sum() / model.band_mhz + self._held[:, None] + np.arange(model.bands)
        )
        self._headroom = _HEADROOM * (on_sale > 0)[:, None] / (before + 1)
        self._no_terminals = np.zeros((places, model.bands), np.int32)
        reached = reception.bits_per_hz > 0
        by_held, by_sale = reached[model.held_mhz > 0].any(axis=0), reached[model.carrier_on_sale]
        self._customers, self._reached_by_held, self._reached_by_sale, self._reached_by_any = (
            np.bincount(reception.place, reception.customers * own, places).astype(float)
            for own in (1, by_held, by_sale, by_held | by_sale)
        )

    def draw(self, round_number: int) -> Sensed:
        islands = self.territory.places

        def normal(part: int) -> Floats:
            draws = generator(self._model.subscribers[part].key, round_number)
            return draws.standard_normal(islands[-1] + 1)[islands]

        self._mbps = self._load(round_number, normal)
        self._offered, self._carried = self._gigabytes(self._mbps)
        values, terminals = self._values(self._offered, self._carried), self._no_terminals
        held_value = self._model.value_per_gigabyte * self._carried[:, 0]
        return Sensed(terminals[:, 0].copy(), values, terminals, held_value)

    def imagine(self, round_number: int, forecast: int, sample: int) -> Floats:
        def normal(part: int) -> Floats:
            # Quantiles that are evenly spread give a far closer mean than random ones.
            step = _GOLDEN_RATIO if part == 0 else (part + 1) ** (1 / 3) * _GOLDEN_RATIO
            return np.array(NormalDist().inv_cdf((sample + 0.5) * step % 1))

        return self._values(*self._gigabytes(self._load(round_number, normal)))

    def _values(self, offered: Floats, carried: Floats) -> Floats:
        gigabytes = np.maximum(carried[:, 1:], offered[:, None] * self._headroom, order="C")
        return self._model.value_per_gigabyte * gigabytes

    def _load(self, round_number: int, normal: Callable[[int], Floats]) -> Floats:
        """Mbit/s for a weight of 1, by activity and sector."""
        islands = self.territory.places
        mbps = np.zeros((len(self._model.profiles), len(islands)))
        for part, (_, mean_mbps, spread) in enumerate(self._model.subscribers):
            mbps += mean_mbps[:, None] * np.exp(spread * normal(part) - spread**2 / 2)
        for own, profile in zip(mbps, self._model.profiles, strict=True):
            own *= profile.over_mean(round_number, islands)
        return mbps[:, self._place_of_sector]

    def _gigabytes(self, mbps: Floats) -> tuple[Floats, Floats]:
        """By place: what is offered; and what held spectrum carries, then each further band."""
        offered, carried = self._sectors.carried(mbps, self._widths)
        offered, *by_bands = (self._by_place(own) for own in (offered, *carried))
        further = np.diff(by_bands, axis=0, prepend=0).T
        # With several carriers a later band can add a hair more than the one before it.
        further[:, 1:] = np.minimum.accumulate(further[:, 1:], axis=1)
        return offered, np.where(further > _ROUNDING * offered[:, None], further, 0)

    def _by_place(self, mbps: Floats) -> Floats:
        summed = np.bincount(self._place_of_sector, mbps, len(self._held))
        return np.multiply(summed, self._gigabytes_a_round, dtype=float)

    def records(self, won: Ints) -> Tables:
        model, places = self._model, self.territory.places
        widths = np.tile(model.held_mhz[:, None], self._sectors.count)
        widths_on_sale = model.held_mhz[model.carrier_on_sale] + (won + self._held) * model.band_mhz
        widths[model.carrier_on_sale] = widths_on_sale[self._place_of_sector]
        offered, rates = self._sectors.rates(self._mbps, widths, model.most_users)
        histogram = np.trim_zeros(by_rate(rates, offered * self._gigabytes_a_round), "b")
        has_some = widths_on_sale > 0
        carried = (self._carried * (np.arange(model.bands + 1) <= won[:, None])).sum(axis=1)
        return {
            TRAFFIC.name: {
                "place": places,
                "offered_gb": self._offered,
                "carried_gb": np.minimum(carried, self._offered),
                "customers": self._customers,
                "covered": np.where(has_some, self._reached_by_any, self._reached_by_held),
                "covered_by_sale": has_some * self._reached_by_sale,
            },
            RATES.name: {
                "place": places[:1],
                "gigabytes_count": np.array([len(histogram)], np.int32),
                "gigabytes": histogram,
            },
        }
