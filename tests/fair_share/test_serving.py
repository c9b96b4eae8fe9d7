"""Tangled graphs with few channels, on which serving everyone is a problem of colouring."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from bandmarket import solve
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules import colouring, serving
from bandmarket.markets.fair_share.rules.check import violations
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.methods import share
from tests.fair_share.oracle import pairs_of, planted, planted_cliques

# A far lower limit than the default, since the first search spends all of it in vain.
WORK = 0.2


def test_five_channels_serve_a_five_colourable_graph():
    changes = {"channels": 5, "work_limit": 0.4}
    result = solve(Path(__file__).with_name("five-colourable.col"), "max-min", changes)
    assert (result["served"], result["minimum"], result["warnings"]) == (300, 1, [])


@pytest.mark.parametrize(
    ("method", "minimum"), [("throughput", 1), ("proportional", 0), ("ublp", 0), ("leximin", 0)]
)
def test_every_method_that_wants_to_serves_a_planted_colouring(method, minimum):
    conflicts = planted(150, 5, 1200)
    shares = share(np.ones((150, 5)), conflicts, method, minimum=minimum, work_limit=0.05)
    assert shares.throughput.all()
    assert not shares.service.shortfall


@pytest.mark.parametrize(("channels", "minimum"), [(5, 1), (15, 3)])
def test_planted_cliques_get_the_largest_minimum(channels, minimum):
    shares = share(
        np.ones((200, channels)), planted_cliques(200, 5, 1800), "max-min", work_limit=WORK
    )
    assert (shares.minimum.reached, shares.certificate.status) == (minimum, "optimal")


def test_too_few_channels_still_serve_most_and_the_doubt_is_told():
    problem = {"kind": "fair_share", "channels": 4, "work_limit": 0.1}
    problem["conflicts"] = planted(150, 5, 1200).astype(str).tolist()
    result = solve(problem, "max-min")
    assert 120 <= result["served"] < result["served_bound"]  # four of the five planted colours
    assert result["status"] == "feasible"
    assert "try a higher work_limit" in result["warnings"][0]


def test_serving_more_comes_before_throughput():
    problem = {
        "kind": "fair_share",
        "channels": 2,
        "conflicts": [["A", "B"], ["A", "C"], ["B", "C"]],
    }
    problem["bandwidth"] = {"A": 9, "B": 2, "C": 1}
    fair, greedy = solve(problem, "max-min"), solve(problem, "throughput")
    assert (fair["user_throughput"], fair["status"]) == ({"A": 9, "B": 2, "C": 0}, "optimal")
    assert "it is proved that no allocation serves more" in fair["warnings"][0]
    assert greedy["user_throughput"] == {"A": 18, "B": 0, "C": 0}
    assert "2 of 3 users went without a channel; to serve as many" in greedy["warnings"][0]


def test_leximin_protects_the_next_worst_off_too():
    bandwidth, path = np.ones((4, 6)), pairs_of(nx.path_graph(4))
    bandwidth[0, 1:] = 0
    assert share(bandwidth, path, "max-min").throughput.tolist() == [1, 5, 1, 5]
    assert share(bandwidth, path, "leximin").throughput.tolist() == [1, 3, 3, 3]


def test_leximin_short_of_work_is_not_called_optimal():
    shares = share(np.ones((5, 6)), pairs_of(nx.cycle_graph(5)), "leximin", work_limit=1e-6)
    assert shares.certificate.status == "feasible"


@pytest.mark.parametrize("rule", [colouring.WEIGHTING, colouring.TABU, colouring.ANNEALING])
def test_each_rule_alone_meets_needs_from_available_channels(rule):
    rng, conflicts = np.random.default_rng(rule), planted(60, 4, 200)
    available = rng.random((8, 60)) < 0.5
    available[np.arange(8)[:, None] % 4 == np.arange(60) % 4] = True
    graph = Component(available * 1, conflicts, rng, Work(0)).graph
    needed, held = rng.integers(1, 3, 60), np.zeros_like(available)
    demands = colouring.Demands(graph.first, graph.rivals, available, needed)
    colouring.colour(demands, rule, 0.1, 10**7, 0, 1, held)
    assert (held.sum(axis=0) == needed).all()
    assert not violations(available.T, conflicts, held.T)


def test_a_minimum_is_lifted_where_bundles_cannot_do_it():
    ring = pairs_of(nx.cycle_graph(25))
    component = Component(np.full((5, 25), 3), ring, np.random.default_rng(0), Work(1))
    held = serving.lift_minimum(component, component.nothing(), 6, Work(1))
    assert component.minimum(held) == 6
    assert not violations(component.bandwidth.T, ring, held.T)
