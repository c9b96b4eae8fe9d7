"""What replicating a paper yields."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One value or claim of a paper beside ours. `agrees` is computed, never written in."""

    where: str
    subject: str
    paper: str
    ours: str
    agrees: bool
    cause: str = ""
    """Why the two differ, if they do."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "agrees", bool(self.agrees))  # JSON has no place for numpy's


@dataclass(frozen=True)
class Plot:
    """One of a paper's figures, as lines over a common x. Axis labels carry their units."""

    title: str
    x_label: str
    y_label: str
    x: Sequence[float] | Sequence[str]
    lines: dict[str, Sequence[float]]
    log_y: bool = False


@dataclass(frozen=True)
class Replication:
    citation: str
    findings: list[Finding]
    plots: list[Plot]
