"""Blocking after the trade, at the sizes that each method is meant for."""

import json
import resource
import subprocess
import sys
from pathlib import Path

from bandmarket.markets.solving import solve
from benchmarks.figures import Figure, timed

ROOT = Path(__file__).parent.parent
FIVE_OPERATORS = ROOT / "tests" / "cases" / "overflow-five-operators.json"


def twenty_operators(load):
    return {
        "kind": "blocking",
        "snos": [{"name": f"S{n}", "channels": 500, "load": 1.5 * load + n} for n in range(10)],
        "pnos": [
            {"name": f"P{n}", "channels": 500, "shared": 500, "load": load + n} for n in range(10)
        ],
    }


def chain_in_child(work, problem):
    child = subprocess.run(
        [sys.executable, "-m", "benchmarks.blocking"],
        input=json.dumps(problem),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=ROOT,
    )
    seconds, peak_mb = json.loads(child.stdout)
    yield Figure(f"{work}: time", seconds, "s")
    yield Figure(f"{work}: peak memory", peak_mb, "MB", at_most=2000)


def measure():
    solve(FIVE_OPERATORS, "repacked")
    loads = (300, 500, 600, 1000, 100_000)
    seconds = [timed(lambda load=load: solve(twenty_operators(load)))[1] for load in loads]
    yield Figure(
        "repacked on 20 operators of 500 channels, with 5,000 more shared",
        max(seconds),
        "s",
        at_most=0.5,
        detail=f"the slowest of {len(loads)} loads from {loads[0]} to {loads[-1]:,} E",
    )

    problem = json.loads(FIVE_OPERATORS.read_text())
    yield from chain_in_child("chain on five operators (merged to 52,488 states)", problem)
    # Calls of different lengths cannot be merged, which leaves the chain at its full size.
    for number, operator in enumerate(problem["snos"] + problem["pnos"]):
        operator["service_rate"] = 1 + number / 2
    yield from chain_in_child("chain on five service rates (1,944,000 states)", problem)


if __name__ == "__main__":
    _, elapsed_s = timed(lambda: solve(json.load(sys.stdin), "chain"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([elapsed_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6]))
