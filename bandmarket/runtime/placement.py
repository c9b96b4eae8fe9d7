"""Which nodes get actors, and whether they have room for them."""

from collections.abc import Iterator
from itertools import cycle

from bandmarket.common.errors import RunError
from bandmarket.runtime.nodes import Node, usable_nodes

_ACTOR_BYTES = 130_000_000


def working_nodes() -> list[Node]:
    """A head without CPUs gets no work, and neither does a draining node."""
    if nodes := [node for node in usable_nodes() if node.cpus >= 1]:
        return nodes
    raise RunError(
        "the cluster has no node with a CPU, other than any that are draining; add a worker, "
        "or use --runtime local"
    )


def usable_cpus() -> int:
    return int(sum(node.cpus for node in working_nodes()))


def require_memory(actors: int) -> None:
    memory = sum(node.memory_bytes for node in working_nodes())
    if actors * _ACTOR_BYTES > memory:
        raise RunError(
            f"{actors:,} actors need about {actors * _ACTOR_BYTES / 1e9:,.1f} GB, and Ray has "
            f"{memory / 1e9:,.1f} GB; use fewer --actors, or add nodes"
        )


def places_in_turn() -> Iterator[Node]:
    """The working nodes, in turn and as often as each has CPUs."""
    cpus = {node: round(node.cpus) for node in working_nodes()}
    turns = sorted(((slot + 0.5) / n, node) for node, n in cpus.items() for slot in range(n))
    return cycle([node for _, node in turns])
