"""A strategy at work for one agent: its state, its deadline and its failures."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.agents.strategies.labels import in_order
from bandmarket.agents.strategies.observation import Observation
from bandmarket.common.deadline import in_time
from bandmarket.common.own_state import after_mending, marks_of, pack_linked, unpack_linked
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.common.user_code.objects import PythonObject
from bandmarket.common.user_code.variables import Changes


def _call(target: Callable[..., Any], parameters: dict[str, Any], seen: Observation) -> Any:
    """A `partial` of the target would keep arguments that `restore` has since replaced."""
    return target(seen, **parameters)


class Player:
    """A user's strategy runs only inside `UserCode.running`."""

    def __init__(self, strategy: Strategy, deadline_s: float) -> None:
        self.strategy = strategy
        self.memory: dict[str, Any] = {}
        self._deadline_s = None if strategy.built_in else deadline_s
        self._instance: Any = None
        self._decide: Callable[[Observation], Any]
        self._first_marks: dict[str, bytes] = {}
        self._changes: Changes | None = None
        self.has_lost_state = False
        name, target = strategy.name, strategy.target
        parameters = deepcopy(strategy.parameters) if strategy.parameters else {}
        is_class = inspect.isclass(target)
        if isinstance(name, PythonObject) and hasattr(target, "get_state"):
            target = name.copy()
            self._instance = target
        elif isinstance(name, PythonObject) and is_class:
            self._changes = Changes(name.copy)
            target = self._changes.copy
        elif isinstance(name, PythonObject):
            self._changes = Changes(lambda: partial(name.copy(), **deepcopy(strategy.parameters)))
            target, parameters = self._changes.copy, {}
        elif not is_class and any(isinstance(own, list | dict) for own in parameters.values()):
            self._changes = Changes(partial(deepcopy, strategy.parameters))
            parameters = self._changes.copy
        if not is_class:
            self._decide = partial(_call, target, parameters)
            return
        self._instance = in_time(self._deadline_s, partial(target, **parameters))
        self._decide = self._instance
        if not strategy.built_in and not hasattr(self._instance, "get_state"):
            self._first_marks = marks_of(getattr(self._instance, "__dict__", {}))

    def decide(self, observation: Observation) -> Any:
        answer = in_time(self._deadline_s, self._decide, observation)
        return answer if self.strategy.built_in else in_order(answer, observation)

    def save(self) -> list[bytes | None]:
        """Its memory, and a class's attributes or what its own `get_state` returns."""
        state = None
        if self._instance is not None:
            own = getattr(self._instance, "get_state", None)
            state = in_time(self._deadline_s, own) if own else vars(self._instance)
        if self.strategy.built_in:
            return [pack_state(self.memory), None if self._instance is None else pack_state(state)]
        parts = [self.memory, state, self._first_marks]
        if self._changes:  # beside a class's attributes, or else in their place
            changes = self._changes.save([self.memory, state])
            self.has_lost_state = bool(changes["lost"])
            parts = [*parts, changes] if state is not None else [self.memory, changes, {}]
        return [pack_linked(parts)]

    def restore(self, packed: list[bytes], is_mended: bool) -> str:
        """Returns what became of attributes whose constructor was edited, if any were."""
        if len(packed) == 1:
            self.memory, state, first_marks, *of_class = unpack_linked(packed[0])
        else:
            self.memory, state = unpack_state(packed[0]), packed[1] and unpack_state(packed[1])
            first_marks, of_class = None, []
        changes = state if self._instance is None else next(iter(of_class), None)
        lost = self._changes.restore(changes, is_mended) if self._changes and changes else ""
        if own := getattr(self._instance, "set_state", None):
            in_time(self._deadline_s, own, state)
            return ""
        remark = ""
        if self._instance is not None and state is not None:
            for deleted in set(first_marks or ()) - set(state):
                vars(self._instance).pop(deleted, None)
            if is_mended and first_marks is not None:
                state, remark = after_mending(state, first_marks, self._first_marks)
            vars(self._instance).update(state)
        return ", and ".join(filter(None, (lost, remark)))
