"""What a zone's broker tells the broker proper."""

from dataclasses import dataclass, field
from typing import Any

from bandmarket.protocols.rows import Tables


@dataclass
class Report:
    """All that the broker proper hears of a zone. It has no true values and no orders."""

    bytes_by_host: list[int]
    seconds: dict[str, float]
    messages: int
    rounds: list[Tables] = field(default_factory=list)
    """At a checkpoint, as is the rest. For each round since the last: the awards, for the digest,
    and the tables that every run has."""
    houses: dict[int, Any] = field(default_factory=dict)
    """What each market's house remembers, the boards, and each host's seats."""
    boards: dict[str, Any] = field(default_factory=dict)
    seats: list[list[bytes]] = field(default_factory=list)
