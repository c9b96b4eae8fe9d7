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
    payer: Ints
    amount_micro: Ints
    payee: Ints | None = None
    """By default the broker, as seller."""


@dataclass(frozen=True)
class Clearing:
    awards: Tables
    """Rows with `agent`, for every award layout. For a split agent, also its `region`."""
    payments: Payments | None = None
    boards: Tables = field(default_factory=dict)
    certificate: Certificate | None = None
    """In the units that users see, not in micro-units."""
    payments_exact: bool = True
    note: str = ""


class ClearingHouse(Remembering, ABC):
    """It sees orders and nothing else of the agents, and may be replayed from stored ones."""

    def objections(self, kind: str, rows: Rows) -> Iterable[Objection]:
        """Orders that break this market's rules. `rows` has the sender's `agent` and `region`.

        Already refused: NaN, negative or huge numbers, and unknown labels. Refused afterwards:
        rows that repeat the layout's key.
        """
        return ()

    @abstractmethod
    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        """`orders` has every order layout, each with `agent`, in the same order on any runtime."""
