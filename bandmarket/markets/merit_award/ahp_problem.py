"""Weights from one pairwise comparison."""

from typing import Any, ClassVar

from bandmarket.markets.merit_award.comparisons import Comparison
from bandmarket.markets.merit_award.scoring import assess
from bandmarket.markets.problem import Problem


class AhpProblem(Problem, Comparison):
    """The weights that pairwise judgments imply, and how consistent the judgments are."""

    methods: ClassVar[tuple[str, ...]] = ("eigenvector",)

    def solve(self, method: str) -> dict[str, Any]:
        return assess(self)
