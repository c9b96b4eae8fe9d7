"""The island auction's clearing house: from rows of bids to the mechanism, and back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.broker.house import Clearing, ClearingHouse, Objection, Payments
from bandmarket.broker.screening import rising, rows_with
from bandmarket.common.arrays import Array, Bools, Ints
from bandmarket.common.money import MICRO, largest_amount, to_micro
from bandmarket.common.own_rule import OwnRule
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread, in_process
from bandmarket.common.streams import stream_key
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.own_rule import outcome_of
from bandmarket.markets.island_auction.rules.payments.shares import island_prices
from bandmarket.markets.island_auction.sale import Sale, Terms
from bandmarket.protocols.island_auction import AWARDS, BIDS, PRICES
from bandmarket.protocols.rows import Rows, Tables, take

_VCG_INSTEAD = "where DVB cells interfere, the paper's rule does not apply, and VCG is charged"
_OWN_WINNERS = "the gap includes any bid value that the user's rule gave up in choosing winners"


@dataclass(frozen=True)
class Lots:
    """Every (agent, place) that may be bid for, in the order of the auction's map."""

    auction_map: rules.AuctionMap
    agent: Ints
    region: Ints
    place: Ints
    places: int
    held_already: Array | None = None
    """The bands that each has beside those on sale, if any has some."""

    def part(self, inside: Bools) -> "Lots":
        auction_map = self.auction_map.part(inside)
        own = auction_map.lot_numbers
        held = None if self.held_already is None else self.held_already[own]
        columns = self.agent[own], self.region[own], self.place[own]
        return Lots(auction_map, *columns, self.places, held)

    def are_all(self, rows: Rows) -> bool:
        """The usual case: everyone bid everywhere, in order."""
        same_places = rows["place"].tobytes() == self.place.tobytes()
        return same_places and rows["agent"].tobytes() == self.agent.tobytes()

    def find(self, rows: Rows) -> Ints:
        """The lot of each row, or -1. Lots rise by agent and then by place."""
        if self.are_all(rows):
            return np.arange(len(self.place))
        keys = self.agent * np.int64(self.places) + self.place
        wanted = rows["agent"] * np.int64(self.places) + rows["place"]
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, -1)

    def bids(self, rows: Rows, column: str = "bids") -> rules.Bids:
        counts = rows[f"{column}_count"].copy()
        if not self.are_all(rows):
            lots, given, counts = self.find(rows), counts, np.zeros(len(self.place), np.int32)
            counts[lots] = given
            rows = take(rows, np.argsort(lots))
        return rules.Bids(counts, to_micro(rows[column]))


class AuctionHouse(ClearingHouse):
    def __init__(self, terms: Terms, lots: Lots, method: str | OwnRule, seed: int) -> None:
        self._terms, self._lots, self._method, self._seed = terms, lots, method, seed
        self._bands = bands = lots.auction_map.bands
        self._largest_bid = largest_amount(lots.auction_map.lots_in_all * bands)
        self._islands = lots.auction_map.island_numbers.astype(np.int32)
        self._band_numbers = np.tile(np.arange(bands, dtype=np.int16), len(lots.place))
        self.held: Bools | None = None
        self.rents: Ints | None = None

    def save(self) -> dict[str, Any]:
        return {"held": self.held} | ({"rents": self.rents} if self._terms.term_rounds > 1 else {})

    def objections(self, kind: str, rows: Rows) -> Iterator[Objection]:
        lots, bands = self._lots.find(rows), self._bands
        elsewhere = (lots < 0) | (self._lots.region[lots] != rows["region"])
        yield elsewhere, "the sender has no cell there"
        yield rows["bids_count"] > bands, f"there are more bids than the {bands} bands"
        yield from rising(rows, "bids")
        if np.count_nonzero(too_large := rows["bids"] > self._largest_bid):
            yield rows_with(too_large, rows, "bids"), f"bids must be at most {self._largest_bid:g}"

    def outcome(
        self, bids: rules.Bids, round_number: int, spread: Spread = in_process
    ) -> rules.Outcome:
        key = stream_key(self._seed, "auction", round_number)
        sale = Sale(self._terms, round_number, key, self.held, spread)
        return outcome_of(sale, bids, self._method)

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        if round_number % self._terms.term_rounds:
            assert self.held is not None
            assert self.rents is not None
            won = self.held.sum(axis=1)
            prices = island_prices(self._lots.auction_map.layout, won, self.rents)
            return Clearing(*self._licences(self.held, won, self.rents, prices))
        outcome = self.outcome(self._lots.bids(orders[BIDS.name]), round_number, spread)
        self.held, self.rents, proof = outcome.held, outcome.charges, outcome.certificate
        return Clearing(
            *self._licences(outcome.held, outcome.won, outcome.charges, outcome.island_prices),
            Certificate(proof.objective / MICRO, proof.bound / MICRO),
            outcome.payments_exact,
            self._note(outcome),
        )

    def _licences(
        self, held: Bools, won: Ints, charges: Ints, prices: Ints
    ) -> tuple[Tables, Payments, Tables]:
        lots, winners = self._lots, won.nonzero()[0]
        awards = {
            "agent": lots.agent[winners],
            "region": lots.region[winners],
            "place": lots.place[winners],
            "bands_count": won[winners].astype(np.int32),
            "bands": self._band_numbers.compress(held.ravel()),
            "charge_micro": charges[winners],
        }
        return (
            {AWARDS.name: awards},
            Payments(awards["agent"], awards["charge_micro"]),
            {PRICES.name: {"island": self._islands, "price_micro": prices}},
        )

    def _note(self, outcome: rules.Outcome) -> str:
        if isinstance(self._method, OwnRule) and outcome.certificate.gap:
            return _OWN_WINNERS
        return _VCG_INSTEAD if outcome.vcg_fallback else ""
