import json

import networkx as nx
import pytest

from bandmarket import InputError, solve
from bandmarket.markets.fair_share.replication import replicate

PAIR = {"kind": "fair_share", "channels": 3, "conflicts": [["A", "B"]]}


@pytest.mark.parametrize(
    ("case", "method", "objective"),
    [
        ("star", "throughput", 25),
        ("star", "max-min", 2),
        ("star", "proportional", 6.931),
        ("star", "ublp", 6.931),
        ("star-with-triangle", "throughput", 20),
        ("star-with-triangle", "max-min", 1),
        ("star-with-triangle", "proportional", 5.545),
    ],
)
def test_reference_values(cases, case, method, objective):
    result = json.loads(json.dumps(solve(cases / f"{case}.json", method), allow_nan=False))
    assert result["objective"] == pytest.approx(objective, abs=5e-4)
    assert (result["status"], result["bound"]) == ("optimal", result["objective"])


def test_the_frontier_is_the_papers_table(cases):
    frontier = solve(cases / "star.json", "ublp")["frontier"]
    assert [(p["minimum"], p["throughput"]) for p in frontier] == [(0, 25), (1, 21), (2, 17)]
    assert [p["log_utility"] and round(p["log_utility"], 3) for p in frontier] == [
        None,
        6.931,
        6.186,
    ]


def test_ublp_is_not_called_optimal_when_a_tie_goes_against_it(cases):
    results = (solve(cases / "star-with-triangle.json", "ublp", {"seed": s}) for s in range(30))
    outcomes = {(round(r["objective"], 3), round(r["bound"], 3), r["status"]) for r in results}
    assert (5.257, 5.545, "feasible") in outcomes
    assert outcomes <= {(5.257, 5.545, "feasible"), (5.545, 5.545, "optimal")}


@pytest.mark.parametrize("minimum", [3, 1e18])
def test_an_impossible_minimum_gets_the_largest_possible(cases, minimum):
    result = solve(cases / "star.json", overrides={"minimum": minimum})
    assert (result["minimum"], result["minimum_bound"], result["objective"]) == (2, 2, 17)
    assert (result["minimum_met"], result["minimum_proved_impossible"]) == (False, True)
    assert "is proved impossible; the largest possible is 2" in result["warnings"][0]


def dimacs(path, graph):
    edges = "".join(f"e {one + 1} {other + 1}\n" for one, other in graph.edges)
    path.write_text(f"p edge {len(graph)} {len(graph.edges)}\n{edges}")
    return path


def assert_needs(path, colours):
    enough, fewer = (
        solve(path, None, {"channels": m, "minimum": 1}) for m in (colours, colours - 1)
    )
    assert enough["minimum_met"]
    assert all(enough["channels"].values())
    for line in path.read_text().splitlines():
        if line.startswith("e"):
            _, one, other = line.split()
            assert not set(enough["channels"][one]) & set(enough["channels"][other])
    assert (fewer["minimum_met"], fewer["minimum_proved_impossible"]) == (False, True)


@pytest.mark.parametrize(
    ("name", "colours"), [("myciel4", 5), ("queen5_5", 5), ("miles250", 8), ("GEOM120", 11)]
)
def test_published_graphs_need_their_chromatic_number(public_data, name, colours):
    assert_needs(public_data / f"{name}.col", colours)


def test_a_graph_with_no_triangle_needs_its_chromatic_number(tmp_path):
    assert_needs(dimacs(tmp_path / "g.col", nx.mycielski_graph(4)), 4)


def test_a_minimum_missed_for_lack_of_work_is_not_called_impossible(tmp_path):
    path = dimacs(tmp_path / "g.col", nx.mycielski_graph(5))
    result = solve(path, None, {"channels": 4, "minimum": 1, "work_limit": 0.001})
    assert (result["minimum_met"], result["minimum_proved_impossible"]) == (False, False)
    assert "not proved impossible" in result["warnings"][0]


