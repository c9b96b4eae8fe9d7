"""Scaling tests: the real market, generated at several sizes, with its results stored."""

import json
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from itertools import product
from os import PathLike
from tempfile import TemporaryFile
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.frames import plain
from bandmarket.common.memory import family_bytes
from bandmarket.common.result import Result
from bandmarket.lab import scaling_point
from bandmarket.lab.records import experiment_folder, keep
from bandmarket.runtime.driver import Progress
from bandmarket.runtime.hosting import Hosting

_SAMPLE_S = 0.5


def scale(
    islands: int | Sequence[int] = 1000,
    terminals: int | Sequence[int] | None = None,
    agents: int | Sequence[int] = 4,
    actors: int | Sequence[int] | None = None,
    *,
    rounds: int = 20,
    bands: int = 20,
    runtime: str = "ray",
    address: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Time a generated market at every combination of the sizes, each in a process of its own.

    `terminals` is the mean total in a round, by default 100 for each island. The result's `points`
    has the sizes with `terminals_per_s`, `round_s`, `peak_mb`, `serial_share` and the time of each
    part of a round.
    """
    Hosting(runtime, address)
    sizes: dict[str, Any] = {
        "islands": islands,
        "terminals": terminals,
        "agents": agents,
        "actors": actors,
    }
    sizes = {key: None if own is None else _whole_numbers(key, own) for key, own in sizes.items()}
    (rounds,), (bands,) = _whole_numbers("rounds", [rounds]), _whole_numbers("bands", [bands])
    grid = list(product(*(values or [None] for values in sizes.values())))
    for islands_there, terminals_there, agents_there, _ in grid:
        scaling_point.require_affordable_point(islands_there, terminals_there, agents_there, bands)
    fixed = {"rounds": rounds, "bands": bands, "runtime": runtime, "address": address}
    with experiment_folder(out, "scale", overwrite) as folder:
        points = []
        for done, size in enumerate(grid):
            if progress:
                progress(done, len(grid))
            points.append(_measure_apart(dict(zip(sizes, size, strict=True)) | fixed))
        return keep(
            folder,
            "scale",
            {"runtime": runtime, "rounds": rounds, "bands": bands, "points": points},
        )


def _whole_numbers(option: str, given: Any) -> list[int]:
    given = plain(given)
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(n, int | float) and n >= 1 and n % 1 == 0 for n in listed):
        raise InputError(f"--{option} takes whole numbers of at least 1")
    return list(map(int, listed))


def _measure_apart(request: dict[str, Any]) -> dict[str, Any]:
    output, peak, status = watch(
        [sys.executable, "-m", scaling_point.__name__, json.dumps(request)]
    )
    if status:
        raise RunError(f"the test of {request['islands']:,} islands ended with status {status}")
    point = json.loads(output.splitlines()[-1])
    if "error" in point:
        raise (InputError if point["bad_input"] else RunError)(point["error"])
    point["peak_mb"] = max(point["peak_mb"], peak / 1e6)
    return point


def watch(command: Sequence[str]) -> tuple[str, int, int]:
    """A command's output, the most memory seen in all its processes together, and its status."""
    with TemporaryFile("w+") as output:
        child = subprocess.Popen(command, stdout=output)
        peak = high = 0
        try:
            while child.returncode is None:
                try:
                    child.wait(_SAMPLE_S)
                except subprocess.TimeoutExpired:
                    # The true figure takes a core from what is timed, so only at a new high.
                    if (rough := family_bytes(child.pid, shared_once=False)) > 1.02 * high:
                        high, peak = rough, max(peak, family_bytes(child.pid))
        finally:
            child.send_signal(signal.SIGINT)
            child.wait()
        output.seek(0)
        return output.read(), peak, child.returncode
