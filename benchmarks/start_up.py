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


def measure():
    yield Figure("--help", seconds("--help"), "s", at_most=0.5)
    by_case = {case.stem: seconds("solve", case, times=3) for case in sorted(CASES.glob("*.json"))}
    detail = ", ".join(f"{case} {taken:.2f}" for case, taken in by_case.items())
    yield Figure("solve, on the slowest small case", max(by_case.values()), "s", None, 1.5, detail)
    yield Figure(
        "the default day on Ray, with its report", seconds("run", times=3), "s", at_most=25
    )
