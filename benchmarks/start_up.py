"""Whole commands, from the shell, once the kernels are compiled."""

import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure, timed

CASES = Path(__file__).parents[1] / "tests" / "cases"


def seconds(*arguments, times=5):
    def once():
        with TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "bandmarket", *arguments]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

    once()
    return median(timed(once)[1] for _ in range(times))


BARE_RAY = """
import sys, time
from bandmarket.runtime.local_ray import private_ray
started = time.perf_counter()
with private_ray():
    import ray
    Idle = ray.remote(num_cpus=0)(type("Idle", (), {"answer": lambda self: None}))
    actors = [Idle.remote() for _ in range(int(sys.argv[1]))]
    ray.get([actor.answer.remote() for actor in actors])
    print(time.perf_counter() - started)
"""
DEFAULT_DAY = """
import time
started = time.perf_counter()
from bandmarket.common.memory import collect_seldom
collect_seldom()
import bandmarket
bandmarket.run(progress=lambda done, _: done or print(time.perf_counter() - started))
"""


def until_ready(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return float(subprocess.run(command, check=True, capture_output=True).stdout)


def measure():
    pairs = [(until_ready(DEFAULT_DAY), until_ready(BARE_RAY, 9)) for _ in range(3)]
    ours, bare = map(median, zip(*pairs, strict=True))
    yield Figure(
        "start-up of the default day, imports included, over a bare Ray with its 9 actors",
        ours / bare,
        "times",
        at_most=1.25,
        detail=f"{ours:.1f} and {bare:.1f} s",
    )
    yield Figure("--help", seconds("--help"), "s", at_most=0.5)
    by_case = {case.stem: seconds("solve", case, times=3) for case in sorted(CASES.glob("*.json"))}
    detail = ", ".join(f"{case} {taken:.2f}" for case, taken in by_case.items())
    yield Figure("solve, on the slowest small case", max(by_case.values()), "s", None, 1.5, detail)
    yield Figure(
        "the default day on Ray, with its report", seconds("run", times=3), "s", at_most=25
    )
