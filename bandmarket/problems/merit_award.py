"""One award on merit, and how much it depends on each criterion's weight."""

from typing import Any, ClassVar

from bandmarket.broker.mechanisms.merit.award import Award, award
from bandmarket.broker.mechanisms.merit.what_if import weight_range
from bandmarket.broker.merit_panel import Panel
from bandmarket.common.arrays import Array, Ints
from bandmarket.common.streams import stream_key
from bandmarket.problems.base import Problem
from bandmarket.scenario.merit import Contest


class MeritAwardProblem(Problem, Contest):
    """Packets of each band type go to the licensees that make most of them by the criteria."""

    methods: ClassVar[tuple[str, ...]] = ("exact",)

    what_if: bool = True
    """Whether to work out how far each criterion's weight can move before the award changes."""

    def solve(self, method: str) -> dict[str, Any]:
        panel, key = Panel(self), stream_key(self.seed, "merit")
        outcome = award(panel.applications, panel.weights, key)
        return {
            "packets": _named(panel.licensees, outcome.packets.sum(axis=0)),
            "efficiency": outcome.certificate.objective,
            "status": outcome.certificate.status,
            "bound": outcome.certificate.bound,
            "gap": outcome.certificate.gap,
            "unawarded": _named(
                panel.band_types, panel.applications.supply - outcome.packets.sum(axis=1)
            ),
            "awards": _awards(panel, outcome),
            "weights": _named(panel.criteria, panel.weights),
            "consistency": panel.consistency,
            "what_if": _what_if(panel, outcome.packets, key) if self.what_if else [],
            "warnings": panel.warnings,
        }


def _named(names: list[str], values: Array) -> dict[str, Any]:
    return dict(zip(names, values.tolist(), strict=True))


def _awards(panel: Panel, outcome: Award) -> list[dict[str, Any]]:
    return [
        {
            "band_type": band_type,
            "licensee": licensee,
            "merit": float(outcome.merit[row, column]),
            "required": int(panel.applications.required[row, column]),
            "expected": int(panel.applications.expected[row, column]),
            "packets": int(outcome.packets[row, column]),
        }
        for row, band_type in enumerate(panel.band_types)
        for column, licensee in enumerate(panel.licensees)
    ]


def _what_if(panel: Panel, packets: Ints, key: int) -> list[dict[str, Any]]:
    def totals(other: Ints | None) -> dict[str, int] | None:
        return None if other is None else _named(panel.licensees, other.sum(axis=0))

    rows = []
    for number, criterion in enumerate(panel.criteria):
        low, high = weight_range(panel.applications, panel.weights, packets, number, key)
        rows.append(
            {
                "criterion": criterion,
                "weight": float(panel.weights[number]),
                "low": low.weight,
                "high": high.weight,
                "packets_below": totals(low.beyond),
                "packets_above": totals(high.beyond),
            }
        )
    return rows
