"""Which hosts and zones send each other frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

_Frame = TypeVar("_Frame")


@dataclass(frozen=True)
class Wiring:
    placement: list[list[int]]
    """By host: its seats, the zones that it deals with, and the one where most of its work is."""
    links: list[list[int]]
    homes: list[int]
    zones: int
    residents: int = 0
    """How many of the hosts, the last ones, are in the process of their one zone."""

    @cached_property
    def _hosts(self) -> list[list[int]]:
        hosts: list[list[int]] = [[] for _ in range(self.zones)]
        for host, zones in enumerate(self.links):
            for zone in zones:
                hosts[zone].append(host)
        return hosts

    def apart(self) -> "Wiring":
        """Without the residents."""
        end = len(self.links) - self.residents
        return Wiring(self.placement[:end], self.links[:end], self.homes[:end], self.zones)

    def hosts_of(self, zone: int) -> list[int]:
        return self._hosts[zone]

    def to_hosts(self, by_zone: Sequence[Sequence[_Frame]]) -> list[list[_Frame]]:
        """From each zone's frames for its hosts, to each host's frames from its zones."""
        return _regrouped(by_zone, self._hosts, len(self.links))

    def to_zones(self, by_host: Sequence[Sequence[_Frame]]) -> list[list[_Frame]]:
        return _regrouped(by_host, self.links, self.zones)


def _regrouped(
    sent: Sequence[Sequence[_Frame]], receivers: list[list[int]], count: int
) -> list[list[_Frame]]:
    received: list[list[_Frame]] = [[] for _ in range(count)]
    for frames, own in zip(sent, receivers, strict=True):
        for frame, receiver in zip(frames, own, strict=True):
            received[receiver].append(frame)
    return received
