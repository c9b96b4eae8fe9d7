"""Whether winnings, payments and the band plan follow from the bids that were made."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.award.notices import Positions
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.markets.award.rules.outcome import Outcome


class Offers(NamedTuple):
    unit_prices: Ints
    """Under `smra` and `clock`, by bidder and product: the price of each lot that it holds."""
    packages: list[dict[tuple[int, ...], int]]
    """Under `cca`, by bidder: its highest bid for each package."""
    positions: Positions | None


def outcome_faults(book: Rulebook, outcome: Outcome, offers: Offers) -> Iterator[str]:
    won, paid = outcome.won, outcome.base_payments
    for product in np.flatnonzero(won.sum(axis=0) > book.supply):
        yield f"{book.products[product]} is oversold"
    for bidder in np.flatnonzero(paid < won @ book.reserve):
        yield f"{book.bidders[bidder]} pays less than the reserve price"
    if book.format == "cca":
        yield from _package_faults(book, outcome, offers.packages)
    else:
        for bidder in np.flatnonzero(paid != (won * offers.unit_prices).sum(axis=1)):
            yield f"{book.bidders[bidder]} does not pay the prices at which it held its lots"
    yield from _band_plan_faults(book, outcome, offers.positions)


def _package_faults(
    book: Rulebook, outcome: Outcome, bids: list[dict[tuple[int, ...], int]]
) -> Iterator[str]:
    won, paid, accepted = outcome.won, outcome.base_payments.tolist(), []
    for name, own, package, payment in zip(book.bidders, bids, won, paid, strict=True):
        if package.any() and tuple(package.tolist()) not in own:
            yield f"{name} wins a package that it did not bid for"
        accepted.append(own.get(tuple(package.tolist()), 0))
        if payment > accepted[-1]:
            yield f"{name} pays more than it bid"
        if book.payment_rule == "pay-as-bid" and payment < accepted[-1]:
            yield f"{name} pays less than it bid"
    kept = int((book.supply - won.sum(axis=0)) @ book.reserve)
    if outcome.certificate is None or outcome.certificate.objective != sum(accepted) + kept:
        yield "the stated value is not that of the winning bids"
    if not outcome.payments_exact or book.payment_rule == "vcg":
        return
    for name, own, bid, payment in zip(book.bidders, bids, accepted, paid, strict=True):
        alone = max(price + int((book.supply - lots) @ book.reserve) for lots, price in own.items())
        if alone - (bid - payment) > sum(paid) + kept + len(paid):  # payments were rounded
            yield f"{name} alone offered the seller more than the winners pay"


def _band_plan_faults(book: Rulebook, outcome: Outcome, bids: Positions | None) -> Iterator[str]:
    first_lot, most = outcome.first_lot, np.zeros(len(book.bidders), np.int64)
    if bids is not None:
        granted = first_lot[bids.bidder, bids.category] == bids.first_lot
        np.add.at(most, bids.bidder[granted], bids.price[granted])
    paid = outcome.assignment_payments
    for bidder in np.flatnonzero((paid < 0) | (paid > most)):
        yield f"{book.bidders[bidder]} pays less than nothing or more than it bid for its positions"
    if not book.assignment:
        return
    for category, name in enumerate(book.categories):
        counts = outcome.won[:, book.category == category].sum(axis=1)
        blocks = zip(first_lot[counts > 0, category], counts[counts > 0], strict=True)
        taken = [lot for first, count in blocks for lot in range(first, first + count)]
        free = sorted(set(range(book.lots[category])) - set(taken))
        if len(free) + len(taken) != book.lots[category]:
            yield f"the blocks of {name} overlap, or lie outside the band"
        elif free:
            start = {"anywhere": free[0], "bottom": 0, "top": len(taken)}[book.unsold]
            if free != list(range(start, start + len(free))):
                yield f"the unsold lots of {name} are not together where they belong"
