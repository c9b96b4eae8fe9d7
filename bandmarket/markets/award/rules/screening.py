"""The rules that a bid must keep in every format. A row is refused for its first fault alone."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar, cast

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.notices import Bids
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.common.money import LARGEST_AMOUNT, MICRO

Objection = tuple[Bools, str]
"""The rows that are refused, and the reason."""

_Bids = TypeVar("_Bids", bound=Bids)


def accepted(bids: _Bids, objections: Iterable[Objection]) -> _Bids:
    kept = passed(objections, len(bids.bidder))
    return cast(_Bids, type(bids)(*(column[kept] for column in bids)))


def first_faults(objections: Iterable[Objection], rows: int) -> list[Objection]:
    """Those that refuse anything, each without the rows that an earlier one refuses."""
    refused, found = np.zeros(rows, bool), []
    for faulty, reason in objections:
        if (new := faulty & ~refused).any():
            found.append((new, reason))
            refused |= new
    return found


def passed(objections: Iterable[Objection], rows: int) -> Bools:
    kept = np.ones(rows, bool)
    for faulty, _ in objections:
        kept &= ~faulty
    return kept


def in_stages(
    bids: _Bids, alone: Iterable[Objection], *stages: Callable[[_Bids], Objection]
) -> list[Objection]:
    """First what is wrong with each row `alone`. Each stage then judges the rows that are left."""
    found = first_faults(alone, len(bids.bidder))
    for stage in stages:
        found = then(found, passed(found, len(bids.bidder)), [stage(accepted(bids, found))])
    return found


def then(earlier: list[Objection], kept: Bools, later: Iterable[Objection]) -> list[Objection]:
    """Adds objections to the `kept` rows, as masks over all rows."""
    found = list(earlier)
    for faulty, reason in first_faults(later, int(kept.sum())):
        among_all = np.zeros(len(kept), bool)
        among_all[kept] = faulty
        found.append((among_all, reason))
    return found


def to_packages(
    book: Rulebook, bidder: Ints, quantities: Ints, eligibility: Ints
) -> Iterator[Objection]:
    """`eligibility` is by bidder."""
    yield quantities.min(axis=1) < 0, "a number of lots must not be negative"
    yield from _by_column(quantities > book.supply, book.products, "more lots of {} than there are")
    barred = (quantities > 0) & ~book.may_bid[bidder]
    yield from _by_column(barred, book.products, "{} is set aside for other bidders")
    yield quantities.sum(axis=1) > book.most_lots[bidder], "more lots than the bidder's most_lots"
    above = book.caps.used(quantities) > book.caps.room[bidder]
    yield from _by_column(above, book.caps.names, "above the cap of {}")
    yield (
        quantities @ book.points > eligibility[bidder],
        "more points than the bidder's eligibility",
    )


def to_prices(price: Ints) -> Iterator[Objection]:
    yield price < 0, "a price must not be negative"
    yield price > LARGEST_AMOUNT * MICRO, f"a price must be at most {LARGEST_AMOUNT:g}"


def to_repeats(*columns: Ints) -> Objection:
    seen: dict[bytes, int] = {}
    rows = enumerate(np.column_stack(columns))
    again = [seen.setdefault(row.tobytes(), number) != number for number, row in rows]
    return np.array(again, bool), "repeated; the first one stands"


def _by_column(faulty: Bools, names: tuple[str, ...], reason: str) -> Iterator[Objection]:
    for column in np.flatnonzero(faulty.any(axis=0)):
        yield faulty[:, column], reason.format(names[column])
