"""Weights from one pairwise comparison."""

from typing import Any, ClassVar

from bandmarket.broker.merit_panel import assess
from bandmarket.problems.base import Problem
from bandmarket.scenario.comparisons import Comparison


class AhpProblem(Problem, Comparison):
    """The weights that pairwise judgments imply, and how consistent the judgments are."""

    methods: ClassVar[tuple[str, ...]] = ("eigenvector",)

    def solve(self, method: str) -> dict[str, Any]:
        return assess(self)
