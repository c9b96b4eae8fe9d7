"""A broker whose clearing is heavy hands it to Ray's workers."""

import bandmarket
from benchmarks.figures import Figure

HEAVY = {
    "rounds": 30,
    "start_hour": 18,
    "round_minutes": 3,
    "leasing": None,
    "geography.count": 500,
    "auction.method": "vcg",
    "auction.bands": 20,
    "auction.band_khz": 1800,
    "auction.cell_layout": {"radius_km": 2, "guard_km": 1, "spacing_km": 3},
}


def measure():
    bandmarket.run(overrides={**HEAVY, "rounds": 1}, runtime="local")  # loads the solvers
    local, on_ray = (bandmarket.run(overrides=HEAVY, runtime=where) for where in ("local", "ray"))
    if local.digest != on_ray.digest:
        raise AssertionError("the digests differ")
    yield Figure(
        "VCG among interfering cells over 500 islands, on Ray over one process",
        local.rounds_s / on_ray.rounds_s,
        "times",
        detail=f"{local.rounds_s:.1f} and {on_ray.rounds_s:.1f} s, with one digest",
    )
