"""What the driver asks of a runtime."""

import heapq
from collections.abc import Iterator
from typing import Protocol

from bandmarket.markets.base import Seat
from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Batch


class Runtime(Protocol):
    actors: int
    zones: int
    recoveries: int

    def peak_bytes(self) -> list[int]:
        """The most memory that each actor has had."""

    def cpu_seconds(self) -> list[float]:
        """What each actor has used since it was ready. The broker proper comes first."""

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def batches(self) -> Iterator[Batch]:
        """The rest of the run, each round exactly once."""


def work_of(seat: Seat) -> float:
    """Above zero, so that seats which claim to have none are still shared out."""
    return max(seat.work, 1e-3)


def place_seats(plan: Plan, hosts: int) -> list[list[int]]:
    """Share the seats among at most `hosts`: the busiest first, each to the least busy host."""
    placement: list[list[int]] = [[] for _ in range(min(hosts, len(plan.seats)))]
    loads = [(0.0, host) for host in range(len(placement))]
    work = [work_of(seat) for _, seat in plan.seats]
    for seat in sorted(range(len(work)), key=work.__getitem__, reverse=True):
        load, host = loads[0]
        heapq.heapreplace(loads, (load + work[seat], host))
        placement[host].append(seat)
    return [sorted(seats) for seats in placement]
