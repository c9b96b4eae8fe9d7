"""How much memory processes take."""

import atexit
import gc
import resource
import sys
from contextlib import suppress
from pathlib import Path


def peak_resident_bytes() -> int:
    """Of this process. Linux's `getrusage` would count the parent's peak from before the fork."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def family_bytes(process_id: int, shared_once: bool = True) -> int:
    """Of a process and all its descendants now. Counting shared pages once is slow, and Linux's."""
    import psutil

    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(process_id)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):
                if shared_once and sys.platform == "linux":
                    total += process.memory_full_info().pss
                else:
                    total += process.memory_info().rss
    return total


def collect_seldom() -> None:
    """For processes of our own. A short command otherwise spends a third on finding no cycles."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


class NoCollection:
    """While thousands of messages are alive, Python would search them for cycles over and over."""

    def __enter__(self) -> None:
        self._was_on = gc.isenabled()
        gc.disable()

    def __exit__(self, *_: object) -> None:
        if self._was_on:
            gc.enable()
