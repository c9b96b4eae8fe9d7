"""A strategy at work for one agent: its state, its deadline and its failures."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.agents.strategies.observation import Observation
from bandmarket.common.deadline import in_time
from bandmarket.common.state import pack_state, unpack_state


class Player:
    def __init__(self, strategy: Strategy, deadline_s: float) -> None:
        self.strategy = strategy
        self._deadline_s = None if strategy.built_in else deadline_s
        self._instance: Any = None
        self._decide: Callable[[Observation], Any]
        parameters = deepcopy(strategy.parameters) if strategy.parameters else {}
        if inspect.isclass(strategy.target):
            self._instance = in_time(self._deadline_s, partial(strategy.target, **parameters))
            self._decide = self._instance
        else:
            self._decide = partial(strategy.target, **parameters)

    def decide(self, observation: Observation) -> Any:
        return in_time(self._deadline_s, self._decide, observation)

    def save(self) -> bytes | None:
        """A class's attributes, or what its own `get_state` returns."""
        if self._instance is None:
            return None
        own = getattr(self._instance, "get_state", None)
        return pack_state(in_time(self._deadline_s, own) if own else vars(self._instance))

    def restore(self, packed: bytes | None) -> None:
        if packed is None:
            return
        if own := getattr(self._instance, "set_state", None):
            in_time(self._deadline_s, own, unpack_state(packed))
        else:
            vars(self._instance).update(unpack_state(packed))