def test_bandwidths_by_user_and_channel():
    result = solve(PAIR | {"bandwidth": {"A": [0.1, 0.2, 0], "B": 0.25}, "minimum": 0.3})
    assert result["channels"] == {"A": [0, 1], "B": [2]}
    assert (result["user_throughput"], result["minimum"]) == ({"A": 0.3, "B": 0.25}, 0.25)
    assert solve(PAIR | {"bandwidth": [5e6, 2e7, 0]})["objective"] == 2.5e7
    assert "rounded" in solve(PAIR | {"bandwidth": [1 / 3, 1, 1]})["warnings"][0]


def test_proportional_serves_as_many_as_it_can():
    result = solve(PAIR | {"channels": 1, "conflicts": [["A", "B"], ["A", "C"]]}, "proportional")
    assert result["channels"] == {"A": [], "B": [0], "C": [0]}
    assert (result["objective"], result["log_utility"]) == (0, None)
    assert "no channel is left for A" in result["warnings"][0]


def test_conflicts_from_positions(tmp_path):
    (tmp_path / "plane.csv").write_text("User;X (m);Y (m)\nA;0;0\nB;0;2,5\nC;0;5\n")
    (tmp_path / "globe.csv").write_text("name,lat,lon\nA,60,10.01\nB,60,10.06\nC,60,10.11\n")
    inline = {"A": [0, 0], "B": [0, 2.5], "C": [0, 5]}
    for positions in inline, str(tmp_path / "plane.csv"), str(tmp_path / "globe.csv"):
        problem = {"kind": "fair_share", "channels": 1, "positions": positions}
        result = solve(problem | {"conflict_distance": 5})
        assert result["channels"] == {"A": [0], "B": [], "C": [0]}


def test_a_bare_table_of_pairs(tmp_path):
    (tmp_path / "e.csv").write_text("from,to\nA,B\nA,C\n")
    assert solve(tmp_path / "e.csv", None, {"kind": "fair_share", "channels": 2})["objective"] == 4
    with pytest.raises(InputError, match="--set channels=N"):
        solve(dimacs(tmp_path / "g.col", nx.path_graph(2)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"conflicts": []}, "there are no users"),
        ({"users": ["A", "A", "B"]}, "'A' appears 2 times"),
        ({"users": ["A", "b"]}, "unknown user 'B': did you mean 'b'"),
        ({"conflicts": [["A", "A"]]}, "conflict with itself"),
        ({"conflicts": "absent.col"}, "cannot read"),
        ({"channels": 0}, "channels"),
        ({"channels": 10**9}, "channels"),
        ({"channels": 10**4, "users": ["A", "B", *map(str, range(2000))]}, "over the limit"),
        ({"minimum": float("nan")}, "minimum"),
        ({"bandwidth": -1}, "bandwidth"),
        ({"bandwidth": 1e-320}, "smaller unit"),
        ({"bandwidth": [1, 2]}, "each of the 3 channels"),
        ({"users": ["A", "B"], "bandwidth": {"A": 1}}, "leaves out the user 'B'"),
        ({"positions": {"A": [0, 0], "B": [1, 1]}}, "together"),
        ({"positions": {"A": [0, 0], "B": [1, 1, 1]}, "conflict_distance": 1}, "coordinates"),
        (
            {"positions": dict.fromkeys(["A", "B", *map(str, range(3000))], (0, 0))}
            | {"conflict_distance": 1},
            "lower the conflict distance",
        ),
    ],
)
def test_bad_problems_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        solve(PAIR | change)


def test_replication_counts_only_what_could_fail():
    replication = replicate()
    counted = {f.where: f.agrees for f in replication.findings if f.agrees is not None}
    assert counted == {"Definition 3.1": False, "Lemma 1": False, "Section V": True}
    assert all(bool(f.cause) != bool(f.agrees) for f in replication.findings)
    assert all(f.paper in f.ours for f in replication.findings if f.where == "Table I")
    assert replication.plots[0].lines["topology 1"] == [25, 21, 17]
