"""A user's function that takes the place of one of a market's rules."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.parameters import checked_parameters, takes_an_argument
from bandmarket.common.user_code import UserCode, definition_of
from bandmarket.common.user_code.likeness import likeness_if_any
from bandmarket.common.user_code.objects import PythonObject


class OwnRule:
    def __init__(
        self, name: str, parameters: dict[str, Any], code: UserCode, deadline_s: float | None = None
    ) -> None:
        self._name, self._code, self._deadline_s = name, code, deadline_s
        rule = code.load(name)
        if not callable(rule) or (inspect.isclass(rule) and "__call__" not in dir(rule)):
            raise InputError(
                f"the rule {name} must be a function, or a class with a __call__ method"
            )
        if not takes_an_argument(rule):
            raise InputError(f"the rule {name} must take the round's orders as its first argument")
        self._parameters = checked_parameters(rule, parameters, f"rule {name}")
        failure = f"the rule {name} failed at the start"
        if isinstance(name, PythonObject):
            rule = code.call(failure, None, name.copy)
        if inspect.isclass(rule):
            rule = code.call(failure, deadline_s, partial(rule, **deepcopy(self._parameters)))
            self._parameters = {}
        self._function: Callable[..., Any] = rule
        is_watched = isinstance(name, PythonObject) or not inspect.isroutine(rule)
        self._calls, self._at_first = 0, self._likeness() if is_watched else None

    def __call__(self, round_number: int, orders: Any) -> Any:
        function = partial(self._function, **deepcopy(self._parameters))
        answer = self._code.call(self._failed(round_number), self._deadline_s, function, orders)
        self._calls += 1
        # Ever more seldom, since a rule may hold much data.
        if self._at_first and self._calls.bit_count() == 1 and self._likeness() != self._at_first:
            self._at_first = None
            self._code.output.relay(
                f"warning: the rule {self._name} changes itself as it runs. A rule's state is not "
                "saved, so a run that is resumed or recovered may give other results\n"
            )
        return answer

    def _likeness(self) -> str | None:
        return likeness_if_any(self._function)

    def refusal(self, round_number: int, fault: str) -> RunError:
        """For an answer that cannot stand."""
        where = definition_of(self._function, self._code.lines)
        return RunError(f"{self._failed(round_number)}: {fault}{where}")

    def _failed(self, round_number: int) -> str:
        return f"the rule {self._name} failed in round {round_number}"
