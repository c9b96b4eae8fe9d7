"""What ten times the size costs, in one process."""

from benchmarks.figures import Figure
from benchmarks.terminals import middle, point

STEPS = {
    "islands, with their terminals": [
        {"islands": 2000 * n, "terminals": 200_000 * n} for n in (1, 10)
    ],
    "terminals on the same islands": [{"islands": 2000, "terminals": 200_000 * n} for n in (1, 10)],
    "agents, with their islands": [
        {"islands": 250 * n, "terminals": 25_000 * n, "agents": 1000 * n} for n in (1, 10)
    ],
}


def measure():
    for what, sizes in STEPS.items():
        small, large = (middle([point("local", rounds=20, **s) for _ in range(3)]) for s in sizes)
        for cost, key, unit, scale in (
            ("time", "round_s", "ms", 1000),
            ("memory", "peak_mb", "MB", 1),
        ):
            detail = f"{scale * small[key]:,.0f} and {scale * large[key]:,.0f} {unit}"
            yield Figure(
                f"{cost} for ten times the {what}",
                large[key] / small[key],
                "times",
                None,
                12,
                detail,
            )
