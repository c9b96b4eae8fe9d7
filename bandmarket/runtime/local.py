"""Agents and broker in this process, exchanging the same frames as on Ray."""

from collections.abc import Callable, Iterator

from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Batch, Checkpoint
from bandmarket.runtime.base import place_seats
from bandmarket.runtime.host import Host
from bandmarket.runtime.host_plan import HostPlan
from bandmarket.runtime.session import Session


class LocalRuntime:
    actors = 0
    zones = 1
    recoveries = 0

    def __init__(
        self,
        plan: Plan,
        start: Checkpoint,
        hosts: int | None = None,
        checkpoints: bool = True,
        plan_of_host: Callable[[], Plan] | None = None,
    ) -> None:
        self._checkpoints = checkpoints
        placement = place_seats(plan, hosts or 1)
        states = start.seat_states(placement)
        self.hosts = [
            Host(HostPlan.of(plan_of_host() if plan_of_host else plan, seats), own)
            for seats, own in zip(placement, states, strict=True)
        ]
        self.session = Session(plan, placement, self._transport, start)

    def start(self) -> None:
        for host in self.hosts:
            host.load_kernels()
        self.session.load_kernels()

    def peak_bytes(self) -> list[int]:
        return []

    def cpu_seconds(self) -> list[float]:
        return []

    def stop(self) -> None:
        """There is nothing to stop."""

    def _transport(self, frames: list[bytes]) -> list[bytes]:
        return [host.answer([frame])[0] for host, frame in zip(self.hosts, frames, strict=True)]

    def batches(self) -> Iterator[Batch]:
        while not self.session.is_over:
            yield self.session.advance(self._checkpoints)
