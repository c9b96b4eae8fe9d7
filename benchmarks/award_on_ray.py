"""A clock auction the size of the largest real ones, with its bidders on Ray."""

from tempfile import TemporaryDirectory

import numpy as np

import bandmarket
from benchmarks.figures import Figure, timed

REGIONS, BLOCKS, BIDDERS, ROUNDS = 400, 14, 50, 100


def scenario():
    """Every bidder values every block in every region, and prices rise in every round."""
    draw = np.random.default_rng(0)
    sizes = draw.lognormal(0, 1, REGIONS)
    islands = [{"name": f"R{n}", "weight": size} for n, size in enumerate(sizes.tolist())]
    bidders = []
    for number in range(BIDDERS):
        added = -np.sort(-draw.uniform(0, 100, (REGIONS, BLOCKS))) * sizes[:, None]
        values = {f"C in R{n}": row for n, row in enumerate(added.round(4).tolist())}
        bidders.append({"name": f"B{number}", "values": values})
    award = {
        "format": "clock",
        "regions": "islands",
        "bands": [{"name": "C", "lots": BLOCKS, "start_price": 13.8 * sizes.sum()}],
        "increment": 0.02,
        "most_rounds": ROUNDS,
        "bidders": bidders,
    }
    return {"geography": {"islands": islands}, "award": award}


def measure():
    document = scenario()
    with TemporaryDirectory() as out:
        summary, seconds = timed(lambda: bandmarket.run(document, out=out))
        is_sound, audit_s = timed(lambda: bandmarket.audit(out).ok)
    here, local_s = timed(lambda: bandmarket.run(document, runtime="local"))
    if not is_sound or summary.digest != here.digest or summary.rounds < ROUNDS:
        raise SystemExit("the award failed its audit, differs on Ray, or closed too soon")
    yield Figure(
        f"a clock auction of {REGIONS} regions, {BLOCKS} blocks and {BIDDERS} bidders on Ray",
        seconds,
        "s",
        at_most=20,
        detail=f"{summary.rounds} rounds, with that for positions, on {summary.actors} actors: "
        f"{summary.startup_s:.1f} s to start, Ray included, and {summary.rounds_s:.1f} s of "
        f"rounds, stored; {local_s:.1f} s in one process; {audit_s:.1f} s to audit",
    )
