"""Scaling tests: the real market, generated at several sizes, with its results stored."""

import json
import signal
import subprocess
import sys
from collections.abc import Sequence
from itertools import product
from os import PathLike
from tempfile import TemporaryFile
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.memory import family_bytes
from bandmarket.lab import scaling_point
from bandmarket.lab.records import experiment_folder, keep
from bandmarket.runtime.driver import Progress
from bandmarket.runtime.hosting import Hosting

_SAMPLE_S = 0.5


def scale(
    islands: Sequence[int] = (1000,),
    terminals: Sequence[int] | None = None,
    agents: Sequence[int] = (4,),
    actors: Sequence[int] | None = None,
    *,
    rounds: int = 20,
    bands: int = 20,
    runtime: str = "ray",
    address: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Measure every combination of the sizes, each in a new process so that memory is its own.

    `terminals` is the mean total a round; by default 100 an island.
    """
    Hosting(runtime, address)
    sizes: dict[str, Any] = {
        "islands": islands,
        "terminals": terminals,
        "agents": agents,
        "actors": actors,
    }
    for option, values in {**sizes, "rounds": [rounds], "bands": [bands]}.items():
        if values is not None and min(values, default=0) < 1:
            raise InputError(f"--{option} takes whole numbers of at least 1")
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
