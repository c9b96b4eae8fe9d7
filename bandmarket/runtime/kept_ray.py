"""In a notebook or at a prompt, our own Ray is kept for the next call."""

import atexit
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

import psutil

from bandmarket.common.errors import RunError

_VITAL = ("gcs_server", "raylet")


def is_interactive() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell is not None or hasattr(sys, "ps1")


class KeptRay:
    """One more user of the connection, which stays until Python ends or another Ray is wanted."""

    def __init__(self) -> None:
        self._use = ExitStack()
        self._owner: int | None = None
        self._address = ""
        self._processes: list[psutil.Process] = []
        self._environment: dict[str, str] = {}

    @property
    def is_kept(self) -> bool:
        return self._owner is not None

    def keep(self, use: AbstractContextManager[None]) -> None:
        self._use.enter_context(use)
        self._owner, self._address = os.getpid(), _address_now()
        self._processes = [own for own in psutil.Process().children() if _is_vital(own)]
        self._environment = dict(os.environ)
        atexit.register(self.release)

    def was_replaced(self) -> bool:
        """Whether the user has shut it down and started another, which is not ours to end."""
        if self._owner != os.getpid():
            raise RunError(
                "this process was forked from one that keeps a Ray, which it cannot use; pass "
                'runtime="local", or call bandmarket.stop_ray() before forking'
            )
        return _address_now() not in ("", self._address)

    def is_sound(self) -> bool:
        """The user may have shut it down, or the system may have killed a part of it.

        Its workers have the environment variables that it started with, which may be stale.
        """
        if self._environment != dict(os.environ):
            return False
        return _address_now() == self._address and all(map(_is_vital, self._processes))

    def release(self) -> None:
        if self._owner == os.getpid():
            self._owner = None
            atexit.unregister(self.release)
            self._use.close()


def _address_now() -> str:
    import ray

    return ray.get_runtime_context().gcs_address if ray.is_initialized() else ""


def _is_vital(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.name() in _VITAL and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def fit_for_a_kernel() -> Iterator[None]:
    """For starting Ray, which would ask for widgets that we do not use, and take over SIGTERM."""
    before, widgets = signal.getsignal(signal.SIGTERM), logging.getLogger("ray.widgets.util")
    widgets.addFilter(unwanted := logging.Filter("nothing"))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")
            yield
    finally:
        widgets.removeFilter(unwanted)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
