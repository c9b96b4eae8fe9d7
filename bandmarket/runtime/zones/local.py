"""Hosts and zones in this process, exchanging the same frames as on Ray."""

from collections.abc import Iterator

from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Batch, Checkpoint, ZoneBatch
from bandmarket.runtime.host import Host
from bandmarket.runtime.zones.coordinator import Charter, Coordinator
from bandmarket.runtime.zones.division import Division
from bandmarket.runtime.zones.report import Report
from bandmarket.runtime.zones.zone import Zone


class _Crew:
    steps_at_once = cpus = 1

    def __init__(self, plan: Plan, division: Division, start: Checkpoint, stores: bool) -> None:
        self._wiring, state = division.wiring, start.broker_state()
        self.hosts = [
            Host(division.host_plan(plan, host), states)
            for host, states in enumerate(start.seat_states(self._wiring.placement))
        ]
        self.zones = [
            Zone(division.zone_plan(plan, zone, state), start.rounds, stores)
            for zone in range(division.zones)
        ]
        self._calls = [zone.calls(start.rounds) for zone in self.zones]

    def step(self, then: int | None) -> list[Report]:
        calls = zip(self.hosts, self._wiring.to_hosts(self._calls), strict=True)
        answers = self._wiring.to_zones([host.answer(frames) for host, frames in calls])
        steps = [zone.step(own, then) for zone, own in zip(self.zones, answers, strict=True)]
        self._calls = [frames for frames, _ in steps]
        return [report for _, report in steps]

    def reports(self, ticket: list[Report], round_number: int) -> list[Report]:
        return ticket

    def batches(self) -> list[ZoneBatch]:
        return [zone.batch() for zone in self.zones]


class LocalZones:
    actors = 0
    recoveries = 0

    def __init__(self, plan: Plan, division: Division, start: Checkpoint, stores: bool) -> None:
        self.zones, self._rounds = division.zones, plan.scenario.rounds
        self._crew = _Crew(plan, division, start, stores)
        self._coordinator = Coordinator(Charter.of(plan, division.wiring), self._crew, start)

    def start(self) -> None:
        for host in self._crew.hosts:
            host.load_kernels()
        for zone in self._crew.zones:
            zone.load_kernels()

    def peak_bytes(self) -> list[int]:
        return []

    def cpu_seconds(self) -> list[float]:
        return []

    def stop(self) -> None:
        """There is nothing to stop."""

    def batches(self) -> Iterator[Batch]:
        while self._coordinator.round < self._rounds:
            yield self._coordinator.advance()
