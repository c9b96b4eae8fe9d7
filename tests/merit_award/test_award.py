import json
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandmarket import InputError, solve
from bandmarket.markets.merit_award.replication import replicate
from bandmarket.markets.merit_award.rules.award import Applications, award, violations
from bandmarket.markets.merit_award.rules.what_if import weight_range

TWO = {
    "kind": "merit_award",
    "packets": 5,
    "criteria": {"reach": 0.75, "price": 0.25},
    "licensees": [
        {"name": "A", "required": 3, "expected": 4, "scores": {"reach": 0.8, "price": 0.2}},
        {"name": "B", "required": 2, "expected": 4, "scores": {"reach": 0.2, "price": 0.8}},
    ],
}


def best_efficiency(applications, weights):
    total = 0
    for supply, required, expected, scores in zip(*vars(applications).values(), strict=True):
        choices = [[0, *range(r, e + 1)] for r, e in zip(required, expected, strict=True)]
        awards = np.array([each for each in product(*choices) if sum(each) <= supply])
        total += (awards @ scores @ weights).max()
    return total


def test_the_papers_award(cases):
    result = json.loads(json.dumps(solve(cases / "merit.json"), allow_nan=False))
    assert result["packets"] == {"A": 15, "B": 14, "C": 11, "D": 0}
    assert result["efficiency"] == pytest.approx(11.385, abs=5e-4)
    assert (result["status"], result["gap"]) == ("optimal", 0)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_awards_and_what_ifs_agree_with_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 3), rng.integers(1, 5)
    required = rng.integers(0, 7, shape)
    expected = required + rng.integers(0, 4, shape)
    scores = rng.integers(0, 6, (*shape, 3)) / 5
    applications = Applications(rng.integers(0, 16, shape[0]), required, expected, scores)
    weights = rng.integers(1, 9, 3) / 10
    outcome = award(applications, weights, seed)
    assert outcome.certificate.objective == pytest.approx(best_efficiency(applications, weights))

    def regret(weight, packets):
        moved = np.append(weight, weights[1:] * (weights.sum() - weight) / weights[1:].sum())
        return best_efficiency(applications, moved) - (scores @ moved * packets).sum()

    low, high = weight_range(applications, weights, outcome.packets, 0, seed)
    assert low.weight <= weights[0] <= high.weight
    for limit, end, nudge in (low, 0, -1e-5), (high, weights.sum(), 1e-5):
        assert regret(limit.weight, outcome.packets) < 1e-8
        if limit.beyond is None:
            assert limit.weight == end
        else:
            assert regret(limit.weight + nudge, outcome.packets) > 1e-8
            assert regret(limit.weight + nudge, limit.beyond) < 1e-8


def test_the_what_if_of_a_case_worked_by_hand():
    # With reach at w, merits are 0.2 + 0.6w and 0.8 - 0.6w. A 3 and B 2 make 2.2 + 0.6w,
    # against 3.2 - 2.4w for B alone and 0.8 + 2.4w for A alone.
    reach = solve(TWO)["what_if"][0]
    assert (reach["low"], reach["high"]) == pytest.approx((1 / 3, 7 / 9))
    assert (reach["packets_below"], reach["packets_above"]) == ({"A": 0, "B": 4}, {"A": 4, "B": 0})


def test_equal_licensees_win_equally_often():
    ones = np.ones((1, 3), int)
    applications = Applications(np.array([1]), ones, ones, np.full((1, 3, 1), 0.1))
    winners = Counter(int(award(applications, np.ones(1), k).packets.argmax()) for k in range(300))
    assert min(winners[licensee] for licensee in range(3)) >= 75


def test_the_checker_finds_each_fault():
    asked = Applications(np.array([5]), np.array([[2, 2]]), np.array([[3, 3]]), np.ones((1, 2, 1)))
    counts = [len(violations(asked, np.array([p]))) for p in ([3, 0], [1, 0], [4, 0], [3, 3])]
    assert counts == [0, 1, 1, 1]


def test_matrices_and_files_stand_for_the_weights_that_they_imply(tmp_path):
    (tmp_path / "price.csv").write_text(",B,A\nB,1,4\nA,1/4,1\n")
    judged = TWO | {
        "criteria": {"items": ["reach", "price"], "judges": [[[9]], [[1]]]},
        "scores": {"reach": [[4]], "price": str(tmp_path / "price.csv")},
        "licensees": [licensee | {"scores": {}} for licensee in TWO["licensees"]],
    }
    result = solve(judged)
    assert result["efficiency"] == pytest.approx(solve(TWO)["efficiency"])
    assert [row["comparison"] for row in result["consistency"]] == [
        "criteria",
        "scores.reach",
        "scores.price",
    ]


def test_inconsistent_judgments_are_named():
    criteria = {"items": ["reach", "price", "green"], "pairwise": [[9, "1/9"], [9]]}
    result = solve(TWO | {"criteria": criteria, "scores": {"green": {"A": 0.5, "B": 0.5}}})
    assert result["warnings"][0].startswith("criteria: the judgments have a consistency ratio")


def test_each_band_type_has_its_own_programme():
    changes = {
        "packets": {"low": 4, "high": 4, "top": 9},
        "band_type_scores": {"high": {"reach": {"A": 0.1, "B": 0.9}}},
        "licensees.B.expected": {"low": 4, "high": 4},
    }
    result = solve(TWO, overrides=changes)
    assert [row["packets"] for row in result["awards"]] == [4, 0, 0, 4, 4, 0]
    assert (result["packets"], result["unawarded"]["top"]) == ({"A": 8, "B": 4}, 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"licensees.A.required": 5}, "licensee 'A': it requires 5 packets but expects only 4"),
        ({"licensees.A.scores": {"reach": 1}}, "licensee 'A': it has no score for 'price'"),
        ({"licensees.A.scores.raech": 1}, "did you mean 'reach'"),
        ({"licensees.A.name": "B"}, "'B' appears 2 times"),
        ({"licensees.A.expected": {"low": 4}}, "unknown band type 'low'"),
        ({"licensees": []}, "licensees"),
        ({"criteria": {"reach": 0, "price": 0}}, "weight above 0"),
        ({"criteria.reach": -1}, "criteria.*reach"),
        ({"criteria.reach": float("nan")}, "criteria.*reach"),
        ({"criteria": [[3]]}, "unknown criterion"),
        ({"scores.reach": {"A": 1}}, "leave out 'B'"),
        ({"scores.reach": [[3]]}, "also scored"),
        ({"packets": 10**12}, "packets"),
        ({"packets": True}, "packets"),
        ({"packets": {}}, "from 1 to 100 band types"),
        ({"packets": 10**5, "licensees.A.count": 500}, "count in larger packets"),
    ],
)
def test_bad_contests_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        solve(TWO, overrides=change)


def test_replication_differs_only_on_the_efficiency():
    findings = replicate().findings
    verdicts = [(f.where, f.agrees) for f in findings]
    assert verdicts == [("Table 2", None), ("Table 4", True), ("Results", False)]
    assert (findings[-1].paper, findings[-1].ours) == ("23.2108", "11.3853")
    assert all(bool(f.cause) != bool(f.agrees) for f in findings)
