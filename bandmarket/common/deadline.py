"""Cutting off a user's code that takes too long."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

from bandmarket.common.signals import may_raise_in, stop_if_interrupted

_Answer = TypeVar("_Answer")
_RETRY_S = 0.001


class DeadlineMissed(BaseException):
    """Not an Exception, so that a user's own `except Exception` lets it through."""


def in_time(deadline_s: float | None, work: Callable[..., _Answer], *arguments: Any) -> _Answer:
    try:
        return _with_alarm(deadline_s, work, arguments)
    finally:
        stop_if_interrupted()  # the user's code may have swallowed the KeyboardInterrupt


def _with_alarm(
    deadline_s: float | None, work: Callable[..., _Answer], arguments: tuple[Any, ...]
) -> _Answer:
    # Only the main thread gets signals. On Ray that is where actors run.
    if deadline_s is None or threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    if not hasattr(signal, "setitimer"):
        return work(*arguments)

    missed: list[DeadlineMissed] = []

    def interrupt(_: int, frame: FrameType | None) -> None:
        missed.append(DeadlineMissed(f"no answer within faults.deadline_s, {deadline_s:g} s"))
        if may_raise_in(frame):
            raise missed[0]
        signal.setitimer(signal.ITIMER_REAL, _RETRY_S)

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, deadline_s)
    try:
        answer = work(*arguments)
        if missed:  # a bare `except:` has swallowed it
            raise missed[0]
        return answer
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
