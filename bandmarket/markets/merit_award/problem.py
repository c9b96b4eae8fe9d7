"""One award on merit, and how much it depends on each criterion's weight."""

from typing import Any, ClassVar

from bandmarket.common.arrays import Array, Ints
from bandmarket.common.streams import stream_key
from bandmarket.markets.merit_award.rules.award import Award, award
from bandmarket.markets.merit_award.rules.what_if import weight_range
from bandmarket.markets.merit_award.scoring import Scoring
from bandmarket.markets.merit_award.settings import Contest
from bandmarket.markets.problem import Problem


class MeritAwardProblem(Problem, Contest):
    """Packets of each band type go to the licensees that make most of them by the criteria."""

    methods: ClassVar[tuple[str, ...]] = ("exact",)

    what_if: bool = True
    """Whether to work out how far each criterion's weight can move before the award changes."""

    def solve(self, method: str) -> dict[str, Any]:
        scoring, key = Scoring(self), stream_key(self.seed, "merit")
        outcome = award(scoring.applications, scoring.weights, key)
        return {
            "packets": _named(scoring.licensees, outcome.packets.sum(axis=0)),
            "efficiency": outcome.certificate.objective,
            "status": outcome.certificate.status,
            "bound": outcome.certificate.bound,
            "gap": outcome.certificate.gap,
            "unawarded": _named(
                scoring.band_types, scoring.applications.supply - outcome.packets.sum(axis=1)
            ),
            "awards": _awards(scoring, outcome),
            "weights": _named(scoring.criteria, scoring.weights),
            "consistency": scoring.consistency,
            "what_if": _what_if(scoring, outcome.packets, key) if self.what_if else [],
            "warnings": scoring.warnings,
        }


def _named(names: list[str], values: Array) -> dict[str, Any]:
    return dict(zip(names, values.tolist(), strict=True))


def _awards(scoring: Scoring, outcome: Award) -> list[dict[str, Any]]:
    return [
        {
            "band_type": band_type,
            "licensee": licensee,
            "merit": float(outcome.merit[row, column]),
            "required": int(scoring.applications.required[row, column]),
            "expected": int(scoring.applications.expected[row, column]),
            "packets": int(outcome.packets[row, column]),
        }
        for row, band_type in enumerate(scoring.band_types)
        for column, licensee in enumerate(scoring.licensees)
    ]


def _what_if(scoring: Scoring, packets: Ints, key: int) -> list[dict[str, Any]]:
    def totals(other: Ints | None) -> dict[str, int] | None:
        return None if other is None else _named(scoring.licensees, other.sum(axis=0))

    rows = []
    for number, criterion in enumerate(scoring.criteria):
        low, high = weight_range(scoring.applications, scoring.weights, packets, number, key)
        rows.append(
            {
                "criterion": criterion,
                "weight": float(scoring.weights[number]),
                "low": low.weight,
                "high": high.weight,
                "packets_below": totals(low.beyond),
                "packets_above": totals(high.beyond),
            }
        )
    return rows
