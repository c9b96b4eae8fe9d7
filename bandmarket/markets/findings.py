"""What replicating a paper yields."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One value or claim of a paper beside ours.

    `agrees` compares something computed with something that the paper states, in a way that could
    come out false. It is None for an illustration, which tests nothing and is not counted.
    """

    where: str
    subject: str
    paper: str
    ours: str
    agrees: bool | None
    cause: str = ""
    """Why the two differ; or for an illustration, why it is no test."""

    def __post_init__(self) -> None:
        if self.agrees is not None:  # JSON has no place for numpy's booleans
            object.__setattr__(self, "agrees", bool(self.agrees))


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
