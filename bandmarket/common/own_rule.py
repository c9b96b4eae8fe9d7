"""A user's function that takes the place of one of a market's rules."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.parameters import checked_parameters
from bandmarket.common.user_code import UserCode, definition_of


class OwnRule:
    def __init__(
        self, name: str, parameters: dict[str, Any], code: UserCode, deadline_s: float | None = None
    ) -> None:
        self._name, self._code, self._deadline_s = name, code, deadline_s
        self._function: Callable[..., Any] = code.load(name)
        if not callable(self._function) or inspect.isclass(self._function):
            raise InputError(f"the rule {name} must be a function")
        if not inspect.signature(self._function).parameters:
            raise InputError(f"the rule {name} must take the round's orders as its first argument")
        self._parameters = checked_parameters(self._function, parameters, f"rule {name}")

    def __call__(self, round_number: int, orders: Any) -> Any:
        function = partial(self._function, **deepcopy(self._parameters))
        return self._code.call(self._failed(round_number), self._deadline_s, function, orders)

    def refusal(self, round_number: int, fault: str) -> RunError:
        """For an answer that cannot stand."""
        return RunError(f"{self._failed(round_number)}: {fault}{definition_of(self._function)}")

    def _failed(self, round_number: int) -> str:
        return f"the rule {self._name} failed in round {round_number}"
