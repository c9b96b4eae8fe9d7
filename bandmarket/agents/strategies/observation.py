"""What every strategy is shown, whatever its role."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.streams import generator
from bandmarket.scenario.clock import Clock


class DecisionError(Exception):
    """A strategy's answer does not have the form that its role asks for."""


@dataclass(slots=True)
class Turn:
    """Whose move it is, and when."""

    seed: int
    market: str
    agent: str
    region: int
    round: int
    clock: Clock
    memory: dict[str, Any]
    same_strategy: tuple[str, ...] = ()
    rng: np.random.Generator | None = None


@dataclass(frozen=True)
class Observation:
    """Each role adds its own fields. Arrays are read-only."""

    _turn: Turn

    @property
    def agent(self) -> str:
        """The agent's name."""
        return self._turn.agent

    @property
    def round(self) -> int:
        """This round, counted from 0."""
        return self._turn.round

    @property
    def rounds(self) -> int:
        """How many rounds the run has."""
        return self._turn.clock.rounds

    @property
    def round_minutes(self) -> float:
        """The length of a round."""
        return self._turn.clock.round_minutes

    @property
    def hour(self) -> float:
        """The time of day at which this round starts, from 0 to 24."""
        return self._turn.clock.minute(self._turn.round) / 60 % 24

    @property
    def fellows(self) -> tuple[str, ...]:
        """The agents of this kind that play the same strategy, this one included."""
        return self._turn.same_strategy

    @property
    def memory(self) -> dict[str, Any]:
        """The strategy's to write in. It lasts from round to round, and through a crash."""
        return self._turn.memory

    @property
    def rng(self) -> np.random.Generator:
        """This agent's generator for this round. Any other randomness makes a run unrepeatable."""
        turn = self._turn
        if turn.rng is None:  # making one costs more than most strategies do
            labels = (turn.seed, turn.market, turn.agent, "strategy", turn.region, turn.round)
            turn.rng = generator(*labels)
        return turn.rng


@dataclass(frozen=True)
class Role:
    """A decision that strategies can make."""

    name: str
    observation: type[Observation]
    built_in: Mapping[str, Callable[..., Any]]
    """Functions `f(observation, **parameters)`, or classes whose instances are called so."""


def as_numbers(answer: Any, shape: tuple[int, ...], what: str) -> Floats:
    """A strategy's answer as floats of `shape`, to which a number or a single row is stretched."""
    try:
        numbers = np.asarray(answer)
        if numbers.dtype.kind not in "biuf":
            raise DecisionError(f"{what} must be numbers, not {answer!r:.60}")
        numbers = numbers.astype(np.float64, copy=False)
        return numbers if numbers.shape == shape else np.broadcast_to(numbers, shape).copy()
    except ValueError:
        given = f"shape {answer.shape}" if isinstance(answer, np.ndarray) else f"{answer!r:.60}"
        raise DecisionError(f"{what} must have shape {shape}, not {given}") from None
