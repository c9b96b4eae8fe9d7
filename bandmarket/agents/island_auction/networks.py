"""The bidders of the island auction: CDMA and DVB networks."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.agents.base import Agent, Boards, OwnRows
from bandmarket.agents.island_auction.settings import CdmaNetwork, DvbNetwork, NetworkOfTerminals
from bandmarket.agents.island_auction.terminals import sense_cdma, sense_dvb
from bandmarket.agents.strategies.bidding import BidObservation
from bandmarket.agents.strategies.observation import Turn, as_numbers
from bandmarket.agents.vectors import use_bands, without_trailing_zeros
from bandmarket.common.arrays import Floats, Ints, read_only
from bandmarket.common.money import MICRO
from bandmarket.protocols.island_auction import AWARDS, BIDS, PRICES, SERVICE
from bandmarket.protocols.rows import Tables
from bandmarket.radio.admission import operating_snr
from bandmarket.scenario.world import Levels


@dataclass(frozen=True)
class Territory:
    """The places of one region of a network, and the islands whose people they serve."""

    places: Ints
    names: tuple[str, ...]
    islands: Ints
    weights: Floats
    share: float
    starts: Ints | None = None
    """Where each place's islands begin, unless every place is one island."""

    def by_place(self, by_island: Floats) -> Floats:
        return by_island if self.starts is None else np.add.reduceat(by_island, self.starts)


class Bidder(Agent):
    remembered = ("won", "money")

    def __init__(self, key: int, bands: int, territory: Territory, levels: Levels) -> None:
        self._key, self._territory, self._levels = key, territory, levels
        places = len(territory.places)
        self._shape, self._own_rows = (places, bands), OwnRows(territory.islands)
        self._terminals = np.zeros(places, np.int32)
        self.won, self.money = np.zeros(places, np.int64), np.zeros((2, places))

    @abstractmethod
    def _draw(self, round_number: int, load: Floats, values: Floats, admitted: Ints) -> None:
        """Fill in the terminals, and the value and admissions of each further band."""

    def sense(self, turn: Turn, boards: Boards) -> BidObservation:
        land = self._territory
        load = land.by_place(land.weights * self._levels.at(turn.round, land.islands))
        values, self._admitted = np.zeros(self._shape), np.zeros(self._shape, np.int32)
        self._draw(turn.round, load, values, self._admitted)
        self._values = read_only(values)
        self._value_lists = without_trailing_zeros(values)
        if board := boards.get(PRICES.name):
            prices = land.by_place(board["price_micro"].take(self._own_rows.among(board)) / MICRO)
        else:
            prices = np.zeros(len(values))
        won, money = read_only(self.won), read_only(self.money)
        return BidObservation(
            turn, land.names, values, won, money[0], money[1], read_only(prices), land.share
        )

    def orders(self, decision: Any) -> Tables:
        if decision is self._values:
            counts, bids = self._value_lists
        else:
            vectors = np.ascontiguousarray(as_numbers(decision, self._shape, "bids"))
            counts, bids = without_trailing_zeros(read_only(vectors.view()))
        return {BIDS.name: {"place": self._territory.places, "bids_count": counts, "bids": bids}}

    def serve(self, awards: Tables) -> Tables:
        award, places = awards[AWARDS.name], self._territory.places
        outcome, self.money = np.zeros((3, len(places)), np.int64), np.zeros((2, len(places)))
        use_bands(
            places, self._values, self._admitted,
            award["place"], award["bands_count"], award["charge_micro"], outcome, self.money,
        )  # fmt: skip
        self.won = outcome[0]
        counts, values = self._value_lists
        return {
            SERVICE.name: {
                "place": places,
                "terminals": self._terminals,
                "served": outcome[1],
                "value_micro": outcome[2],
                "values_count": counts,
                "values": values,
            }
        }


def _log_normal(spec: NetworkOfTerminals, scale: float = 1.0) -> tuple[float, float]:
    """The mean and σ of the logarithm, such that the mean itself is the one asked for."""
    spread = spec.willingness_spread
    return math.log(scale * spec.willingness_to_pay) - spread**2 / 2, spread


class CdmaBidder(Bidder):
    def __init__(
        self,
        spec: CdmaNetwork,
        bands: int,
        band_khz: float,
        key: int,
        territory: Territory,
        levels: Levels,
    ) -> None:
        super().__init__(key, bands, territory, levels)
        self._peak = spec.terminals
        capacity_kbps = band_khz / operating_snr(spec.packet_bits)
        shadowing = spec.shadowing_db * math.log(10) / 10
        self._model = np.array(
            [capacity_kbps, spec.path_loss_exponent, shadowing, *_log_normal(spec)]
        )
        shares = np.cumsum([rate.share for rate in spec.rate_classes])
        self._classes = np.array([[rate.kbps for rate in spec.rate_classes], shares / shares[-1]])

    def _draw(self, round_number: int, load: Floats, values: Floats, admitted: Ints) -> None:
        sense_cdma(
            self._key, round_number, self._territory.places, self._peak * load,
            self._model, self._classes, self._terminals, values, admitted,
        )  # fmt: skip


class DvbBidder(Bidder):
    def __init__(
        self, spec: DvbNetwork, bands: int, key: int, territory: Territory, levels: Levels
    ) -> None:
        super().__init__(key, bands, territory, levels)
        self._peak = spec.viewers
        taste = _log_normal(spec, spec.programme_kbps)
        self._model = np.array([*taste, spec.programmes_per_band, spec.minimum_audience])
        popularity = np.arange(1.0, spec.programmes + 1) ** -spec.popularity_exponent
        self._popularity = popularity / popularity.sum()

    def _draw(self, round_number: int, load: Floats, values: Floats, admitted: Ints) -> None:
        sense_dvb(
            self._key, round_number, self._territory.places, self._peak * load,
            self._model, self._popularity, self._terminals, values, admitted,
        )  # fmt: skip
