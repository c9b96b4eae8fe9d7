import json

import pytest

from bandmarket.common.errors import InputError
from bandmarket.markets.island_auction.replication import replicate
from bandmarket.markets.solving import solve


@pytest.mark.parametrize(
    ("case", "method", "welfare", "payments"),
    [
        ("one-island", "vickrey", 13.5, {"C1": 1, "C2": 5}),
        ("one-island", "vcg", 13.5, {"C1": 1, "C2": 5}),
        ("two-islands", "vickrey", 26, {"C1": 4, "C2": 9.5, "D1": 7}),
        ("two-islands", "vcg", 26, {"C1": 4, "C2": 9.5, "D1": 7}),
        ("threshold", "vickrey", 20, {"C1": 6, "C2": 6, "D1": 0}),
        ("threshold", "core", 20, {"C1": 6, "C2": 6, "D1": 0}),
        ("threshold", "vcg", 20, {"C1": 2, "C2": 2, "D1": 0}),
        ("east-west", "vcg", 47, {"C1": 1.25, "C2": 0, "D1": 8.5, "D2": 17.5}),
        ("east-west", "vickrey", 47, {"C1": 1.25, "C2": 0, "D1": 8.5, "D2": 17.5}),
    ],
)
def test_reference_values(cases, case, method, welfare, payments):
    result = solve(cases / f"{case}.json", method)
    assert (result["welfare"], result["bound"], result["gap"]) == (welfare, welfare, 0)
    assert result["payments"] == payments
    assert result["revenue"] == sum(payments.values())
    assert result["status"] == "optimal"
    assert bool(result["warnings"]) == (case == "east-west" and method == "vickrey")
    assert json.loads(json.dumps(result, allow_nan=False)) == result


def test_licences_name_real_bands(cases):
    assert solve(cases / "two-islands.json")["licences"] == [
        {"network": "C1", "island": "W1", "bands": [0], "charge": 4},
        {"network": "C2", "island": "W1", "bands": [1], "charge": 3.714285},
        {"network": "C2", "island": "W2", "bands": [0, 1], "charge": 5.785715},
        {"network": "D1", "cell": "W", "bands": [2], "charge": 7},
    ]


def test_shading_pays_under_the_papers_rule(cases):
    problem = json.loads((cases / "threshold.json").read_text())
    problem["island_bids"][0]["bids"] = [3]
    assert solve(problem)["payments"]["C1"] == pytest.approx(2.77, abs=0.005)
    assert solve(problem, "vcg")["payments"]["C1"] == 2


def auction(island_bids=(), broadcast_cells=(), **fields):
    return {
        "kind": "island_auction",
        "bands": 2,
        "island_bids": [{"network": n, "island": i, "bids": b} for n, i, b in island_bids],
        "broadcast_cells": [
            {"cell": "W", "network": "D", "islands": ["I"], "bids": [1]} | cell
            for cell in broadcast_cells
        ],
    } | fields


def test_reserve_sfn_and_rival_networks_in_one_cell():
    assert solve(auction([("A", "I", [5, 2])], reserve_price=3))["payments"] == {"A": 3}
    rivals = auction([], [{"bids": [9, 2]}, {"network": "E", "bids": [4, 3]}])
    assert solve(rivals)["payments"] == {"D": 3, "E": 2}
    sfn = auction([], [{"sfn": "x", "bids": [3, 3]}, {"cell": "E", "sfn": "x", "bids": [2, 2]}])
    assert solve(sfn)["welfare"] == 10


def test_the_seed_decides_ties_and_the_order_in_the_file_does_not():
    bids = [("A", "I", [5, 5]), ("B", "I", [5, 5])]
    results = [solve(auction(bids, seed=seed)) for seed in range(12)]
    assert results == [solve(auction(bids[::-1], seed=seed)) for seed in range(12)]
    assert {result["licences"][0]["network"] for result in results} == {"A", "B"}


def test_an_unproved_answer_and_a_vanishing_bid_are_warned_of(cases):
    problem = json.loads((cases / "east-west.json").read_text()) | {"work_limit": 1e-9}
    result = solve(problem, "vcg")
    assert result["status"] == "feasible"
    assert result["welfare"] <= 47 <= result["bound"]
    assert not result["payments_exact"]
    assert len(result["warnings"]) == 2
    assert "count as 0" in solve(auction([("A", "I", [1e-9])]))["warnings"][0]
    assert solve(auction())["licences"] == []


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (auction([("A", "I", [1, 2])]), "island_bids.0.bids: the bids rise from 1.0 to 2.0"),
        (auction([("A", "I", [-1])]), "island_bids.0.bids.0"),
        (auction([("A", "I", [float("nan")])]), "island_bids.0.bids.0"),
        (auction([("A", "I", [1e300])]), "island_bids.0.bids.0"),
        (auction([("A", "I", [True])]), "must be a number"),
        (auction([("A", "I", [3, 2, 1])]), "'A' has 3 bids for the island 'I'"),
        (auction([("A", "I", [1]), ("A", "I", [2])]), "'A' bids 2 times for the island 'I'"),
        (auction([], [{}, {}]), "'D' bids 2 times for the cell 'W'"),
        (auction([], [{"islands": []}]), "broadcast_cells.0.islands"),
        (auction([], [{"gaurd": []}]), "did you mean 'guard'"),
        (auction(bands=0), "bands"),
        (auction(bands=10**12), "bands"),
        (auction(work_limit=0), "work_limit"),
        (auction([(n, "I", [1e9] * 1000) for n in "ABC"], bands=1000), "larger unit"),
    ],
)
def test_bad_input_is_named(problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem)


def test_the_paper_replicates_but_for_truthfulness():
    findings = replicate().findings
    differing = [finding for finding in findings if finding.agrees is False]
    assert sum(finding.agrees is True for finding in findings) >= 10
    assert [finding.where for finding in differing] == ["VII-C"]
    assert differing[0].cause
