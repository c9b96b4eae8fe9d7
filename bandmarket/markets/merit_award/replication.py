"""The merit paper's award, from its Tables 1 to 3, and the what-if that it leaves to the future."""

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.markets.findings import Finding, Plot, Replication
from bandmarket.markets.merit_award.rules.award import Applications, award

CITATION = (
    "R. Ramli and others, Assignment of Spectrum Demands by Merits via Analytic Hierarchy Process "
    "and Integer Programming"
)
_LICENSEES = "ABCD"
# Each criterion's weight (Table 1), the licensees' scores (Table 2), and who the text calls best.
_CRITERIA = {
    "economic efficiency": (0.3504, (0.49, 0.13, 0.31, 0.08), "A"),
    "promotion of competition": (0.0462, (0.08, 0.54, 0.14, 0.23), "B"),
    "fairness": (0.1590, (0.24, 0.55, 0.16, 0.05), "B"),
    "revenue": (0.0318, (0.28, 0.47, 0.17, 0.07), "B"),
    "quality of service": (0.0696, (0.26, 0.07, 0.11, 0.56), "D"),
    "innovation": (0.1056, (0.28, 0.10, 0.16, 0.47), "D"),
    "green technology": (0.2375, (0.28, 0.47, 0.10, 0.16), "B"),
}
_SUPPLY, _REQUIRED, _EXPECTED = 40, (14, 10, 7, 8), (15, 14, 14, 13)
_TABLE_4, _EFFICIENCY = (15, 14, 11, 0), 23.2108
_SCORE_ROUNDING = 0.005


def replicate() -> Replication:
    weights, scores, best = map(np.array, zip(*_CRITERIA.values(), strict=True))
    applications = Applications(
        np.array([_SUPPLY]), np.array([_REQUIRED]), np.array([_EXPECTED]), scores.T[None]
    )
    outcome = award(applications, weights)
    packets, efficiency = outcome.packets[0].tolist(), outcome.certificate.objective
    highest = ", ".join(_LICENSEES[i] for i in scores.argmax(axis=1))
    agrees = abs(efficiency - _EFFICIENCY) < _SUPPLY * _SCORE_ROUNDING
    cause = (
        "It does not follow from Tables 1 and 2: no licensee's merit is above "
        f"{outcome.merit.max():.4f}, so {_SUPPLY} packets make at most "
        f"{_SUPPLY * outcome.merit.max():.2f}."
    )
    findings = [
        Finding(
            "Table 2",
            "the best under each criterion",
            ", ".join(best),
            highest,
            None,
            "Both are read from the paper, which does not give the judgments behind its scores.",
        ),
        Finding(
            "Table 4",
            f"packets of licensees {', '.join(_LICENSEES)}",
            ", ".join(map(str, _TABLE_4)),
            ", ".join(map(str, packets)),
            tuple(packets) == _TABLE_4,
        ),
        Finding(
            "Results",
            "total efficiency",
            str(_EFFICIENCY),
            f"{efficiency:.4f}",
            agrees,
            "" if agrees else cause,
        ),
    ]
    lines = {"required": _REQUIRED, "expected": _EXPECTED, "paper": _TABLE_4, "ours": packets}
    table = Plot("Tables 3 and 4: the award", "licensee", "packets", list(_LICENSEES), dict(lines))
    return Replication(CITATION, findings, [table, _what_if(applications, weights)])


def _what_if(applications: Applications, weights: Floats) -> Plot:
    trials = np.linspace(0, 1, 101).round(2).tolist()
    others = weights[1:] / weights[1:].sum()
    awards = [award(applications, np.append(w, (1 - w) * others)).packets[0] for w in trials]
    return Plot(
        "Not in the paper: the award as one criterion's weight moves",
        f"weight of {next(iter(_CRITERIA))}",
        "packets",
        trials,
        dict(zip(_LICENSEES, np.transpose(awards).tolist(), strict=True)),
    )
