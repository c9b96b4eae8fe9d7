"""What every agent does in a round."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from bandmarket.agents.strategies.observation import Observation, Turn
from bandmarket.common.state import Remembering
from bandmarket.protocols.rows import Rows, Tables

Boards = Mapping[str, Rows]
"""What every market posted after the last round, by layout name. Empty in round 0."""


class Agent(Remembering, ABC):
    """Each round: `sense`, then `orders` unless it sits out, then `serve`.

    Checkpoints fall between `serve` and `sense`, so only what crosses that gap is `remembered`.
    """

    @abstractmethod
    def sense(self, turn: Turn, boards: Boards) -> Observation | None:
        """Take in this round's load, and say what the strategy, if there is one, may see."""

    @abstractmethod
    def orders(self, decision: Any) -> Tables:
        """Word the strategy's answer for the broker, or raise DecisionError at its form.

        The values are the broker's to judge. An agent with no strategy is given None.
        """

    @abstractmethod
    def serve(self, awards: Tables) -> Tables:
        """Use what was won, and return the round's records. `awards` has every award layout."""
