"""A licensee: it applies for packets of each band type, and holds them for a term."""

from typing import Any

import numpy as np

from bandmarket.agents.base import Agent, Boards
from bandmarket.agents.merit_award.settings import MOST_PACKETS, Licensee
from bandmarket.agents.strategies.observation import Turn
from bandmarket.common.arrays import Ints
from bandmarket.common.money import MICRO
from bandmarket.protocols.merit_award import APPLICATIONS, LICENCES, TENURE
from bandmarket.protocols.rows import Tables


class ApplyingLicensee(Agent):
    remembered = ()

    def __init__(self, licensee: Licensee, required: Ints, expected: Ints, term: int) -> None:
        self._licensee, self._term_rounds = licensee, term
        self._first_term = self._needs = np.array([required, expected], np.int32)

    def sense(self, turn: Turn, boards: Boards) -> None:
        with np.errstate(over="ignore"):
            growth = np.float64(1 + self._licensee.growth) ** (turn.round // self._term_rounds)
        grown = np.rint(self._first_term * min(growth, MOST_PACKETS))
        self._needs = np.minimum(grown, MOST_PACKETS).astype(np.int32)

    def orders(self, decision: Any) -> Tables:
        wanted = np.flatnonzero(self._needs[1]).astype(np.int32)
        required, expected = self._needs[:, wanted].copy()
        rows = {"band_type": wanted, "required": required, "expected": expected}
        return {APPLICATIONS.name: rows}

    def serve(self, awards: Tables) -> Tables:
        packets = int(awards[LICENCES.name]["packets"].sum())
        value = round(packets * self._licensee.packet_value * MICRO)
        record = zip(TENURE.arrays, (*self._needs.sum(axis=1), packets, value), strict=True)
        return {TENURE.name: {name: np.array([figure], np.int64) for name, figure in record}}
