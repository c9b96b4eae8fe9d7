"""A primary operator: it senses its own load, and posts what it can spare."""

import math
from typing import Any

import numpy as np

from bandmarket.agents.base import Boards
from bandmarket.agents.leasing.calls import add_up_trades, sense_pno
from bandmarket.agents.leasing.operators import Cells, LeasingAgent
from bandmarket.agents.leasing.pricing import Offer, PriceObservation
from bandmarket.agents.leasing.settings import Pno
from bandmarket.agents.strategies.observation import DecisionError, Turn, as_numbers
from bandmarket.common.arrays import read_only, sum_by
from bandmarket.protocols.leasing import LEASE_SALES, OFFERS
from bandmarket.protocols.merit_award import HOLDINGS
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.scenario.world import Levels

_NO_QUALITIES = read_only(np.zeros(0, np.int32))


class PnoAgent(LeasingAgent):
    remembered = ("traded", "money", "offered", "price")

    def __init__(self, spec: Pno, number: int, key: int, cells: Cells, levels: Levels) -> None:
        super().__init__(key, cells, levels)
        self._spec, self._number = spec, number
        self._model = (spec.burstiness, spec.target_blocking, spec.shadowing_db * math.log(10) / 10)
        self._quality = np.full(self._shape, spec.quality)
        self._nothing = self.offered = np.zeros(self._shape, np.int64)
        self.price = self._zeros

    def sense(self, turn: Turn, boards: Boards) -> PriceObservation:
        cells = self._cells
        if self._spec.holdings == "merit" and HOLDINGS.name in boards:
            self._take_award(boards[HOLDINGS.name])
        self._load, self._expected_load, gain, self._spare = sense_pno(
            self._key, turn.round, cells.places, self._level(turn.round), cells.peak_load,
            self._channels, *self._model,
        )  # fmt: skip
        seen = PriceObservation(
            turn,
            cells.names,
            cells.band_types,
            load=read_only(self._expected_load),
            channels=self._channels,
            spare=read_only(self._spare),
            gain=read_only(gain),
            last_price=read_only(self.price),
            last_offered=read_only(self.offered),
            last_sold=read_only(self.traded),
            last_income=read_only(self.money),
            prices=self._public_price(boards, "price_micro"),
            lowest_prices=self._public_price(boards, "lowest_micro"),
        )
        self.offered, self.price = self._nothing, self._zeros  # should it sit this round out
        return seen

    def _take_award(self, holdings: Rows) -> None:
        own = holdings["licensee"] == self._number
        held = sum_by(holdings["band_type"][own], holdings["channels"][own], self._shape[1])
        self._channels = self._in_every_cell(held)

    def orders(self, decision: Any) -> Tables:
        offer = decision if isinstance(decision, Offer) else Offer(decision)
        price = as_numbers(offer.price, self._shape, "prices")
        available = self._counts(offer.available, self._spare, "channels available")
        if available is not self._spare and (available > self._channels).any():
            raise DecisionError("it cannot offer more channels than it holds")
        quality = self._numbers(offer.quality, self._quality, "quality")
        if quality is not self._quality and (quality > self._quality).any():
            raise DecisionError(f"it cannot offer a quality above its own, {self._spec.quality:g}")
        # Copies, since the arrays may be the strategy's own, and are shown read-only next round.
        self.offered, self.price = available.astype(np.int64), price.copy()
        return {OFFERS.name: self._rows(available=self.offered, price=self.price, quality=quality)}

    def serve(self, awards: Tables) -> Tables:
        sales = awards[LEASE_SALES.name]
        self.traded, self.money, worth = add_up_trades(
            self._cells.islands, self._shape[1], sales["island"], sales["band_type"],
            sales["channels"], sales["income_micro"], _NO_QUALITIES,
        )  # fmt: skip
        return self._record(-self.traded, worth)
