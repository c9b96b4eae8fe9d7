"""What PNOs and SNOs have in common: cells, load, and the record of a round."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bandmarket.agents.base import Agent, Boards, OwnRows
from bandmarket.agents.strategies.observation import DecisionError, as_numbers
from bandmarket.common.arrays import Array, Floats, Ints, read_only
from bandmarket.common.money import MICRO
from bandmarket.protocols.leasing import LEASE_PRICES, LOADS
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.scenario.world import Levels


@dataclass(frozen=True)
class Cells:
    """Where an operator works, and what it has there."""

    islands: Ints
    """Rising."""
    names: tuple[str, ...]
    weights: Floats
    band_types: tuple[str, ...]
    peak_load: Floats
    """By band type, as is `channels`."""
    channels: Ints
    won: Ints | None = None
    """By island and band type: the further channels that it won in an award."""

    @property
    def held(self) -> Ints:
        """By island and band type."""
        own = self.channels[None].repeat(len(self.islands), axis=0)
        return own if self.won is None else own + self.won

    @cached_property
    def places(self) -> Ints:
        """The market's number for each island (row) and band type (column)."""
        types = len(self.band_types)
        return self.islands[:, None] * np.int64(types) + np.arange(types)

    @cached_property
    def columns(self) -> Rows:
        island, band_type = np.divmod(self.places.ravel(), len(self.band_types))
        return {"island": island.astype(np.int32), "band_type": band_type.astype(np.int16)}


class LeasingAgent(Agent):
    """Arrays have a row per island and a column per band type."""

    _load: Floats
    _expected_load: Floats

    def __init__(self, key: int, cells: Cells, levels: Levels) -> None:
        self._key, self._cells, self._levels = key, cells, levels
        self._shape, self._own_rows = cells.places.shape, OwnRows(cells.islands)
        self._channels = read_only(cells.held)
        self._zeros = read_only(np.zeros(self._shape))
        self.traded, self.money = np.zeros(self._shape, np.int64), self._zeros

    def _in_every_cell(self, by_band_type: Array) -> Array:
        return read_only(by_band_type[None].repeat(self._shape[0], axis=0))

    def _level(self, round_number: int) -> Floats:
        return self._cells.weights * self._levels.at(round_number, self._cells.islands)

    def _public_price(self, boards: Boards, column: str) -> Floats:
        if (board := boards.get(LEASE_PRICES.name)) is None:
            return self._zeros
        by_island = board[column].reshape(-1, self._shape[1])
        return read_only(by_island.take(self._own_rows.among(board), axis=0) / MICRO)

    def _numbers(self, answer: Any, usual: Array, what: str) -> Array:
        """A part of a strategy's answer, or `usual` if it left that part out."""
        return usual if answer is None or answer is usual else as_numbers(answer, self._shape, what)

    def _counts(self, answer: Any, usual: Ints, what: str) -> Array:
        counts = self._numbers(answer, usual, what)
        if counts is not usual and not ((abs(counts) < 2**31) & (counts == counts.round())).all():
            raise DecisionError(f"{what} must be whole numbers, below {2**31:,}")
        return counts

    def _rows(self, **columns: Array) -> Rows:
        return self._cells.columns | {name: array.ravel() for name, array in columns.items()}

    def _record(self, leased: Ints, worth: Floats) -> Tables:
        rows = self._rows(
            load=self._load,
            expected_load=self._expected_load,
            channels=self._channels,
            leased=leased,
            leased_worth=worth,
        )
        return {LOADS.name: rows}
