"""What every strategy is shown, whatever its role."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats, read_only
from bandmarket.common.streams import generator
from bandmarket.scenario.clock import Clock


class DecisionError(Exception):
    """A strategy's answer does not have the form that its role asks for."""


@dataclass(slots=True)
class Turn:
    """Which agent is deciding, and in which round."""

    seed: int
    """The scenario's seed."""
    market: str
    """The market's name in the scenario."""
    agent: str
    """The agent's name."""
    region: int
    round: int
    """This round, counted from 0."""
    clock: Clock
    memory: dict[str, Any]
    same_strategy: tuple[str, ...] = ()
    rng: np.random.Generator | None = None
    role: "Role | None" = None

    def generator(self, purpose: str) -> np.random.Generator:
        """A new generator for this agent and round. One purpose always gives the same draws."""
        return generator(self.seed, self.market, self.agent, purpose, self.region, self.round)


@dataclass(frozen=True)
class Observation:
    """What a strategy is shown in a round. Each role adds its own fields. Arrays are read-only."""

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
        """How many rounds the run has. For rounds of bidding, the most that it may have."""
        return self._turn.clock.rounds

    @property
    def round_minutes(self) -> float:
        """The length of a round, which is 0 for a round of bidding."""
        return self._turn.clock.round_minutes

    @property
    def value_minutes(self) -> float:
        """The period that all money here and in the answer refers to; by default, one round."""
        return self._turn.clock.value_minutes or self.round_minutes

    @property
    def hour(self) -> float:
        """The time of day at which this round starts, from 0 to 24."""
        return self._turn.clock.minute(self._turn.round) / 60 % 24

    @property
    def fellows(self) -> tuple[str, ...]:
        """The names of the agents of this kind that play the same strategy, this one included."""
        return self._turn.same_strategy

    @property
    def memory(self) -> dict[str, Any]:
        """A dictionary in which the strategy may keep its state. It lasts from round to round, and
        through a crash."""
        return self._turn.memory

    @property
    def rng(self) -> np.random.Generator:
        """This agent's generator for this round. Any other randomness makes a run unrepeatable."""
        turn = self._turn
        if turn.rng is None:  # making one costs more than most strategies do
            turn.rng = turn.generator("strategy")
        return turn.rng


@dataclass(frozen=True)
class Action:
    """What an action of the reinforcement-learning environment means in one role."""

    shaped_like: str
    """The field of the observation whose shape an action has."""
    highest: float
    """Each entry of an action is from 0 to this."""
    decision: Callable[[Any, Floats], Any]
    """Turns the observation and an action into what a strategy would answer."""


@dataclass(frozen=True)
class Role:
    """A decision that strategies can make."""

    name: str
    """What to call whoever makes it, such as `bidder`."""
    observation: type[Observation]
    """The dataclass that a strategy is given."""
    built_in: Mapping[str, Callable[..., Any]]
    """Strategies that a scenario can give by name. The first is the default of a `Trader`."""
    action: Action | None = None
    """By default, an action is the numbers that a strategy would answer."""
    money: Sequence[str] = ()
    """The observation's fields that are money. The agent fills them for a round, and a strategy is
    shown them for `value_minutes`."""
    scale_answer: Callable[[Any, float], Any] | None = None
    """Multiplies the money in a strategy's answer by a factor, which makes it money for a round."""

    def shown(self, seen: Observation, periods: float, to_a_user: bool) -> Observation:
        """A user's strategy gets copies, since an array that is read-only can be unlocked."""
        if periods == 1 and not to_a_user:
            return seen
        shown = copy(seen)
        for name, value in vars(seen).items():
            if name in self.money and periods != 1 and value is not None:
                value = value / periods
            elif to_a_user and isinstance(value, np.ndarray | list | dict):
                value = value.copy()
            vars(shown)[name] = read_only(value) if isinstance(value, np.ndarray) else value
        return shown


def times(answer: Any, factor: float) -> Any:
    """An answer that is not numbers is left for the agent to refuse."""
    try:
        return answer * factor if isinstance(answer, int | float) else np.asarray(answer) * factor
    except (TypeError, ValueError):
        return answer


def require_unmasked(answer: Any) -> None:
    if hasattr(answer, "filled") and np.ma.is_masked(answer):
        raise DecisionError("some entries are masked; say what they stand for, as with .filled(0)")


def as_numbers(answer: Any, shape: tuple[int, ...], what: str) -> Floats:
    """A strategy's answer as floats of `shape`, to which a number or a single row is stretched."""
    require_unmasked(answer)
    try:
        numbers = np.asarray(answer)
        if numbers.dtype.kind not in "biuf":
            raise DecisionError(f"{what} must be numbers, not {answer!r:.60}")
        if len(shape) == 2 and numbers.shape == shape[:1] == shape[1:] != (1,):
            raise DecisionError(
                f"{what} of shape {numbers.shape} could be one for each row or one for each "
                "column; answer with `x[:, None]` for the first, or `x[None, :]` for the second"
            )
        numbers = numbers.astype(np.float64, copy=False)
        return numbers if numbers.shape == shape else np.broadcast_to(numbers, shape).copy()
    except ValueError:
        given = f"shape {answer.shape}" if isinstance(answer, np.ndarray) else f"{answer!r:.60}"
        raise DecisionError(f"{what} must have shape {shape}, not {given}") from None
