"""What every agent does in a round."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from bandmarket.agents.strategies.observation import Observation, Turn
from bandmarket.common.arrays import Ints
from bandmarket.common.state import Remembering
from bandmarket.protocols.rows import Rows, Tables

Boards = Mapping[str, Rows]
"""What every market posted after the last round, by layout name. Empty in round 0."""


class OwnRows:
    """Finds an agent's islands in a board, which may have only the rows of its host's zones."""

    def __init__(self, islands: Ints) -> None:
        self._islands, self._found, self._board_rows = islands, islands, -1

    def among(self, board: Rows) -> Ints:
        """Their positions among the board's islands."""
        if self._board_rows != len(listed := board["island"]):
            self._found = np.unique(listed).searchsorted(self._islands)
            self._board_rows = len(listed)
        return self._found


class Agent(Remembering, ABC):
    """Each round it is told to `sense`, then asked for `orders`, and then told to `serve`.

    An agent whose strategy fails may sit the round out, and is then not asked for orders.
    Checkpoints fall between `serve` and `sense`.
    """

    @abstractmethod
    def sense(self, turn: Turn, boards: Boards) -> Observation | None:
        """Take in this round's load, and say what the strategy, if there is one, may see.

        With None, the strategy is not asked this round.
        """

    @abstractmethod
    def orders(self, decision: Any) -> Tables:
        """The order tables for the strategy's answer, which is None if none was asked.

        It raises DecisionError if the answer has the wrong form. The broker judges the values.
        """

    @abstractmethod
    def serve(self, awards: Tables) -> Tables:
        """Use what was won, and return the round's records. `awards` has every award table."""
