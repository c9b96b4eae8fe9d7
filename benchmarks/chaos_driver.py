"""A `bandmarket` command in a process of its own, and the processes that it starts."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

_PATIENCE_S = 180


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Driver:
    def __init__(self, arguments):
        self._errors = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        self.process = psutil.Popen(
            [sys.executable, "-m", "bandmarket", *arguments],
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            start_new_session=True,
            # A shell's background jobs start with SIGINT ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self._family = set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()
        self._errors.close()

    def said(self):
        self._errors.seek(0)
        return self._errors.read()

    def descendants(self):
        with suppress(psutil.NoSuchProcess):
            self._family.update(self.process.children(recursive=True))
        return [process for process in self._family if is_alive(process)]

    def actors(self, title):
        found = []
        for process in self.descendants():
            with suppress(psutil.Error):
                found += [process] * " ".join(process.cmdline()).startswith(title)
        return sorted(found, key=lambda process: process.pid)

    def send(self, number):
        """False if it has ended. SIGINT goes to the whole group, as a terminal sends it."""
        if self.process.poll() is not None:
            return False
        (os.killpg if number == signal.SIGINT else os.kill)(self.process.pid, number)
        return True

    def wait_for(self, condition, pause_s=0.05):
        """False if the command ended first."""
        deadline = time.monotonic() + _PATIENCE_S
        while self.process.poll() is None:
            if condition():
                return True
            if time.monotonic() > deadline:
                raise TimeoutError(f"it hangs, having said {self.said()!r}")
            time.sleep(pause_s)
        return False

    def survivors(self):
        deadline = time.monotonic() + 60
        while (left := self.descendants()) and time.monotonic() < deadline:
            time.sleep(0.1)
        return left
