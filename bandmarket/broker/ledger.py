"""Double-entry books, in whole micro-units."""

from collections.abc import Sequence

import numpy as np

from bandmarket.broker.house import Payments
from bandmarket.protocols.rows import Rows


def post(payments_by_market: Sequence[Payments | None], agents: int) -> Rows:
    """A round's charges: what each account paid in each market, less what it was paid.

    The account after the last agent's is the broker's. Each payment is entered on both sides.
    """
    books = np.zeros((len(payments_by_market), agents + 1), np.int64)
    for accounts, payments in zip(books, payments_by_market, strict=True):
        if payments is None:
            continue
        np.add.at(accounts, payments.payer, payments.amount_micro)
        if payments.payee is None:
            accounts[agents] -= payments.amount_micro.sum()
        else:
            np.subtract.at(accounts, payments.payee, payments.amount_micro)
    market, account = books.nonzero()
    return {
        "agent": account.astype(np.int32),
        "market": market.astype(np.int32),
        "charge_micro": books[market, account],
    }
