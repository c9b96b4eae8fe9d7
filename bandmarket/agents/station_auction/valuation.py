"""What channels are worth to one operator, at any load."""

from typing import NamedTuple

import numpy as np

from bandmarket.agents.station_auction.settings import ChannelType, StationOperator
from bandmarket.agents.station_auction.sites import StationMap
from bandmarket.common.arrays import Array, Bools, Floats, Ints, sum_by
from bandmarket.common.money import largest_amount, to_micro
from bandmarket.protocols.rows import Rows, offsets, row_of_entry
from bandmarket.radio.erlang import erlang_b
from bandmarket.radio.interference import z_order


class Bundles(NamedTuple):
    """The bundles that an operator may bid for. Each stands for the first rungs of some rows."""

    size: Ints
    premium: Floats
    row: Ints
    rung: Ints
    """By item."""

    def total(self, by_item: Array) -> Array:
        """Sums over the last axis, by bundle."""
        return np.add.reduceat(by_item, offsets(self.size)[:-1], axis=-1)


class Worth(NamedTuple):
    """For one round, or with a first axis of rounds."""

    carried: Floats
    """By row, the erlangs that 0, 1, 2, ... channels carry."""
    needed: Ints
    """By row, the channels that meet the target."""
    values: Floats
    """By row, of a first channel, a second, ... up to those needed."""
    wanted: Bools
    """By bundle, whether all of its channels are needed."""
    extra: Floats
    """By item, the premium if its bundle is won."""


class Valuation:
    """It has a row for each station and each type of channel that the operator runs."""

    def __init__(
        self,
        name: str,
        spec: StationOperator,
        kinds: dict[str, ChannelType],
        channel_counts: dict[str, int],
        sites: StationMap,
    ) -> None:
        self._spec, self._kinds, self.most_channels = spec, len(kinds), spec.most_channels
        own = sites.of_agent[name]
        loads = spec.load_erlangs or {kind: each.capacity / 2 for kind, each in kinds.items()}
        runs = [number for number, kind in enumerate(kinds) if kind in loads]
        self.station = np.arange(own.start, own.stop, dtype=np.int32).repeat(len(runs))
        self.kind = np.tile(np.array(runs, np.int32), own.stop - own.start)
        self.nominal_load = np.array([loads.get(kind, 0.0) for kind in kinds])[self.kind]
        self.channels = np.array(list(channel_counts.values()))[self.kind]
        """By row, how many the band has."""
        self._circuits = np.array([kind.capacity for kind in kinds.values()])[self.kind]
        self.bundles = self._plan_bundles(list(kinds), sites.positions_km[own])

    def _plan_bundles(self, kinds: list[str], positions: Floats) -> Bundles:
        planned: list[tuple[Ints, Ints, float]] = []
        if wide := self._spec.super_channels:
            rows = np.flatnonzero(self.kind == kinds.index(wide.channel_type))
            planned += [
                (np.full(wide.channels, row), np.arange(wide.channels), wide.premium)
                for row in rows
            ]
        if spread := self._spec.packages:
            rows = np.flatnonzero(self.kind == kinds.index(spread.channel_type))
            whole = len(rows) - len(rows) % spread.stations
            groups = rows[z_order(positions)][:whole].reshape(-1, spread.stations)
            planned += [(group, np.zeros_like(group), spread.premium) for group in groups]
        size = np.array([len(rows) for rows, _, _ in planned], np.int32)
        row = np.concatenate([size[:0], *(rows for rows, _, _ in planned)])
        rung = np.concatenate([size[:0], *(rungs for _, rungs, _ in planned)])
        return Bundles(size, np.array([premium for *_, premium in planned]), row, rung)

    def rows_of(self, rows: Rows) -> Ints:
        """The row for each `station` and `channel_type`, if the operator runs it."""
        keys = rows["station"] * np.int64(self._kinds) + rows["channel_type"]
        return np.searchsorted((self.station * np.int64(self._kinds) + self.kind)[:-1], keys)

    def at(self, offered: Floats) -> Worth:
        """A further channel is worth the traffic that it carries."""
        spec, plan, counts = self._spec, self.bundles, np.arange(self.most_channels + 1)
        blocking = erlang_b(offered[..., None], self._circuits[:, None] * counts)
        carried = offered[..., None] * (1 - blocking)
        short = (blocking[..., :-1] > spec.target_blocking).sum(axis=-1)
        needed = np.minimum(short, self.channels).astype(np.int32)
        # Carried load is concave in the channels; rounding must not make a value rise.
        gains = np.minimum.accumulate(np.diff(carried), axis=-1)
        values = spec.value_per_erlang * gains * (counts[:-1] < needed[..., None])
        wanted = plan.total(1.0 * (plan.rung >= needed[..., plan.row])) == 0
        premium = (plan.premium * wanted).repeat(plan.size, axis=-1)
        return Worth(carried, needed, values, wanted, values[..., plan.row, plan.rung] * premium)

    def value_micro(self, carried: Floats | float, premium: Floats | float = 0.0) -> Ints:
        value = self._spec.value_per_erlang * carried + premium
        return to_micro(np.minimum(value, largest_amount(len(self.station))))

    def service(self, offered: Floats, worth: Worth, grants: Rows) -> Rows:
        """What one round's grants are good for."""
        rows, plan = len(self.station), self.bundles
        won = sum_by(self.rows_of(grants), grants["channels_count"], rows)
        in_bundle = np.isin(row_of_entry(plan.size), grants["bundle"])
        carried = worth.carried[np.arange(rows), won]
        premium = sum_by(plan.row, worth.extra * in_bundle, rows)
        return {
            "station": self.station,
            "channel_type": self.kind,
            "offered_erlangs": offered,
            "channels_needed": worth.needed,
            "channels_won": won.astype(np.int32),
            "carried_erlangs": carried,
            "value_micro": self.value_micro(carried, premium),
        }
