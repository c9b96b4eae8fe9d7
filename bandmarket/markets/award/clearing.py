"""The auctioneer: between rows of bids and the format that the settings choose."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bandmarket.common.arrays import Bools
from bandmarket.common.award.notices import Bids, Demands, Packages, Phase, Positions
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.common.money import MICRO
from bandmarket.common.streams import stream_key
from bandmarket.markets.award.rules import screening
from bandmarket.plugins import Certificate, Clearing, ClearingHouse, Payments, to_micro
from bandmarket.protocols import award as messages
from bandmarket.protocols.award import as_lists, by_product
from bandmarket.protocols.rows import Rows, Tables, take

ORDERS_OF = {
    Phase.BIDDING: messages.ROUND_BIDS.name,
    Phase.SUPPLEMENTARY: messages.PACKAGE_BIDS.name,
    Phase.ASSIGNMENT: messages.POSITION_BIDS.name,
}


def bids_in(kind: str, rows: Rows, book: Rulebook) -> Bids:
    """A bidder's number is its agent's, since the award has its stage of the run to itself."""
    bidder = rows["agent"].astype(np.int64)
    if kind == messages.POSITION_BIDS.name:
        lot, first = rows["lot"].astype(np.int64), rows["first"].astype(np.int64)
        return Positions(bidder, lot, first, to_micro(rows["price"]))
    quantities = by_product(rows, len(book.products))
    if kind == messages.ROUND_BIDS.name:
        return Demands(bidder, quantities)
    return Packages(bidder, quantities, to_micro(rows["price"]))


class AwardHouse(ClearingHouse):
    """It is given the published rules, and nothing of any bidder's values."""

    def __init__(self, book: Rulebook, seed: int) -> None:
        # The formats load numba, which the bidders' hosts can do without.
        from bandmarket.markets.award.rules.formats import open_auction

        self._book, self._auction = book, open_auction(book, stream_key(seed, "award"))
        self._everyone = np.arange(len(book.bidders), dtype=np.int32)

    def save(self) -> dict[str, Any]:
        return self._auction.save()

    def restore(self, state: dict[str, Any]) -> None:
        self._auction.restore(state)

    def objections(self, kind: str, rows: Rows) -> Iterator[tuple[Bools, str]]:
        is_whole = np.ones(len(rows["agent"]), np.bool_)
        if "products" in rows:
            is_whole = rows["products_count"] == rows["lots_count"]
            yield ~is_whole, "products and lots must be lists of one length"
        found = self._auction.objections(bids_in(kind, take(rows, is_whole), self._book))
        yield from screening.then([], is_whole, found)

    def clear(self, round_number: int, orders: Tables, spread: Any) -> Clearing:
        auction = self._auction
        kind = ORDERS_OF.get(auction.phase)
        auction.play(bids_in(kind, orders[kind], self._book) if kind else None)
        awards = {layout.name: layout.empty() for layout in messages.AWARD.awards}
        awards |= self._standings()
        if auction.phase != Phase.OVER:
            return Clearing(awards, boards=self._announcement())
        outcome = auction.outcome()
        won, proof = self._book.by_category(outcome.won), outcome.certificate
        winner, lot = won.nonzero()
        awards[messages.LICENCES.name] = {
            "agent": winner.astype(np.int32),
            "lot": lot.astype(np.int32),
            "count": won[winner, lot].astype(np.int32),
            "first": outcome.first_lot[winner, lot].astype(np.int32),
        }
        awards[messages.BILLS.name] = {
            "agent": self._everyone,
            "charge_micro": outcome.payments,
            "for_positions_micro": outcome.assignment_payments,
        }
        return Clearing(
            awards,
            Payments(self._everyone, outcome.payments),
            self._announcement(),
            proof and Certificate(proof.objective / MICRO, proof.bound / MICRO),
            outcome.payments_exact,
            closes=True,
        )

    def _standings(self) -> Tables:
        told = [self._auction.standing(bidder) for bidder in self._everyone.tolist()]
        held, prices, eligibility, owed, options = map(np.array, zip(*told, strict=True))
        lists = as_lists(held, prices=prices / MICRO)
        points = {"eligibility": eligibility, "owed_micro": owed}
        tables = {messages.STANDINGS.name: {"agent": self._everyone, **lists, **points}}
        if self._auction.phase == Phase.ASSIGNMENT:
            columns = (own.astype(np.int32) for own in options.nonzero())
            rows = dict(zip(("agent", "lot", "first"), columns, strict=True))
            tables[messages.POSITION_OPTIONS.name] = rows
        return tables

    def _announcement(self) -> Tables:
        news = self._auction.announcement()
        return {
            messages.PRICES.name: {
                "product": np.arange(len(news.prices), dtype=np.int32),
                "price_micro": news.prices,
                "excess_demand": news.excess_demand,
            },
            messages.PROGRESS.name: {
                "phase": np.array([news.phase], np.int32),
                "cut_short": np.array([self._auction.cut_short]),
            },
        }
