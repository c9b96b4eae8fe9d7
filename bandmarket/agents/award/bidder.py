"""A bidder in an award as an agent: it reads the broker's messages, and sends its bids."""

from typing import Any

import numpy as np

from bandmarket.agents.award.mind import Mind
from bandmarket.agents.award.observation import AwardObservation
from bandmarket.agents.award.planner import Planner
from bandmarket.agents.award.valuation import value_of_positions
from bandmarket.agents.base import Agent, Boards
from bandmarket.agents.strategies.observation import Turn
from bandmarket.common.arrays import Bools
from bandmarket.common.award.notices import Announcement, Demands, Packages, Phase, Standing
from bandmarket.common.errors import warn
from bandmarket.common.money import MICRO, to_micro
from bandmarket.protocols import award as messages
from bandmarket.protocols.award import as_lists, by_product
from bandmarket.protocols.rows import Rows, Tables


class LicenceBidder(Agent):
    def __init__(self, planner: Planner) -> None:
        self._planner, self._mind, self._book = planner, Mind(planner), planner.book
        self._standing, self._has_decision = planner.standing, False

    def save(self) -> dict[str, Any]:
        return {"planner": self._planner.save(), "standing": tuple(self._standing)}

    def restore(self, state: dict[str, Any]) -> None:
        self._planner.restore(state["planner"])
        self._standing = Standing(*state["standing"])

    def sense(self, turn: Turn, boards: Boards) -> AwardObservation | None:
        news, standing = self._planner.news, self._standing
        if prices := boards.get(messages.PRICES.name):
            phase = Phase(boards[messages.PROGRESS.name]["phase"][0])
            news = Announcement(phase, prices["price_micro"], prices["excess_demand"])
        self._has_decision = {
            Phase.BIDDING: standing.eligibility > 0 or turn.round == 0,
            Phase.SUPPLEMENTARY: True,
            Phase.ASSIGNMENT: standing.options is not None,
        }.get(news.phase, False)
        if self._has_decision:
            return self._mind.observe(turn, news, standing)
        self._planner.hear(turn.round, news, standing)
        return None

    def orders(self, decision: Any) -> Tables:
        bids = self._mind.bids(decision) if self._has_decision else None
        if bids is None:
            return {}
        if isinstance(bids, Demands):
            return {messages.ROUND_BIDS.name: as_lists(bids.quantities)}
        price = bids.price / MICRO
        if isinstance(bids, Packages):
            return {messages.PACKAGE_BIDS.name: as_lists(bids.quantities) | {"price": price}}
        places = {"lot": bids.category.astype(np.int32), "first": bids.first_lot.astype(np.int32)}
        return {messages.POSITION_BIDS.name: places | {"price": price}}

    def serve(self, awards: Tables) -> Tables:
        told, products = awards[messages.STANDINGS.name], len(self._book.products)
        if len(told["eligibility"]):
            self._standing = Standing(
                by_product(told, products)[0],
                to_micro(by_product(told, products, "prices")[0]),
                int(told["eligibility"][0]),
                int(told["owed_micro"][0]),
                self._options(awards[messages.POSITION_OPTIONS.name]),
            )
        if not len(awards[messages.BILLS.name]["charge_micro"]):
            return {}
        warn(*self._planner.cautions())
        return {
            messages.VALUES.name: self._true_values(),
            messages.WINNINGS.name: self._winnings(awards[messages.LICENCES.name]),
        }

    def _options(self, offered: Rows) -> Bools | None:
        if not len(offered["lot"]):
            return None
        options = np.zeros(self._planner.position_values.shape, np.bool_)
        options[offered["lot"], offered["first"]] = True
        return options

    def _true_values(self) -> Rows:
        alone = self._planner.values_alone()[: len(self._book.lots)] / MICRO
        wanted = np.flatnonzero(alone.any(axis=1))
        counts = self._book.lots[wanted].astype(np.int32)
        values = alone[wanted][np.arange(alone.shape[1]) < counts[:, None]]
        return {"lot": wanted.astype(np.int32), "values_count": counts, "values": values}

    def _winnings(self, licences: Rows) -> Rows:
        won, first = np.zeros((2, len(self._book.lots)), np.int64)
        won[licences["lot"]], first[licences["lot"]] = licences["count"], licences["first"]
        placed = value_of_positions(self._planner.position_values, won, first)
        value = int(self._planner.values.of(won)) + placed
        return {"value_micro": np.array([value]), "of_positions_micro": np.array([placed])}
