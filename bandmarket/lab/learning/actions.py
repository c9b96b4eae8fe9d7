"""From a policy's action to what a strategy would answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from bandmarket.agents.strategies.observation import DecisionError, Observation, as_numbers
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError, warn
from bandmarket.lab.learning.observations import in_fixed_shape, role_of, seeded_places

_NEAREST_TO_ONE = 1 - 1e-9


@cache
def _warn_once_of_range(highest: float) -> None:
    warn(
        f"an action is NaN or outside its range of 0 to {highest:g}. Without flat=True it is not "
        "cut to the range, and an order that is negative or NaN is rejected. This is said only once"
    )


@dataclass(frozen=True)
class ActionForm:
    """The numbers that an agent's policy chooses. Its first observation settles them."""

    shape: tuple[int, ...]
    """As the role takes them: empty for a single number."""
    highest: float
    flat: bool

    @classmethod
    def of(cls, seen: Observation, flat: bool, usual_answer: Callable[[], Any]) -> Self:
        """If the role has no `action`, an action is like the `usual_answer` of a strategy."""
        role = role_of(seen)
        if role.action:
            shape = np.shape(getattr(in_fixed_shape(seen), role.action.shaped_like))
            return cls(shape, role.action.highest, flat)
        usual = usual_answer()
        try:
            return cls(as_numbers(usual, np.shape(usual), "").shape, math.inf, flat)
        except (DecisionError, ValueError):
            raise InputError(
                f"the strategy of {seen.agent} does not answer with an array of numbers, so "
                f"give the role {role.name!r} an `action`, or control other agents"
            ) from None

    @property
    def given_shape(self) -> tuple[int, ...]:
        """As a policy gives them."""
        return (math.prod(self.shape),) if self.flat else self.shape or (1,)

    def numbers(self, action: Any) -> Floats:
        """An action in the role's own shape and range. It raises DecisionError."""
        given = as_numbers(action, self.given_shape, "an action")
        return self.in_range(given).reshape(self.shape or (1,))

    def in_range(self, given: Floats) -> Floats:
        """A new array, since a caller may use its own again."""
        if not self.flat:
            if not ((given >= 0) & (given <= self.highest)).all():
                _warn_once_of_range(self.highest)
            return given.copy()
        if np.isnan(given).any():
            raise DecisionError("an action must be numbers from -1 to 1, not NaN")
        if math.isfinite(self.highest):
            return (given.clip(-1, 1) + 1) * (self.highest / 2)
        given = given.clip(-1, _NEAREST_TO_ONE)
        return (1 + given) / (1 - given)

    def decision(self, seen: Observation, numbers: Floats) -> Any:
        if places := seeded_places(seen):
            numbers = numbers[places.islands]
        if action := role_of(seen).action:
            return action.decision(seen, numbers)
        return numbers if self.shape else numbers.item()
