"""Zones on Ray. Frames pass between hosts and zones by reference, and never through the broker."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import ray

from bandmarket.common.subsets import bytes_in
from bandmarket.runtime.ray_workers import (
    ACTOR,
    Watch,
    Worker,
    as_returns,
    fetch,
    spread_for,
    unpacked,
)

if TYPE_CHECKING:
    from bandmarket.common.user_code import Activity
    from bandmarket.results.batch import Batch, Checkpoint, ZoneBatch
    from bandmarket.runtime.host import Host
    from bandmarket.runtime.zones.coordinator import Charter
    from bandmarket.runtime.zones.report import Report
    from bandmarket.runtime.zones.wiring import Wiring


@ray.remote(**ACTOR)
class ZoneActor(Worker):
    modules = ("bandmarket.runtime.zones.zone",)

    def open(
        self,
        shipped: bytes,
        first_round: int,
        stores: bool,
        cpus: int,
    ) -> None:
        from bandmarket.runtime.zones.zone import Zone

        plan = unpacked(shipped)
        self._code = plan.code
        self._zone = Zone(plan, first_round, stores, spread_for(plan.code, cpus))
        self._zone.load_kernels()
        self._resident: Host | None = None
        self._own_call: list[bytes] = []
        self._own_answer: list[bytes] = []

    def take_in(self, shipped: bytes, states: list[bytes]) -> None:
        """The host of the agents that deal with this zone alone. Its frames cross no process."""
        from bandmarket.runtime.host import Host

        self._resident = Host(unpacked(shipped), states)
        self._resident.load_kernels()

    def let_resident_answer(self) -> None:
        assert self._resident is not None
        self._own_answer = self._resident.answer(self._own_call)

    def _for_others(self, frames: list[bytes]) -> list[bytes]:
        if self._resident:
            self._own_call = [frames.pop()]
        return frames

    def first_calls(self, round_number: int) -> Any:
        return as_returns([*self._for_others(self._zone.calls(round_number)), None])

    def step(self, then: int | None, *answers: bytes) -> Any:
        frames, report = self._zone.step([*answers, *self._own_answer], then)
        return as_returns([*self._for_others(frames), report])

    def batch(self) -> "ZoneBatch":
        return self._zone.batch()


class Places(NamedTuple):
    """The node of each actor."""

    broker: str
    hosts: list[str]
    zones: list[str]


class _Ticket(NamedTuple):
    reports: list[Any]
    answers: list[Any]


class _Crew:
    # A zone that has finished a round goes on to the next, without waiting for the others.
    steps_at_once = 3

    def __init__(
        self, wiring: "Wiring", hosts: list[Any], zones: list[Any], watch: Watch, places: Places,
        first_round: int, cpus: int, has_code: bool,
    ) -> None:  # fmt: skip
        self._resident = [zones[home].let_resident_answer for home in wiring.homes[len(hosts) :]]
        self._wiring = wiring = wiring.apart()
        self._zones, self._watch, self._places = zones, watch, places
        self.cpus = min(cpus, max(len(hosts), len(zones)))
        self._with_code = [*hosts, *zones] if has_code else []
        self.activities: deque[list[Any]] = deque()
        self.bytes_between_nodes = 0
        returns = [len(wiring.hosts_of(zone)) + 1 for zone in range(len(zones))]
        self._answer = [
            _method(host.answer, len(links))
            for host, links in zip(hosts, wiring.links, strict=True)
        ]
        self._step = [_method(zone.step, n) for zone, n in zip(zones, returns, strict=True)]
        self._calls = [
            _method(zone.first_calls, count)(first_round)[:-1]
            for zone, count in zip(zones, returns, strict=True)
        ]

    def step(self, then: int | None) -> _Ticket:
        calls = zip(self._answer, self._wiring.to_hosts(self._calls), strict=True)
        answers = [answer(*frames) for answer, frames in calls]
        own_turns = [turn.remote() for turn in self._resident]
        mail = zip(self._step, self._wiring.to_zones(answers), strict=True)
        steps = [step(then, *own) for step, own in mail]
        self._calls = [own[:-1] for own in steps]
        return _Ticket([*own_turns, *(own[-1] for own in steps)], [own[0] for own in answers])

    def reports(self, ticket: _Ticket, round_number: int) -> list["Report"]:
        places = self._places
        reports = self._watch.fetch(*ticket, round_number)[len(self._resident) :]
        for zone, (node, report) in enumerate(zip(places.zones, reports, strict=True)):
            sizes = zip(self._wiring.hosts_of(zone), report.bytes_by_host, strict=False)
            self.bytes_between_nodes += sum(n for host, n in sizes if places.hosts[host] != node)
            self.bytes_between_nodes += bytes_in(vars(report)) if node != places.broker else 0
        return reports

    def batches(self) -> list[Any]:
        batches = [zone.batch.remote() for zone in self._zones]
        self.activities.append([actor.activity.remote() for actor in self._with_code])
        return batches


def _method(method: Any, returns: int) -> Callable[..., list[Any]]:
    remote = method.options(num_returns=returns).remote
    return remote if returns > 1 else lambda *arguments: [remote(*arguments)]


@ray.remote(**ACTOR)
class CoordinatorActor(Worker):
    modules = ("bandmarket.runtime.zones.coordinator",)

    def open(
        self, charter: "Charter", hosts: list[Any], zones: list[Any], watch: Watch, places: Places,
        start: "Checkpoint", cpus: int, has_code: bool,
    ) -> None:  # fmt: skip
        from bandmarket.runtime.zones.coordinator import Coordinator

        self._crew = _Crew(
            charter.wiring, hosts, zones, watch, places, start.rounds, cpus, has_code
        )
        self._coordinator = Coordinator(charter, self._crew, start)

    def advance(self) -> tuple["Batch", list["Activity"]]:
        """The batch has references to the zones' batches."""
        batch, crew = self._coordinator.advance(), self._crew
        costs = batch.costs | {"bytes_between_nodes": crew.bytes_between_nodes}
        crew.bytes_between_nodes = 0
        return replace(batch, costs=costs), fetch(crew.activities.popleft())
