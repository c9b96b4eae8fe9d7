"""Ctrl-C and SIGTERM, which stop the work even if some code swallows the KeyboardInterrupt.

A strategy's bare `except:` does that, and so does the callback in which a kernel is compiled.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import FrameType
from typing import Any

INTERRUPTED_STATUS = 130
_received: list[int] = []
_handled: list[int] = []
# Kernels call these to convert their arguments and results, and crash if they raise.
_CALLED_BY_KERNELS = ("numba.core.serialize", "ctypes", "namedtuple_")


def may_raise_in(frame: FrameType | None) -> bool:
    """Whether a signal's handler may raise an exception in the code that it has stopped."""
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_CALLED_BY_KERNELS):
            return False
        frame = frame.f_back
    return True


def stop_if_interrupted() -> None:
    if _was_interrupted():
        raise KeyboardInterrupt


@contextmanager
def interrupts_remembered() -> Iterator[None]:
    """After a signal, the block ends in a KeyboardInterrupt, whatever became of the first one."""
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            # A program that ignores the signal, or has a handler of its own, keeps its way.
            if signal.getsignal(number) is signal.default_int_handler:
                stack.enter_context(_handling(number, _interrupt))
        try:
            yield
        except Exception as error:
            if not _was_interrupted():
                raise
            interrupt = KeyboardInterrupt()
            for note in getattr(error, "__notes__", ()):
                interrupt.add_note(note)
            raise interrupt from None
        stop_if_interrupted()


@contextmanager
def terminated_as_interrupted() -> Iterator[None]:
    """For a command: SIGTERM, which schedulers send, is taken as Ctrl-C."""
    with (
        ExitStack() as at_the_end,
        _handling(signal.SIGTERM, signal.default_int_handler),
        interrupts_remembered(),
        _exiting_as_interrupted(at_the_end),
    ):
        yield


@contextmanager
def _exiting_as_interrupted(at_the_end: ExitStack) -> Iterator[None]:
    """`at_the_end` closes once the handlers, and the hook that came with them, are put back."""
    try:
        yield
    except SystemExit:
        if _was_interrupted():
            raise SystemExit(INTERRUPTED_STATUS) from None
        raise
    finally:
        if _was_interrupted():  # objects that it left half made complain as the process ends
            at_the_end.callback(setattr, sys, "unraisablehook", lambda _: None)


@contextmanager
def terminating_as_before(starting_ray: AbstractContextManager[None]) -> Iterator[None]:
    """`ray.init` puts a handler of its own in the place of ours."""
    before = signal.getsignal(signal.SIGTERM)
    with starting_ray:
        if before in (_interrupt, signal.default_int_handler) and _is_main_thread():
            signal.signal(signal.SIGTERM, before)
        yield


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """For short work in a library that an exception at any moment could leave unsound."""
    held: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM) if _is_main_thread() else ():
            if (before := signal.getsignal(number)) in (_interrupt, signal.default_int_handler):
                stack.callback(signal.signal, number, before)
                signal.signal(number, lambda received, _: held.append(received))
        yield
    if held:
        signal.raise_signal(held[0])


def _interrupt(number: int, frame: FrameType | None) -> None:
    _received.append(number)
    if may_raise_in(frame):  # or else the next `stop_if_interrupted` does
        raise KeyboardInterrupt


@contextmanager
def _handling(number: int, handler: Callable[[int, Any], None]) -> Iterator[None]:
    if not _is_main_thread():
        yield
        return
    show_unraisable = sys.unraisablehook

    def show_unless_interrupt(unraisable: Any) -> None:
        if unraisable.exc_type is not KeyboardInterrupt and not _received:
            show_unraisable(unraisable)

    before = signal.getsignal(number)
    _handled.append(number)
    try:
        sys.unraisablehook = show_unless_interrupt
        signal.signal(number, handler)
        yield
    finally:
        signal.signal(number, before or signal.SIG_DFL)
        sys.unraisablehook = show_unraisable
        _handled.pop()
        if not _handled:  # so that a notebook's next run starts afresh
            _received.clear()


def _was_interrupted() -> bool:
    return bool(_received) and _is_main_thread()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
