"""What the broker asks of each market."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread
from bandmarket.common.state import Remembering
from bandmarket.protocols.rows import Rows, Tables

Objection = tuple[Bools, str]
"""The rows that are refused, and the reason."""


class Payments(NamedTuple):
    """Who pays what, with an entry for each payment."""

    payer: Ints
    """The agents' numbers, as in the `agent` of their orders."""
    amount_micro: Ints
    """Whole millionths of money."""
    payee: Ints | None = None
    """The agents that are paid. By default it is the broker, as seller."""


@dataclass(frozen=True)
class Clearing:
    """The outcome of one round of one market."""

    awards: Tables
    """The award tables, each with `agent`. For an agent split by region, also its `region`."""
    payments: Payments | None = None
    """What goes into the ledger."""
    boards: Tables = field(default_factory=dict)
    """What all agents are shown next round. A board that is left out stays as it was."""
    certificate: Certificate | None = None
    """If a solver chose the outcome, how good that is, in whole units and not in millionths."""
    payments_exact: bool = True
    """False if the payments rest on an optimum that was not proved."""
    note: str = ""
    """Stored beside the certificate."""
    closes: bool = False
    """Whether this is the last round of bidding, in a market that `comes_first`."""


class ClearingHouse(Remembering, ABC):
    """It sees orders and nothing else of the agents, and may be replayed from stored ones."""

    def objections(self, kind: str, rows: Rows) -> Iterable[Objection]:
        """Yields a mask and a reason for each rule that some `rows` of one order table break.

        Already refused: NaN, negative or huge numbers, and unknown labels. Refused afterwards:
        rows that repeat the layout's key.
        """
        return ()

    @abstractmethod
    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        """`orders` has every order table, each with `agent`, in the same order on any runtime.

        `spread(work, shared, pieces)` is `[work(shared, piece) for piece in pieces]`, which on Ray
        is done by other workers.
        """
