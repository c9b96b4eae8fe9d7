"""Ten thousand rounds of the default example."""

import os
from statistics import median
from tempfile import TemporaryDirectory

import bandmarket
from bandmarket.common.memory import family_bytes
from benchmarks.figures import Figure

ROUNDS = 10_000


def measure():
    for runtime in ("local", "ray"):
        memory = {}

        def sample(done, _, memory=memory):
            memory[done] = family_bytes(os.getpid()) / 1e6

        with TemporaryDirectory() as out:
            summary = bandmarket.run(rounds=ROUNDS, runtime=runtime, out=out, progress=sample)
        early = median(mb for done, mb in memory.items() if 0.1 < done / ROUNDS <= 0.3)
        late = median(mb for done, mb in memory.items() if done / ROUNDS > 0.8)
        yield Figure(
            f"memory in the last fifth of 10,000 rounds, over rounds 1,000 to 3,000 ({runtime})",
            late / early,
            "times",
            at_most=1.05,
            detail=f"{early:,.0f} and {late:,.0f} MB in all processes",
        )
        storing_s = summary.costs["storing"]
        detail = f"{storing_s:.1f} of {summary.rounds_s:.1f} s"
        share = 100 * storing_s / summary.rounds_s
        yield Figure(f"storing ({runtime})", share, "% of the run", at_most=20, detail=detail)
