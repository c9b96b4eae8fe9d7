"""Cutting off a user's code that takes too long."""

import signal
import threading
from collections.abc import Callable
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


class DeadlineMissed(BaseException):
    """Not an Exception, so that a user's own `except Exception` lets it through."""


def in_time(deadline_s: float | None, work: Callable[..., _Answer], *arguments: Any) -> _Answer:
    # Only the main thread gets signals. On Ray that is where actors run.
    if deadline_s is None or threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    if not hasattr(signal, "setitimer"):
        return work(*arguments)

    def interrupt(*_: Any) -> None:
        raise DeadlineMissed(f"no answer within faults.deadline_s, {deadline_s:g} s")

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, deadline_s)
    try:
        return work(*arguments)
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
