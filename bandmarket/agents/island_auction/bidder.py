"""A network as an agent: it values bands, bids for them, and serves its users with what it wins."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bandmarket.agents.base import Agent, Boards, OwnRows
from bandmarket.agents.island_auction.demand import Demand
from bandmarket.agents.island_auction.forecast import Outlook, expected_values
from bandmarket.agents.strategies.bidding import BidObservation, SeededPlaces
from bandmarket.agents.strategies.observation import Turn, as_numbers
from bandmarket.agents.vectors import use_bands, without_trailing_zeros
from bandmarket.common.arrays import Bools, Floats, Ints, read_only
from bandmarket.common.money import MICRO, to_micro
from bandmarket.protocols.island_auction import AWARDS, BIDS, PRICES, SERVICE, SPECTRUM_USE
from bandmarket.protocols.rows import Rows, Tables


class Bidder(Agent):
    """It bids in every round, and has no spectrum but what it wins."""

    remembered: ClassVar[tuple[str, ...]] = ("won", "money")

    def __init__(self, make_demand: Callable[[], Demand]) -> None:
        self._demand = make_demand()
        self._territory = land = self._demand.territory
        self._own_rows = OwnRows(land.islands)
        self.won, self.money = np.zeros(len(land.places), np.int64), np.zeros((2, len(land.places)))

    def sense(self, turn: Turn, boards: Boards) -> BidObservation | None:
        self._draw(turn.round)
        return self._observation(turn, boards, self._values)

    def _draw(self, round_number: int) -> None:
        self._sensed = self._demand.draw(round_number)
        self._values = read_only(self._sensed.values)
        self._value_lists = without_trailing_zeros(self._values)

    def _observation(self, turn: Turn, boards: Boards, values: Floats) -> BidObservation:
        land = self._territory
        if board := boards.get(PRICES.name):
            prices = land.by_place(board["price_micro"].take(self._own_rows.among(board)) / MICRO)
        else:
            prices = np.zeros(len(values))
        won, money = read_only(self.won), read_only(self.money)
        seeded = SeededPlaces(land.places, land.drawn_among) if land.drawn_among else None
        return BidObservation(
            turn, land.names, values, won, money[0], money[1], read_only(prices), land.share, seeded
        )

    def orders(self, decision: Any) -> Tables:
        if decision is self._values:
            counts, bids = self._value_lists
        else:
            vectors = np.ascontiguousarray(as_numbers(decision, self._values.shape, "bids"))
            counts, bids = without_trailing_zeros(read_only(vectors.view()))
        return {BIDS.name: {"place": self._territory.places, "bids_count": counts, "bids": bids}}

    def serve(self, awards: Tables) -> Tables:
        award, places = awards[AWARDS.name], self._territory.places
        outcome, self.money = np.zeros((3, len(places)), np.int64), np.zeros((2, len(places)))
        use_bands(
            places, self._values, self._sensed.admitted,
            award["place"], award["bands_count"], award["charge_micro"], outcome, self.money,
        )  # fmt: skip
        self.won = outcome[0]
        counts, values = self._value_lists
        return {
            SERVICE.name: {
                "place": places,
                "terminals": self._sensed.terminals,
                "served": outcome[1],
                "value_micro": outcome[2],
                "values_count": counts,
                "values": values,
            }
        }


class Licence(NamedTuple):
    term_rounds: int
    retuning_cost: float


class Licensee(Bidder):
    """It may also hold spectrum of its own, bid for terms of many rounds, and pay to retune."""

    remembered = (*Bidder.remembered, "tuned", "term_profit")

    def __init__(self, make_demand: Callable[[], Demand], licence: Licence) -> None:
        super().__init__(make_demand)
        self._licence, self._is_bidding = licence, False
        self._outlook: Outlook | None = None
        self.tuned: Bools | None = None
        self.term_profit = np.zeros(len(self.won))

    def sense(self, turn: Turn, boards: Boards) -> BidObservation | None:
        self._draw(turn.round)
        term = self._licence.term_rounds
        self._is_bidding = turn.round % term == 0
        if not self._is_bidding:
            return None
        values = self._worth_of_licences(turn)
        turn = _counting_terms(turn, term) if term > 1 else turn
        self.money = np.array([self.money[0], self.term_profit / term])
        self.term_profit = np.zeros(len(self.won))
        return self._observation(turn, boards, read_only(values))

    def _worth_of_licences(self, turn: Turn) -> Floats:
        """A round's worth, as a mean over the time for which it expects to keep the bands."""
        (rounds, cost), values = self._licence, self._values
        if cost and self._outlook is None:
            self._outlook = Outlook(self._demand, turn.clock, cost)
        if self._outlook and self._outlook.rounds > rounds:
            rounds = self._outlook.rounds
            values = (values + (rounds - 1) * self._outlook.mean_after(turn.round)) / rounds
        elif later := range(turn.round + 1, turn.round + rounds):
            expected = expected_values(self._demand, turn.clock, later)
            values = (values + len(later) * expected) / rounds
        if self.tuned is None or not cost:
            return values
        is_new = np.arange(values.shape[1]) >= self.won[:, None]
        return np.maximum(values - is_new * cost / rounds, 0)

    def orders(self, decision: Any) -> Tables:
        return super().orders(decision) if self._is_bidding else {}

    def serve(self, awards: Tables) -> Tables:
        service, sensed = super().serve(awards)[SERVICE.name], self._sensed
        retuned = self._retune(awards[AWARDS.name])
        spent = to_micro(retuned * self._licence.retuning_cost)
        held = 0 * spent if sensed.held_value is None else to_micro(sensed.held_value)
        self.term_profit = self.term_profit + self.money[1] - spent / MICRO
        service["served"] = service["served"] + sensed.held_admitted
        service["value_micro"] = service["value_micro"] + held - spent
        use = {
            "place": service["place"],
            "held_micro": held,
            "retuned": retuned,
            "retuning_micro": spent,
        }
        return {SERVICE.name: service, SPECTRUM_USE.name: use, **self._demand.records(self.won)}

    def _retune(self, award: Rows) -> Ints:
        """The bands that are new to each place. Those of the first term change no hands."""
        tuned = np.zeros(self._values.shape, np.bool_)
        rows = self._territory.places.searchsorted(award["place"])
        tuned[rows.repeat(award["bands_count"]), award["bands"]] = True
        before, self.tuned = tuned if self.tuned is None else self.tuned, tuned
        return (tuned & ~before).sum(axis=1)


def _counting_terms(turn: Turn, term_rounds: int) -> Turn:
    """A strategy is asked once a term, and so takes each term as a round."""
    clock = turn.clock
    terms = replace(
        clock,
        rounds=-(-clock.rounds // term_rounds),
        round_minutes=clock.round_minutes * term_rounds,
        value_minutes=clock.value_minutes or clock.round_minutes,
    )
    return replace(turn, round=turn.round // term_rounds, clock=terms)
