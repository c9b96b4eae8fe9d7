"""A strategy at work for one agent: its state, its deadline and its failures."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.agents.strategies.observation import Observation
from bandmarket.common.deadline import in_time
from bandmarket.common.own_state import after_mending, marks_of, pack_linked, unpack_linked
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.common.user_code.objects import PythonObject
from bandmarket.common.user_code.variables import Changes


class Player:
    """A user's strategy runs only inside `UserCode.running`."""

    def __init__(self, strategy: Strategy, deadline_s: float) -> None:
        self.strategy = strategy
        self.memory: dict[str, Any] = {}
        self._deadline_s = None if strategy.built_in else deadline_s
        self._instance: Any = None
        self._decide: Callable[[Observation], Any]
        self._first_marks: dict[str, bytes] = {}
        parameters = deepcopy(strategy.parameters) if strategy.parameters else {}
        target, name = strategy.target, strategy.name
        self._changes: Changes | None = None
        if isinstance(name, PythonObject):
            target = name.copy()
        if not inspect.isclass(target):
            self._decide = partial(target, **parameters)
            if isinstance(name, PythonObject) and hasattr(target, "get_state"):
                self._instance = target
            elif isinstance(name, PythonObject):
                self._changes = Changes(name, target)
            return
        self._instance = in_time(self._deadline_s, partial(target, **parameters))
        self._decide = self._instance
        if not strategy.built_in and not hasattr(self._instance, "get_state"):
            self._first_marks = marks_of(getattr(self._instance, "__dict__", {}))

    def decide(self, observation: Observation) -> Any:
        return in_time(self._deadline_s, self._decide, observation)

    def save(self) -> list[bytes | None]:
        """Its memory, and a class's attributes or what its own `get_state` returns."""
        state = self._changes.save() if self._changes else None
        if self._instance is not None:
            own = getattr(self._instance, "get_state", None)
            state = in_time(self._deadline_s, own) if own else vars(self._instance)
        if self.strategy.built_in:
            return [pack_state(self.memory), None if self._instance is None else pack_state(state)]
        return [pack_linked([self.memory, state, self._first_marks])]

    def restore(self, packed: list[bytes], is_mended: bool) -> str:
        """Returns what became of attributes whose constructor was edited, if any were."""
        if len(packed) == 1:
            self.memory, state, first_marks = unpack_linked(packed[0])
        else:
            self.memory, state = unpack_state(packed[0]), packed[1] and unpack_state(packed[1])
            first_marks = None
        if self._changes:
            return self._changes.restore(state, is_mended)
        if own := getattr(self._instance, "set_state", None):
            in_time(self._deadline_s, own, state)
            return ""
        remark = ""
        if self._instance is not None and state is not None:
            if is_mended and first_marks is not None:
                state, remark = after_mending(state, first_marks, self._first_marks)
            vars(self._instance).update(state)
        return remark
