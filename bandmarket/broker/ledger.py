"""Double-entry books, in whole micro-units."""

from collections.abc import Sequence

import numpy as np

from bandmarket.broker.house import Payments
from bandmarket.common.arrays import Ints, sum_by
from bandmarket.protocols.rows import Layout, Rows, Tables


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
    return _entries(books)


def consolidated(zones: Sequence[Rows], markets: int, agents: int) -> Rows:
    """A round's charges, from those of each zone."""
    books = np.zeros((markets, agents + 1), np.int64)
    for charges in zones:
        books[charges["market"], charges["agent"]] += charges["charge_micro"]
    return _entries(books)


def _entries(books: Ints) -> Rows:
    market, account = books.nonzero()
    return {
        "agent": account.astype(np.int32),
        "market": market.astype(np.int32),
        "charge_micro": books[market, account],
    }


def disagreement(
    layouts: Sequence[Layout], awards: Tables, charges: Rows, agents: Sequence[str]
) -> str | None:
    """If one market's awards tell agents what they pay or are paid, its charges must match."""
    told = [
        sign * sum_by(awards[layout.name]["agent"], awards[layout.name][column], len(agents))
        for layout in layouts
        for column, sign in (("charge_micro", 1), ("income_micro", -1))
        if column in layout.arrays
    ]
    booked = sum_by(charges["agent"], charges["charge_micro"], len(agents) + 1)[:-1]
    if not told or not len(wrong := np.flatnonzero((owed := np.sum(told, axis=0)) != booked)):
        return None
    return (
        f"the awards tell {agents[wrong[0]]} that it pays {owed[wrong[0]]} micro-units net, "
        f"and the ledger has {booked[wrong[0]]}"
    )
