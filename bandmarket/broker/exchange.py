"""A round at the broker, once the orders are in: clear every market and post the charges."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from bandmarket.broker.house import Clearing, ClearingHouse
from bandmarket.broker.ledger import post
from bandmarket.common.spread import Spread, in_process
from bandmarket.protocols.common import CHARGES, SOLVES
from bandmarket.protocols.rows import INT32, Layout, Rows, Tables, Vocabulary


class Exchange:
    """It needs only accepted orders, so an audit can run it again on the stored ones."""

    def __init__(
        self,
        houses: Mapping[str, ClearingHouse],
        vocabularies: Mapping[str, Vocabulary],
        agents: int,
        spread: Spread = in_process,
        keeps_digest: bool = True,
    ) -> None:
        self.houses, self.vocabularies = houses, vocabularies
        self._agents, self._spread = agents, spread
        self._digested = digested(vocabularies) if keeps_digest else []
        self.digest = ""
        self.is_closed = False

    def clear(self, round_number: int, orders: Tables) -> Tables:
        """The round's awards, boards, charges and solves."""
        outcome: Tables = {}
        clearings = []
        for market, house in self.houses.items():
            own = {layout.name: orders[layout.name] for layout in self.vocabularies[market].orders}
            clearings.append(house.clear(round_number, own, self._spread))
            outcome |= clearings[-1].awards | clearings[-1].boards
        outcome[CHARGES.name] = post([clearing.payments for clearing in clearings], self._agents)
        outcome[SOLVES.name] = solves(clearings)
        self.digest = extended_digest(self.digest, self._digested, outcome)
        self.is_closed = any(clearing.closes for clearing in clearings)
        return outcome

    def save(self) -> dict[str, Any]:
        return {"digest": self.digest, "houses": [house.save() for house in self.houses.values()]}

    def restore(self, state: dict[str, Any]) -> None:
        self.digest = state["digest"]
        for house, saved in zip(self.houses.values(), state["houses"], strict=True):
            house.restore(saved)


def digested(vocabularies: Mapping[str, Vocabulary]) -> list[Layout]:
    return [*(layout for words in vocabularies.values() for layout in words.awards), CHARGES]


def extended_digest(digest: str, layouts: Sequence[Layout], outcome: Tables) -> str:
    chain = sha256(digest.encode())
    for layout in layouts:
        rows = outcome[layout.name]
        chain.update(len(rows["agent"]).to_bytes(8, "little"))
        for name, dtype in {"agent": INT32, **layout.arrays}.items():
            chain.update(np.ascontiguousarray(rows[name], dtype).data)
    return chain.hexdigest()


def solves(clearings: Sequence[Clearing]) -> Rows:
    """`clearings` has one for each market."""
    return SOLVES.from_tuples(
        [
            (
                market,
                proof.status,
                proof.objective,
                proof.bound,
                proof.gap,
                c.payments_exact,
                c.note,
            )
            for market, c in enumerate(clearings)
            if (proof := c.certificate)
        ]
    )
