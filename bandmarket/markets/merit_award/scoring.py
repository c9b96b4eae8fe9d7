"""From a contest's judgments to the numbers that the award needs, with remarks on them."""

from typing import Any

import numpy as np

from bandmarket.agents.merit_award.settings import packets_of
from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.merit_award.comparisons import Comparison, weighed
from bandmarket.markets.merit_award.rules.ahp import ACCEPTABLE_RATIO, combine, priorities
from bandmarket.markets.merit_award.rules.award import Applications
from bandmarket.markets.merit_award.settings import Contest
from bandmarket.readers.pairwise import Matrix, spelled


def assess(comparison: Comparison) -> dict[str, Any]:
    """The judges' joint weights and consistency, and each judge's own."""
    result = _assess(comparison, comparison.matrices)
    warnings = _doubts("the judgments", result)
    if len(comparison.matrices) > 1:
        result["judges"] = []
        for judge, matrix in (comparison.judges or {}).items():
            own = _assess(comparison, [matrix])
            kept = {key: own[key] for key in ("weights", "consistency_ratio", "most_at_odds")}
            result["judges"].append({"judge": judge, **kept})
            warnings += _doubts(f"the judgments of {judge}", own)
    return result | {"warnings": warnings}


def _assess(comparison: Comparison, matrices: list[Matrix]) -> dict[str, Any]:
    found = priorities(combine(np.array(matrices)), comparison.random_index)
    items, odd = comparison.items, found.most_at_odds
    return {
        "weights": dict(zip(items, found.weights.tolist(), strict=True)),
        "consistency_ratio": found.consistency_ratio,
        "consistent": found.consistency_ratio <= ACCEPTABLE_RATIO,
        "consistency_index": found.consistency_index,
        "random_index": found.random_index,
        "lambda_max": found.lambda_max,
        "most_at_odds": odd
        and {
            "row": items[odd.row],
            "column": items[odd.column],
            "judged": odd.judged,
            "implied": odd.implied,
        },
    }


def _doubts(whose: str, result: dict[str, Any]) -> list[str]:
    if result["consistent"]:
        return []
    odd = result["most_at_odds"]
    tied = "; with three items, the other two are as far off" * (len(result["weights"]) == 3)
    return [
        f"{whose} have a consistency ratio of {result['consistency_ratio']:.3f}, above "
        f"{ACCEPTABLE_RATIO}; most at odds is {odd['row']!r} against {odd['column']!r}, judged "
        f"{spelled(odd['judged'])} where the weights imply {spelled(odd['implied'])}{tied}"
    ]


class Scoring:
    """The criteria's weights and the licensees' scores, however the contest gives them."""

    def __init__(self, contest: Contest) -> None:
        self.criteria = weighed(contest.criteria)
        self.band_types = list(contest.supply)
        self.licensees = contest.agent_names
        self.consistency: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.weights = self._weigh("criteria", contest.criteria, self.criteria)

        members = [member for member in contest.licensees for _ in member.names]
        common = np.array([[m.scores.get(c, 0.0) for c in self.criteria] for m in members])
        self._score(common, "scores", contest.scores)
        scores = np.array([common] * len(self.band_types))
        for band_type, own in contest.band_type_scores.items():
            table = scores[self.band_types.index(band_type)]
            self._score(table, f"band_type_scores.{band_type}", own)

        def by_band_type(field: str) -> Ints:
            asked = [getattr(member, field) for member in members]
            return np.array([[packets_of(a, kind) for a in asked] for kind in self.band_types])

        expected = by_band_type("expected")
        required = np.minimum(by_band_type("required"), expected)
        supply = np.array(list(contest.supply.values()))
        self.applications = Applications(supply, required, expected, scores)

    def _score(self, table: Floats, field: str, scores: dict[str, Any]) -> None:
        for criterion, weighting in scores.items():
            column = self._weigh(f"{field}.{criterion}", weighting, self.licensees)
            table[:, self.criteria.index(criterion)] = column

    def _weigh(self, field: str, given: dict[str, float] | Comparison, names: list[str]) -> Floats:
        if not isinstance(given, Comparison):
            return np.array([given[name] for name in names])
        result = assess(given)
        kept = {key: result[key] for key in ("consistency_ratio", "random_index", "most_at_odds")}
        self.consistency.append({"comparison": field, **kept})
        self.warnings += [f"{field}: {warning}" for warning in result["warnings"]]
        return np.array([result["weights"][name] for name in names])
