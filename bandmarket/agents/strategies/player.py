"""A strategy at work for one agent: its state, its deadline and its failures."""

import inspect
import signal
import threading
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any, TypeVar

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.agents.strategies.observation import Observation
from bandmarket.common.state import pack_state, unpack_state

_Answer = TypeVar("_Answer")


class DeadlineMissed(BaseException):
    """Not an Exception, so that a strategy's own `except Exception` lets it through."""


class Player:
    def __init__(self, strategy: Strategy, deadline_s: float) -> None:
        self.strategy = strategy
        self._deadline_s = None if strategy.built_in else deadline_s
        self._instance: Any = None
        self._decide: Callable[[Observation], Any]
        parameters = deepcopy(strategy.parameters) if strategy.parameters else {}
        if inspect.isclass(strategy.target):
            self._instance = self._in_time(partial(strategy.target, **parameters))
            self._decide = self._instance
        else:
            self._decide = partial(strategy.target, **parameters)

    def decide(self, observation: Observation) -> Any:
        if self._deadline_s is None:
            return self._decide(observation)
        return self._in_time(partial(self._decide, observation))

    def save(self) -> bytes | None:
        """A class's attributes, or what its own `get_state` returns."""
        if self._instance is None:
            return None
        own = getattr(self._instance, "get_state", None)
        return pack_state(self._in_time(own) if own else vars(self._instance))

    def restore(self, packed: bytes | None) -> None:
        if packed is None:
            return
        if own := getattr(self._instance, "set_state", None):
            self._in_time(partial(own, unpack_state(packed)))
        else:
            vars(self._instance).update(unpack_state(packed))

    def _in_time(self, work: Callable[[], _Answer]) -> _Answer:
        # Only the main thread gets signals. On Ray that is where actors run.
        can_interrupt = threading.current_thread() is threading.main_thread()
        if self._deadline_s is None or not can_interrupt or not hasattr(signal, "setitimer"):
            return work()
        handler = signal.signal(signal.SIGALRM, self._interrupt)
        timer = signal.setitimer(signal.ITIMER_REAL, self._deadline_s)
        try:
            return work()
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)
            signal.signal(signal.SIGALRM, handler)

    def _interrupt(self, *_: Any) -> None:
        raise DeadlineMissed(f"no answer within faults.deadline_s, {self._deadline_s:g} s")
