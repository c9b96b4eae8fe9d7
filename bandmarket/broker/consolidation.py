"""A round's common tables, from those of its zones."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.broker.exchange import digested, extended_digest, solves
from bandmarket.broker.house import Clearing
from bandmarket.broker.ledger import consolidated
from bandmarket.common.errors import RunError
from bandmarket.common.money import MICRO
from bandmarket.common.solver import Certificate
from bandmarket.protocols.common import CHARGES, FAULTS, REJECTIONS, SOLVES
from bandmarket.protocols.ordering import Ordering
from bandmarket.protocols.rows import Layout, Tables, Vocabulary


class Consolidation:
    """It gives the charges and the digest that one broker would."""

    def __init__(
        self,
        vocabularies: Mapping[str, Vocabulary],
        orderings: Mapping[str, Ordering],
        agents: int,
        digest: str,
    ) -> None:
        self._markets, self._agents = len(vocabularies), agents
        self._boards = [board.name for words in vocabularies.values() for board in words.boards]
        self._digested, self._orderings, self.digest = digested(vocabularies), orderings, digest

    def close_round(self, zones: Sequence[Tables]) -> Tables:
        """Each zone gives its awards, its common tables, and `is_posted` for each board."""
        for name in self._boards:
            if len({bool(own[name]["is_posted"]) for own in zones if name in own}) > 1:
                raise RunError(
                    f"some zones posted the board {name} and others did not, so agents would see "
                    "what one broker would not show them; post it even in a round with no orders"
                )
        charges = consolidated([own[CHARGES.name] for own in zones], self._markets, self._agents)
        awards = {
            name: self._orderings[name].merged([own[name] for own in zones if name in own])
            for name in (layout.name for layout in self._digested if layout is not CHARGES)
        }
        self.digest = extended_digest(self.digest, self._digested, awards | {CHARGES.name: charges})
        proofs = _tuples(SOLVES, zones)
        return {
            CHARGES.name: charges,
            SOLVES.name: solves([_summed(proofs, market) for market in range(self._markets)]),
            **{t.name: t.from_tuples(sorted(_tuples(t, zones))) for t in (REJECTIONS, FAULTS)},
        }


def _tuples(layout: Layout, zones: Sequence[Tables]) -> list[tuple[Any, ...]]:
    found = (own[layout.name].values() for own in zones if layout.name in own)
    return [row for columns in found for row in zip(*columns, strict=True)]


def _summed(proofs: list[tuple[Any, ...]], market: int) -> Clearing:
    if not (own := [row for row in proofs if row[0] == market]):
        return Clearing({})
    _, _, objectives, bounds, _, exact, notes = zip(*own, strict=True)
    return Clearing(
        {},
        certificate=Certificate(_total(objectives), _total(bounds)),
        payments_exact=all(exact),
        note="; ".join(dict.fromkeys(filter(None, notes))),
    )


def _total(amounts: Sequence[float]) -> float:
    """Whole millionths are added as such, which gives the very float that one broker has."""
    millionths = np.rint(np.multiply(amounts, MICRO))
    is_whole = np.array_equal(millionths / MICRO, amounts)
    return math.fsum(millionths) / MICRO if is_whole else math.fsum(amounts)
