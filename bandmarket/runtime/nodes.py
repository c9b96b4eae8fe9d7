"""The nodes that take new work, and the CPUs that are free on them."""

import time
from typing import Any, NamedTuple

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

_REFUSAL_S = 10.0


class Node(NamedTuple):
    id: str
    address: str
    cpus: float
    memory_bytes: float

    @property
    def affinity(self) -> NodeAffinitySchedulingStrategy:
        # With a soft wish, Ray places work that reserves nothing at random.
        return NodeAffinitySchedulingStrategy(self.id, soft=False)


def usable_nodes() -> list[Node]:
    """A draining node, such as a spot instance under notice, is alive but refuses new work."""
    nodes = [_node(listed) for listed in ray.nodes() if listed["Alive"]]
    draining = _draining(nodes)
    return [node for node in nodes if node.id not in draining]


def cpu_comes_free(within_s: float) -> bool:
    """Waits, since workers may be joining or a task ending, and Ray's figures lag."""
    deadline = time.monotonic() + within_s
    while _free_cpus() < 1:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)
    return True


def _node(listed: dict[str, Any]) -> Node:
    resources = listed["Resources"]
    memory = resources.get("memory", 0) + resources.get("object_store_memory", 0)
    return Node(listed["NodeID"], listed["NodeManagerAddress"], resources.get("CPU", 0), memory)


def _draining(nodes: list[Node]) -> set[str]:
    try:
        from ray._private.state import state

        return set(state.get_draining_nodes())
    except (ImportError, AttributeError):
        return _refusing(nodes)


def _refusing(nodes: list[Node]) -> set[str]:
    """The slower way, which needs no private name: offer each node a task."""
    probe = ray.remote(num_cpus=0, max_retries=0)(lambda: None)
    asked = {probe.options(scheduling_strategy=n.affinity).remote(): n.id for n in nodes if n.cpus}
    refusing = set()
    for answer in ray.wait(list(asked), num_returns=len(asked), timeout=_REFUSAL_S)[0]:
        try:
            ray.get(answer)
        except ray.exceptions.RayError:
            refusing.add(asked[answer])
    return refusing


def _free_cpus() -> float:
    """The most on one node, since a task cannot add up fractions from several."""
    try:
        from ray._private.state import available_resources_per_node
    except ImportError:
        return ray.available_resources().get("CPU", 0)
    free = available_resources_per_node()
    return max((free.get(node.id, {}).get("CPU", 0) for node in usable_nodes()), default=0)
