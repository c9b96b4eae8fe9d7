"""One point of a scaling test. It runs as a program, so that its memory is its own."""

import json
import sys
from tempfile import TemporaryDirectory
from typing import Any

from bandmarket.common.errors import BandmarketError, InputError
from bandmarket.common.memory import collect_seldom, peak_resident_bytes
from bandmarket.markets.island_auction.size import size_of_counts
from bandmarket.markets.size import require_affordable
from bandmarket.results.batch import PHASES
from bandmarket.runtime.cluster import cluster_address
from bandmarket.runtime.driver import run

_NETWORKS_PER_ISLAND = 4
_ISLANDS_PER_CELL = 20
_TERMINALS_PER_ISLAND = 100
_VIEWERS_SHARE = 0.1


def generated_market(
    islands: int, terminals: int, agents: int = 4, bands: int = 20
) -> dict[str, Any]:
    """`agents` CDMA networks and one DVB network. A tenth of the terminals are its viewers.

    Four networks compete on each island. Past four, they divide the map among them; if it has
    too few islands for that, more than four meet.
    """
    names = [f"I{number}" for number in range(1, islands + 1)]
    blocks = min(islands, -(-agents // _NETWORKS_PER_ISLAND))
    rivals = [len(range(block, agents, blocks)) for block in range(blocks)]
    per_island = terminals / islands
    cdma = [
        {
            "name": f"C{block + 1}" if blocks > 1 else "C",
            "count": count,
            "islands": names[block::blocks] if blocks > 1 else None,
            "terminals": (1 - _VIEWERS_SHARE) * per_island / count,
            "profile": "flat",
        }
        for block, count in enumerate(rivals)
    ]
    cells = [
        {
            "name": f"TV{first // _ISLANDS_PER_CELL + 1}",
            "islands": names[first : first + _ISLANDS_PER_CELL],
        }
        for first in range(0, islands, _ISLANDS_PER_CELL)
    ]
    dvb = [{"name": "D", "viewers": _VIEWERS_SHARE * per_island, "profile": "flat"}]
    return {
        "name": "scale",
        "geography": {"count": islands},
        # Narrow bands, so that 100 terminals an island want more than there are.
        "auction": {"bands": bands, "band_khz": 1000, "cells": cells, "cdma": cdma, "dvb": dvb},
    }


def require_affordable_point(islands: int, terminals: int | None, agents: int, bands: int) -> None:
    """Before the scenario is generated, since that lists every island."""
    rivals = max(min(agents, _NETWORKS_PER_ISLAND), agents / islands)
    lots = islands * (rivals + 1 / _ISLANDS_PER_CELL)
    terminals = terminals or _TERMINALS_PER_ISLAND * islands
    require_affordable({"auction": size_of_counts(islands, lots, bands, terminals, islands)})


def measure(
    islands: int, terminals: int | None, agents: int, actors: int | None,
    rounds: int, bands: int, runtime: str, address: str | None,
) -> dict[str, Any]:  # fmt: skip
    terminals = terminals or _TERMINALS_PER_ISLAND * islands
    scenario = generated_market(islands, terminals, agents, bands)
    with TemporaryDirectory(prefix="bandmarket-scale-") as out:
        summary = run(
            scenario, rounds=rounds, runtime=runtime, address=address, actors=actors, out=out
        )
    costs, is_remote = summary.costs, cluster_address(address) is not None
    return {
        "islands": islands,
        "terminals": terminals,
        "agents": agents,
        "actors": actors or summary.actors,
        "actors_used": summary.actors,
        "zones": summary.zones,
        "terminals_per_s": summary.markets["auction"]["terminals"] / summary.rounds_s,
        "round_s": summary.rounds_s / rounds,
        **{f"{phase}_s": costs[phase] / rounds for phase in PHASES},
        "serial_share": costs["serial_cpu_s"] / costs["cpu_s"],
        "startup_s": summary.startup_s,
        "messages": costs["messages"] / rounds,
        "messages_per_s": costs["messages"] / summary.rounds_s,
        "bytes": costs["bytes"] / rounds,
        "bytes_between_nodes": costs.get("bytes_between_nodes", 0) / rounds,
        # A cluster's actors are not this process's descendants, so they report their own.
        "peak_mb": (peak_resident_bytes() + costs["actor_peak_bytes"] * is_remote) / 1e6,
        "digest": summary.digest,
    }


if __name__ == "__main__":
    collect_seldom()
    try:
        print(json.dumps(measure(**json.loads(sys.argv[1]))))
    except BandmarketError as failure:
        print(json.dumps({"error": str(failure), "bad_input": isinstance(failure, InputError)}))
    except KeyboardInterrupt:
        sys.exit(130)
