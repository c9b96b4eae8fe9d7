"""Starting zones on Ray, each on a node with the hosts that work most for it."""

from dataclasses import replace
from functools import partial
from itertools import islice

import ray

from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Batch, Checkpoint
from bandmarket.runtime.on_ray import RayRuntime
from bandmarket.runtime.placement import places_in_turn, usable_cpus
from bandmarket.runtime.ray_workers import HostActor, fetch
from bandmarket.runtime.zones.actors import CoordinatorActor, Places, ZoneActor
from bandmarket.runtime.zones.coordinator import Charter
from bandmarket.runtime.zones.division import Division


class RayZones(RayRuntime):
    def __init__(self, plan: Plan, division: Division, start: Checkpoint, stores: bool) -> None:
        self._division, self._stores, self.zones = division, stores, division.zones
        super().__init__(plan, start, division.wiring.placement)
        self._is_far: list[bool] = []

    def _start_actors(self) -> None:
        division, wiring, start = self._division, self._division.wiring, self._checkpoint
        here, cpus = ray.get_runtime_context().get_node_id(), usable_cpus()
        # Sorted, so that neighbouring zones share a node, and with it the regions that span them.
        zone_nodes = sorted(islice(places_in_turn(), self.zones))
        host_nodes = [zone_nodes[home] for home in wiring.apart().homes]
        broker_node = next((node for node in zone_nodes if node.id == here), zone_nodes[0])
        broker = self._create(CoordinatorActor, broker_node)
        zones = [self._create(ZoneActor, node) for node in zone_nodes]
        hosts = [self._create(HostActor, node) for node in host_nodes]
        self._is_far = [node.id != here for node in zone_nodes]

        makers = [partial(division.host_plan, host=number) for number in range(self.actors)]
        openers = [*map(self._opener, hosts)]
        openers += [zones[home].take_in.remote for home in wiring.homes[len(hosts) :]]
        hosts_opening = self._open_hosts(openers, makers)
        # The hosts load their kernels while the zones' parts of the map are worked out.
        opening, state = list(islice(hosts_opening, len(hosts))), start.broker_state()
        for number, zone in enumerate(zones):
            shipped = self._shipped(partial(division.zone_plan, zone=number, state=state))
            opening.append(zone.open.remote(shipped, start.rounds, self._stores, cpus))
        fetch([*opening, *hosts_opening])
        places = Places(broker_node.id, [n.id for n in host_nodes], [n.id for n in zone_nodes])
        fetch(
            broker.open.remote(
                Charter.of(self._plan, wiring), hosts, zones, self._watch(host_nodes), places,
                replace(start, totals={}, state=b""), cpus, self._plan.code.is_used,
            )
        )  # fmt: skip

    def _completed(self, batch: Batch) -> Batch:
        zones = fetch(list(batch.zones))
        far = sum(zone.size() for zone, is_far in zip(zones, self._is_far, strict=True) if is_far)
        costs = batch.costs | {"bytes_between_nodes": batch.costs["bytes_between_nodes"] + far}
        return replace(batch, zones=zones, costs=costs)
