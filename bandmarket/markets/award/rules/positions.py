"""The assignment round, which is a separate sealed auction for each category."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.notices import Positions
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.common.streams import stream_key
from bandmarket.markets.award.rules import assignment, screening
from bandmarket.markets.award.rules.screening import Objection


def open_options(book: Rulebook, won: Ints) -> Bools:
    """By bidder, category and lot: where its block may start, if it could start in two places."""
    blocks = book.by_category(won)
    options = np.zeros((*blocks.shape, book.lots.max()), bool)
    for category in np.flatnonzero((book.lots > 1) & blocks.any(axis=0)):
        lots = int(book.lots[category])
        options[:, category, :lots] = assignment.options(blocks[:, category], lots, book.unsold)
    return options & (options.sum(axis=2, keepdims=True) > 1)


def to_positions(options: Bools, bids: Positions) -> Iterator[Objection]:
    _, categories, lots = options.shape
    category, first = bids.category.clip(0, categories - 1), bids.first_lot.clip(0, lots - 1)
    yield category != bids.category, "unknown lot"
    yield ~options[bids.bidder, category].any(axis=1), "the bidder has no choice of position there"
    is_option = options[bids.bidder, category, first] & (first == bids.first_lot)
    yield ~is_option, "no band plan has the bidder's block at that position"
    yield from screening.to_prices(bids.price)


def to_repeats(bids: Positions) -> Objection:
    return screening.to_repeats(bids.bidder, bids.category, bids.first_lot)


def place(book: Rulebook, won: Ints, bids: Positions | None, key: int) -> tuple[Ints, Ints]:
    """Each bidder's first lot in each category, and what it pays for all its positions."""
    blocks = book.by_category(won)
    offers = np.zeros((*blocks.shape, book.lots.max()), np.int64)
    if bids is not None:
        offers[bids.bidder, bids.category, bids.first_lot] = bids.price
    first_lot, paid = np.where(blocks > 0, 0, -1), np.zeros(len(won), np.int64)
    for category in np.flatnonzero(blocks.any(axis=0) & (blocks.max(axis=0) < book.lots)):
        lots = int(book.lots[category])
        plan = assignment.assign(
            blocks[:, category],
            lots,
            offers[:, category, :lots],
            book.payment_rule,
            stream_key(key, "assignment", int(category)),
            book.unsold,
        )
        first_lot[:, category] = plan.first_lot
        paid += plan.payments
    return first_lot, paid
