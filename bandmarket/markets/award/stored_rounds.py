"""An award's rounds and outcome as its tables have them, for the audit and the report."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.award.notices import Phase
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.common.money import MICRO
from bandmarket.markets.award.clearing import ORDERS_OF, bids_in
from bandmarket.markets.award.rules.check import Round
from bandmarket.markets.award.rules.outcome import Outcome
from bandmarket.plugins import Certificate
from bandmarket.protocols import award as messages
from bandmarket.protocols.common import SOLVES
from bandmarket.protocols.rows import Rows, Tables, split


def phases_in(tables: Tables) -> list[Phase]:
    """Of each round. The tables must start at round 0."""
    return [Phase.BIDDING, *map(Phase, tables[messages.PROGRESS.name]["phase"][:-1])]


def rounds_in(tables: Tables, book: Rulebook) -> Iterator[Round]:
    phases, products = phases_in(tables), len(book.products)
    edges = np.arange(len(phases) + 1)
    by_round = {
        name: split(tables[name], tables[name]["round"].searchsorted(edges))
        for name in (*ORDERS_OF.values(), messages.STANDINGS.name)
    }
    announced = tables[messages.PRICES.name]["price_micro"].reshape(-1, products)
    for number, phase in enumerate(phases):
        kind = ORDERS_OF.get(phase)
        yield Round(
            announced[number - 1] if number else book.start_price,
            bids_in(kind, by_round[kind][number], book) if kind else None,
            messages.by_product(by_round[messages.STANDINGS.name][number], products),
        )


def outcome_in(tables: Tables, book: Rulebook, held: Ints) -> Outcome | None:
    """`held` is that of the last round. There is no outcome if the award has not closed."""
    bills, solves = tables[messages.BILLS.name], tables[SOLVES.name]
    if not len(bills["agent"]):
        return None
    proofs = zip(solves["objective"].tolist(), solves["bound"].tolist(), strict=True)
    return Outcome(
        held,
        bills["charge_micro"] - bills["for_positions_micro"],
        by_bidder_and_lot(tables[messages.LICENCES.name], book, "first", -1),
        bills["for_positions_micro"],
        phases_in(tables).count(Phase.BIDDING),
        bool(tables[messages.PROGRESS.name]["cut_short"][-1]),
        next((Certificate(round(own * MICRO), round(top * MICRO)) for own, top in proofs), None),
        bool(solves["payments_exact"].all()),
    )


def by_bidder_and_lot(licences: Rows, book: Rulebook, column: str, otherwise: int = 0) -> Ints:
    table = np.full((len(book.bidders), len(book.lots)), otherwise, np.int64)
    table[licences["agent"], licences["lot"]] = licences[column]
    return table
