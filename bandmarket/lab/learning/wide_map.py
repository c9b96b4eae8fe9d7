"""Copies of an island auction's map, laid side by side as unconnected parts of one map.

Islands and cells are numbered copy by copy. Each copy keeps the random draws of its own seed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bandmarket.agents.island_auction.demand import Sensed, Territory
from bandmarket.agents.island_auction.networks import TerminalDemand, UnmergedDemand
from bandmarket.common import draws
from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.common.streams import stream_key
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.clearing import AuctionHouse, Lots
from bandmarket.markets.island_auction.market import AuctionMarket

_COMMON = 0
"""The key, or the seed, that a kernel is given in place of each copy's own."""
_STEP_UNDONE = np.uint64(pow(int(draws._STEP), -1, 2**64))
# Without numba, the same function works on whole arrays.
_scramble: Callable[[Any], Any] = getattr(draws._scramble, "py_func", draws._scramble)


def substreams(keys: Array, index: int) -> Array:
    """`draws.substream` for an array of keys."""
    return _scramble(_mixed(keys) ^ np.array([index], np.uint64) * draws._STEP)


def renumbered(keys: Array, indices: Ints, common: int | np.uint64) -> Ints:
    """The numbers that the key `common` has for the streams `indices` of `keys`.

    A kernel takes one key and a number for each place. Numbers run through all 2**64 streams
    whatever the key, so each place can be given the number that opens its own copy's stream.
    """
    own = _mixed(keys) ^ indices.astype(np.uint64) * draws._STEP
    return ((own ^ _mixed(np.array([common], np.uint64))) * _STEP_UNDONE).view(np.int64)


def _mixed(keys: Array) -> Array:
    return _scramble(keys + draws._STEP)


def _keys(seeds: Sequence[int], *labels: int | str) -> Array:
    return np.array([stream_key(seed, *labels) for seed in seeds], np.uint64)


class WideMap:
    def __init__(self, market: AuctionMarket, copies: int) -> None:
        self._market, self._copies = market, copies
        one, lots = market.lots.auction_map, market.lots
        self._islands, self._cells = one.islands, lots.places - one.islands
        # Lots rise by agent and then by place, so an agent's copies come one after another.
        order = np.tile(lots.agent, copies).argsort(kind="stable")
        self._copy_of_lot, lot = np.divmod(order, one.lots)
        agent, place = lots.agent[lot], self._place(self._copy_of_lot, lots.place[lot])
        first_cell = copies * one.first_cell
        of_cells = zip(self._copy_of_lot[first_cell:].tolist(), lot[first_cell:], strict=True)
        cells = [_moved(one.cells[n - one.first_cell], copy * one.islands) for copy, n in of_cells]
        on_islands = copies * one.islands, agent[:first_cell], place[:first_cell]
        wide = rules.AuctionMap(one.bands, one.networks, *on_islands, cells, one.limits)
        wide.lots_in_all = one.lots_in_all  # which sets the largest bid
        self.lots = Lots(wide, agent, lots.region[lot], place, copies * lots.places)

        self._lot_streams = one.layout.lot_streams[lot]
        _, first_island = np.unique(wide.component_of_island, return_index=True)
        self._copy_of_component, island = np.divmod(first_island, one.islands)
        self._component_streams = one.layout.component_streams[one.component_of_island[island]]

    def house(self) -> AuctionHouse:
        terms = replace(self._market.terms, auction_map=self.lots.auction_map)
        return AuctionHouse(terms, self.lots, str(self._market.auction.method), _COMMON)

    def draw_ties(self, seeds: Sequence[int], round_number: int) -> None:
        """Have the house break each copy's ties in this round as that copy's seed would."""
        keys, wide = _keys(seeds, "auction", round_number), self.lots.auction_map
        common = stream_key(_COMMON, "auction", round_number)
        of_lots, of_components = keys[self._copy_of_lot], keys[self._copy_of_component]
        wide.layout = wide.layout._replace(
            lot_streams=renumbered(of_lots, self._lot_streams, common),
            component_streams=renumbered(of_components, self._component_streams, common),
        )

    def demand(self, one: UnmergedDemand, agent: str, seeds: Sequence[int]) -> "WideDemand":
        land, copies = one.territory, self._copies
        copy = np.arange(copies)[:, None]
        wide = Territory(
            self._place(copy, land.places).ravel(),
            land.names * copies,
            (copy * self._islands + land.islands).ravel(),
            np.tile(land.weights, copies),
            land.share,
            None if land.starts is None else (copy * len(land.islands) + land.starts).ravel(),
            None if land.held is None else np.tile(land.held, copies),
        )
        keys = _keys(seeds, "auction", agent, "load")
        return WideDemand(one, keys, self.lots.auction_map.bands, wide)

    def _place(self, copy: Ints, place: Ints) -> Ints:
        cell = self._copies * self._islands + copy * self._cells + place - self._islands
        return np.where(place < self._islands, copy * self._islands + place, cell).astype(np.int32)


def _moved(cell: rules.Cell, by: int) -> rules.Cell:
    served, guard = (tuple(island + by for island in own) for own in (cell.islands, cell.guard))
    return replace(cell, islands=served, guard=guard)


class WideDemand(TerminalDemand):
    """One network's terminals in all copies, drawn by one call of its kernel."""

    def __init__(self, one: UnmergedDemand, keys: Array, bands: int, territory: Territory) -> None:
        super().__init__(bands, territory)
        self._one, self._keys = one, keys

    def _fill(self, round_number: int, stream: int, sensed: Sensed) -> None:
        one = self._one
        (common,) = substreams(np.array([_COMMON], np.uint64), stream)
        places = renumbered(substreams(self._keys, stream)[:, None], one.territory.places, common)
        means: Floats = np.tile(one.means(round_number), len(self._keys))
        one.fill(_COMMON, stream, places.ravel(), means, sensed)
