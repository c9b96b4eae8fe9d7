"""The bidder of the station auction: from each station's load to its bids."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.agents.base import Agent, Boards
from bandmarket.agents.station_auction.settings import ChannelType, StationOperator
from bandmarket.agents.station_auction.sites import StationMap
from bandmarket.agents.strategies.bidding import BidObservation
from bandmarket.agents.strategies.observation import Turn, as_numbers
from bandmarket.agents.vectors import without_trailing_zeros
from bandmarket.common.arrays import Floats, Ints, read_only, sum_by
from bandmarket.common.money import MICRO, largest_amount, to_micro
from bandmarket.common.streams import generator
from bandmarket.protocols.rows import Rows, Tables, offsets, place_in_list, row_of_entry
from bandmarket.protocols.station_auction import (
    BUNDLE_BIDS,
    CHANNEL_PRICES,
    GRANTS,
    NO_BUNDLE,
    STATION_BIDS,
    STATION_SERVICE,
)
from bandmarket.radio.erlang import LARGEST_LOAD, erlang_b
from bandmarket.radio.interference import z_order
from bandmarket.scenario.world import Levels


@dataclass(frozen=True)
class _Bundles:
    """The bundles that an operator may bid for. Each stands for the first rungs of some rows.

    The items of one bundle ask for consecutive channels.
    """

    size: Ints
    premium: Floats
    choices: Ints
    """How many channels each can begin at."""
    row: Ints
    rung: Ints
    """By item."""


class Operator(Agent):
    """It has a row for each station and each type of channel that it runs."""

    remembered = ("won", "paid", "profit", "kept")

    def __init__(
        self,
        name: str,
        spec: StationOperator,
        kinds: dict[str, ChannelType],
        channel_counts: dict[str, int],
        sites: StationMap,
        levels: Levels,
        key: int,
    ) -> None:
        self._spec, self._levels, self._key = spec, levels, key
        own = sites.of_agent[name]
        loads = spec.load_erlangs or {kind: each.capacity / 2 for kind, each in kinds.items()}
        runs = [number for number, kind in enumerate(kinds) if kind in loads]
        self._station = np.arange(own.start, own.stop, dtype=np.int32).repeat(len(runs))
        self._kind = np.tile(np.array(runs, np.int32), own.stop - own.start)
        self._kinds = len(kinds)
        self._places = [f"{s} {kind}" for s in sites.names[own] for kind in kinds if kind in loads]
        self._islands = sites.island[self._station]
        self._circuits = np.array([kind.capacity for kind in kinds.values()])[self._kind]
        self._channels = np.array(list(channel_counts.values()))[self._kind]

        size = _scatter(generator(key, "stations"), spec.station_spread, own.stop - own.start)
        peak = np.array([loads.get(kind, 0.0) for kind in kinds])[self._kind]
        self._peak = peak * (sites.weights[own] * size).repeat(len(runs))
        self._bundles = self._plan_bundles(list(kinds), sites.positions_km[own])

        self.won = np.zeros(len(self._station), np.int64)
        self.paid, self.profit = np.zeros((2, len(self._station)))
        self.kept = np.full(len(self._bundles.size), -1)
        """Where each bundle began if it won last round, else -1."""

    def _plan_bundles(self, kinds: list[str], positions: Floats) -> _Bundles:
        planned: list[tuple[Ints, Ints, float]] = []
        if wide := self._spec.super_channels:
            rows = np.flatnonzero(self._kind == kinds.index(wide.channel_type))
            planned += [
                (np.full(wide.channels, row), np.arange(wide.channels), wide.premium)
                for row in rows
            ]
        if spread := self._spec.packages:
            rows = np.flatnonzero(self._kind == kinds.index(spread.channel_type))
            whole = len(rows) - len(rows) % spread.stations
            groups = rows[z_order(positions)][:whole].reshape(-1, spread.stations)
            planned += [(group, np.zeros_like(group), spread.premium) for group in groups]
        size = np.array([len(rows) for rows, _, _ in planned], np.int32)
        row = np.concatenate([size[:0], *(rows for rows, _, _ in planned)])
        rung = np.concatenate([size[:0], *(rungs for _, rungs, _ in planned)])
        choices = self._channels[row[offsets(size)[:-1]]] - size + 1
        return _Bundles(size, np.array([premium for *_, premium in planned]), choices, row, rung)

    def sense(self, turn: Turn, boards: Boards) -> BidObservation:
        random = generator(self._key, turn.round)
        load = self._peak * self._levels.at(turn.round, self._islands)
        load *= _scatter(random, self._spec.round_spread, len(load))
        self._offered = np.minimum(load, LARGEST_LOAD)
        values = self._value_channels()

        plan = self._bundles
        bundle = row_of_entry(plan.size)
        self._wanted = sum_by(bundle, plan.rung >= self._needed[plan.row], len(plan.size)) == 0
        self._extra = values[plan.row, plan.rung] * (plan.premium * self._wanted)[bundle]
        values[plan.row, plan.rung] += self._extra
        # Retuning costs, so a bundle that won asks for the same channels. One that lost moves.
        self._first = np.where(self.kept >= 0, self.kept, random.integers(plan.choices))

        board = boards.get(CHANNEL_PRICES.name)
        prices = board["price_micro"][self._kind] / MICRO if board else np.zeros(len(load))
        won, paid, profit = map(read_only, (self.won, self.paid, self.profit))
        self._shape = values.shape
        return BidObservation(
            turn, self._places, read_only(values), won, paid, profit, read_only(prices)
        )

    def _value_channels(self) -> Floats:
        """The value of the traffic that each further channel carries, up to the target."""
        spec, counts = self._spec, np.arange(self._spec.most_channels + 1)
        blocking = erlang_b(self._offered[:, None], self._circuits[:, None] * counts)
        self._carried = self._offered[:, None] * (1 - blocking)
        short = (blocking[:, :-1] > spec.target_blocking).sum(axis=1)
        self._needed = np.minimum(short, self._channels).astype(np.int32)
        # Carried load is concave in the channels; rounding must not make a value rise.
        gains = np.minimum.accumulate(np.diff(self._carried), axis=1)
        return spec.value_per_erlang * gains * (counts[:-1] < self._needed[:, None])

    def orders(self, decision: Any) -> Tables:
        bids, plan = as_numbers(decision, self._shape, "bids"), self._bundles
        items = self._wanted.repeat(plan.size)
        row, rung, bundle = plan.row[items], plan.rung[items], row_of_entry(plan.size)[items]
        sizes = plan.size[self._wanted]
        bundles = {
            "bundle": np.flatnonzero(self._wanted).astype(np.int32),
            "price": sum_by(bundle, bids[row, rung], len(plan.size))[self._wanted],
            "stations_count": sizes,
            "stations": self._station[row],
            "channel_types_count": sizes,
            "channel_types": self._kind[row],
            "channels_count": sizes,
            "channels": (self._first[bundle] + place_in_list(sizes)).astype(np.int32),
        }
        # What a bundle bids for is not bid for again singly, or a channel would count twice.
        rungs = np.arange(bids.shape[1]) + np.bincount(row, minlength=len(bids))[:, None]
        rest = np.take_along_axis(bids, np.minimum(rungs, bids.shape[1] - 1), axis=1)
        rest[(rungs >= bids.shape[1]) | (rungs >= self._channels[:, None])] = 0.0
        counts, prices = without_trailing_zeros(read_only(rest))
        ladders = {"bids_count": counts, "bids": prices}
        return {STATION_BIDS.name: self._rows() | ladders, BUNDLE_BIDS.name: bundles}

    def serve(self, awards: Tables) -> Tables:
        grants, rows, plan = awards[GRANTS.name], len(self._station), self._bundles
        row = np.searchsorted(self._row_keys(self._rows()), self._row_keys(grants))
        self.won = sum_by(row, grants["channels_count"], rows)
        bundles = np.zeros(len(plan.size), bool)
        bundles[grants["bundle"][grants["bundle"] != NO_BUNDLE]] = True
        self.kept = np.where(bundles, self._first, -1)

        carried = self._carried[np.arange(rows), self.won]
        premium = sum_by(plan.row, self._extra * bundles.repeat(plan.size), rows)
        value = self._spec.value_per_erlang * carried + premium
        value_micro = to_micro(np.minimum(value, largest_amount(rows)))
        paid_micro = sum_by(row, grants["charge_micro"], rows)
        self.paid, self.profit = paid_micro / MICRO, (value_micro - paid_micro) / MICRO
        service = {
            "offered_erlangs": self._offered,
            "channels_needed": self._needed,
            "channels_won": self.won.astype(np.int32),
            "carried_erlangs": carried,
            "value_micro": value_micro,
        }
        return {STATION_SERVICE.name: self._rows() | service}

    def _rows(self) -> Rows:
        return {"station": self._station, "channel_type": self._kind}

    def _row_keys(self, rows: Rows) -> Ints:
        return rows["station"] * np.int64(self._kinds) + rows["channel_type"]


def _scatter(random: np.random.Generator, spread: float, count: int) -> Floats:
    """Log-normal factors whose mean is 1."""
    return random.lognormal(-(spread**2) / 2, spread, count)
