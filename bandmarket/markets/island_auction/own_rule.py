"""Clearing by a user's own rule, whose answer the independent checker must pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import LARGEST_TOTAL, to_micro
from bandmarket.common.own_rule import OwnRule
from bandmarket.common.solver import Certificate
from bandmarket.common.validation import require_known
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.rules.book import winning_bids
from bandmarket.markets.island_auction.rules.payments.shares import island_prices, split
from bandmarket.markets.island_auction.sale import Sale, Terms
from bandmarket.markets.island_auction.sealed_bids import SealedBids, band_counts

_MOST_FAULTS_SHOWN = 3


def outcome_of(sale: Sale, bids: rules.Bids, method: str | OwnRule) -> rules.Outcome:
    if isinstance(method, str):
        return sale.clear(bids, method)
    rows = bids.as_rows(sale.terms.auction_map.bands)
    rows[rows < sale.terms.reserve_micro] = 0
    shown = SealedBids(sale, rows)
    answer = method(sale.round, shown)
    try:
        return _checked(sale, rows, shown, answer)
    except InputError as error:
        raise method.refusal(sale.round, str(error)) from None


def _checked(sale: Sale, rows: Ints, shown: SealedBids, answer: Any) -> rules.Outcome:
    terms, bids = sale.terms, rules.Bids.of_rows(rows)
    best = sale.clear(bids, "pay-as-bid")
    won, held, payments, exact = best.won, best.held, answer, shown._all_proved
    if isinstance(answer, tuple) and len(answer) == 2 and not np.isscalar(answer[0]):
        won, payments = band_counts(answer[0], rows.shape), answer[1]
        if (found := shown._bands_found.get(won.tobytes())) is not None:
            held = np.unpackbits(found, axis=1, count=rows.shape[1]).astype(bool)
        elif not np.array_equal(won, best.won):
            held = _bands_for(sale, won)
    else:
        exact &= best.payments_exact
    values = winning_bids(rows, won)
    by_network = isinstance(payments, Mapping)
    charges = (
        _shared_out(terms, payments, won, values) if by_network else _charges(payments, values)
    )
    if faults := terms.violations(bids, held, charges):
        raise InputError("; ".join(faults[:_MOST_FAULTS_SHOWN]))
    value = int(values.sum())
    return rules.Outcome(
        held,
        won,
        charges,
        Certificate(value, max(value, best.certificate.bound)),
        payments_exact=exact,
        vcg_fallback=False,
        island_prices=island_prices(terms.auction_map.layout, won, charges),
    )


def _bands_for(sale: Sale, won: Ints) -> Bools:
    """Bids for just these bands all win if, and only if, the bands fit on the map."""
    wanted = rules.Bids(won.astype(np.int32), np.ones(won.sum(), np.int64))
    fitted = sale.clear(wanted, "pay-as-bid", with_reserve=False)
    if len(short := np.flatnonzero(fitted.won < won)):
        unproved = fitted.certificate.bound >= int(won.sum())
        raise InputError(
            f"its winners need more bands than there are: {sale.terms.lot(short[0])} cannot have "
            f"{won[short[0]]} beside the others"
            + ", or none was found within work_limit"
            * unproved
        )
    return fitted.held


def _charges(payments: Any, values: Ints) -> Ints:
    try:
        amounts = np.asarray(payments)
    except ValueError:
        amounts = np.asarray(None)
    if amounts.shape != values.shape or amounts.dtype.kind not in "iuf":
        raise InputError(
            f"it must return a payment for each of the {len(values):,} rows, or a mapping from "
            f"networks to payments, or the winners and then either; not {payments!r:.60}"
        )
    if not (abs(amounts) <= LARGEST_TOTAL).all():
        raise InputError(f"a payment must be a number, and at most {LARGEST_TOTAL:.3g}")
    charges = to_micro(amounts)
    # A large sum of bids, made in floats, can come out a little above the exact one.
    return np.where(charges - values <= values >> 48, np.minimum(charges, values), charges)


def _shared_out(terms: Terms, payments: Mapping[Any, Any], won: Ints, values: Ints) -> Ints:
    """Each row pays the reserve, and a share of the rest that follows its winning bids."""
    require_known(map(str, payments), terms.networks, "network")
    owners, charges = terms.auction_map.network_of_lot, won * terms.reserve_micro
    above_reserve = np.maximum(values - charges, 0)
    order = np.argsort(owners, kind="stable")
    lots_of = np.split(order, np.searchsorted(owners[order], np.arange(1, len(terms.networks))))
    most = np.array([values[lots].sum() for lots in lots_of], np.int64)
    owed = _charges([payments.get(name, 0) for name in terms.networks], most)
    for name, lots, amount in zip(terms.networks, lots_of, owed.tolist(), strict=True):
        rest = amount - int(charges[lots].sum())
        if rest < 0:
            raise InputError(f"{name} is charged less than 0, or than the reserve price")
        if rest > above_reserve[lots].sum():
            raise InputError(f"{name} is charged more than its winning bids")
        split(rest, lots, above_reserve, charges)
    return charges
