"""Ends a private Ray's processes and removes its folder, even if the driver was killed.

Ray's own agents can outlive their driver by minutes. This runs as a program beside the driver, and
acts when its standard input closes, which the system sees to however the driver ends.
"""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_MOST_SWEEPS = 100


@contextmanager
def reaping(folder: str) -> Iterator[None]:
    command = [sys.executable, "-m", __name__, folder]
    # A session of its own keeps Ctrl-C from it.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ) as reaper:
        try:
            yield
        finally:  # a process that was forked meanwhile keeps the pipe open
            with suppress(BrokenPipeError):
                reaper.communicate(b"\n")


def _belongs(process: psutil.Process, folder: str, driver: psutil.Process) -> bool:
    """Ray's processes start with the folder as their home. Some wipe that, but they log there."""
    with suppress(psutil.Error):
        if process == driver or process.status() == psutil.STATUS_ZOMBIE:
            return False
        if process.create_time() < driver.create_time():
            return False
        return process.environ().get("HOME") == folder or any(
            file.path.startswith(f"{folder}/") and getattr(file, "mode", "w") != "r"
            for file in process.open_files()
        )
    return False


def _reap(folder: str) -> None:
    driver = psutil.Process().parent() or psutil.Process()
    sys.stdin.readline()
    for _ in range(_MOST_SWEEPS):  # one may have been starting another
        found = [process for process in psutil.process_iter() if _belongs(process, folder, driver)]
        if not found:
            break
        for process in found:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        time.sleep(0.05)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _reap(sys.argv[1])
