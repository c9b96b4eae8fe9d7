"""The bidder of the station auction: from each station's load to its bids."""

from typing import Any

import numpy as np

from bandmarket.agents.base import Agent, Boards
from bandmarket.agents.station_auction.settings import StationOperator
from bandmarket.agents.station_auction.sites import StationMap
from bandmarket.agents.station_auction.valuation import Valuation
from bandmarket.agents.strategies.bidding import BidObservation
from bandmarket.agents.strategies.observation import Turn, as_numbers
from bandmarket.agents.vectors import without_trailing_zeros
from bandmarket.common.arrays import Floats, read_only, sum_by
from bandmarket.common.money import MICRO
from bandmarket.common.streams import generator
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.protocols.station_auction import (
    BUNDLE_BIDS,
    CHANNEL_PRICES,
    GRANTS,
    STATION_BIDS,
    STATION_SERVICE,
)
from bandmarket.radio.erlang import LARGEST_LOAD
from bandmarket.scenario.world import Levels


class Operator(Agent):
    """Its arrays have the rows of its valuation."""

    remembered = ("won", "paid", "profit")

    def __init__(
        self,
        spec: StationOperator,
        valuation: Valuation,
        kinds: list[str],
        sites: StationMap,
        levels: Levels,
        key: int,
    ) -> None:
        self._spec, self._valuation, self._levels, self._key = spec, valuation, levels, key
        station = valuation.station
        rows = zip(station.tolist(), valuation.kind.tolist(), strict=True)
        self._places = [f"{sites.names[site]} {kinds[kind]}" for site, kind in rows]
        self._islands = sites.island[station]
        own = station - station[0]
        size = _scatter(generator(key, "stations"), spec.station_spread, own[-1] + 1)
        self._peak = valuation.nominal_load * (sites.weights[station] * size[own])

        self.won = np.zeros(len(station), np.int64)
        self.paid, self.profit = np.zeros((2, len(station)))

    def sense(self, turn: Turn, boards: Boards) -> BidObservation:
        load = self._peak * self._levels.at(turn.round, self._islands)
        load *= _scatter(generator(self._key, turn.round), self._spec.round_spread, len(load))
        self._offered = np.minimum(load, LARGEST_LOAD)
        self._worth = self._valuation.at(self._offered)
        values, plan = self._worth.values.copy(), self._valuation.bundles
        values[plan.row, plan.rung] += self._worth.extra

        board, kind = boards.get(CHANNEL_PRICES.name), self._valuation.kind
        prices = board["price_micro"][kind] / MICRO if board else np.zeros(len(load))
        won, paid, profit = map(read_only, (self.won, self.paid, self.profit))
        return BidObservation(
            turn, self._places, read_only(values), won, paid, profit, read_only(prices)
        )

    def orders(self, decision: Any) -> Tables:
        bids = as_numbers(decision, self._worth.values.shape, "bids")
        return {STATION_BIDS.name: self._ladders(bids), BUNDLE_BIDS.name: self._bundles(bids)}

    def _bundles(self, bids: Floats) -> Rows:
        """They name no channels, so that the broker can put them wherever there is room."""
        own, plan, wanted = self._valuation, self._valuation.bundles, self._worth.wanted
        row, sizes = plan.row[wanted.repeat(plan.size)], plan.size[wanted]
        return {
            "bundle": np.flatnonzero(wanted).astype(np.int32),
            "price": plan.total(bids[plan.row, plan.rung])[wanted],
            "stations_count": sizes,
            "stations": own.station[row],
            "channel_types_count": sizes,
            "channel_types": own.kind[row],
            "channels_count": np.zeros_like(sizes),
            "channels": sizes[:0],
        }

    def _ladders(self, bids: Floats) -> Rows:
        """A bundle's channels are bid for singly too, without the premium, in case it loses."""
        own, plan = self._valuation, self._valuation.bundles
        singly = np.pad(bids, ((0, 0), (0, 1)))
        in_bundle = singly[plan.row, plan.rung]
        bare = in_bundle / (1 + plan.premium * self._worth.wanted).repeat(plan.size)
        # Taking the premium off must not make the ladder rise to the bid that follows.
        following = singly[plan.row, np.bincount(plan.row)[plan.row]]
        singly[plan.row, plan.rung] = np.minimum(in_bundle, np.maximum(bare, following))
        singly[np.arange(singly.shape[1]) >= own.channels[:, None]] = 0.0
        counts, prices = without_trailing_zeros(read_only(singly))
        return {
            "station": own.station,
            "channel_type": own.kind,
            "bids_count": counts,
            "bids": prices,
        }

    def serve(self, awards: Tables) -> Tables:
        grants, own = awards[GRANTS.name], self._valuation
        service = own.service(self._offered, self._worth, grants)
        paid_micro = sum_by(own.rows_of(grants), grants["charge_micro"], len(own.station))
        self.won = service["channels_won"].astype(np.int64)
        self.paid, self.profit = paid_micro / MICRO, (service["value_micro"] - paid_micro) / MICRO
        return {STATION_SERVICE.name: service}


def _scatter(random: np.random.Generator, spread: float, count: int) -> Floats:
    """Log-normal factors whose mean is 1."""
    return random.lognormal(-(spread**2) / 2, spread, count)
