"""Which nodes get actors, and whether they have room for them."""

from collections.abc import Iterator
from itertools import cycle

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from bandmarket.common.errors import RunError

_ACTOR_BYTES = 130_000_000


def require_memory(actors: int) -> None:
    resources = ray.cluster_resources()
    memory = resources.get("memory", 0) + resources.get("object_store_memory", 0)
    if actors * _ACTOR_BYTES > memory:
        raise RunError(
            f"{actors:,} actors need about {actors * _ACTOR_BYTES / 1e9:,.1f} GB, and Ray has "
            f"{memory / 1e9:,.1f} GB; use fewer --actors, or add nodes"
        )


def places_in_turn() -> Iterator[NodeAffinitySchedulingStrategy]:
    """The live nodes, in turn and as often as each has CPUs. A head without any gets no actor."""
    cpus = {n["NodeID"]: round(n["Resources"].get("CPU", 0)) for n in ray.nodes() if n["Alive"]}
    turns = sorted(((slot + 0.5) / n, node) for node, n in cpus.items() for slot in range(n))
    if not turns:
        raise RunError("the cluster has no node with a CPU; add a worker, or use --runtime local")
    # With a soft wish, Ray places an actor that reserves nothing at random.
    return cycle([NodeAffinitySchedulingStrategy(node, soft=False) for _, node in turns])
