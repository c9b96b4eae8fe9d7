import math
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bandmarket.common.errors import RunError
from bandmarket.common.work import Work
from bandmarket.markets.fair_share.rules import exact, graph, methods, search
from bandmarket.markets.fair_share.rules.check import violations
from bandmarket.markets.fair_share.rules.component import Component
from bandmarket.markets.fair_share.rules.goals import LogUtility, Throughput
from bandmarket.markets.fair_share.rules.methods import METHODS, share
from bandmarket.markets.fair_share.rules.network import conflicting_groups
from bandmarket.markets.fair_share.rules.outcome import jain_index
from tests.fair_share.oracle import components, nash, pairs_of, reachable


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    users, channels = rng.integers(2, 7), rng.integers(1, 4)
    pairs = [pair for pair in combinations(range(users), 2) if rng.random() < 0.55]
    amounts = draw(st.sampled_from([(1.0,), (0, 1, 1.0), (0, 1, 2, 3.0), (0, 0.3, 1.7, 250.1)]))
    shape = draw(st.sampled_from([(users, channels), (users, 1), (1, channels)]))
    bandwidth = np.broadcast_to(rng.choice(amounts, shape), (users, channels)).copy()
    minimum = draw(st.sampled_from([0, 0.3, 1, 1.5, 2]))
    return bandwidth, np.array(pairs, np.int64).reshape(-1, 2), minimum


def above(vectors, minimum):
    """Those that have `minimum`, or else the largest one possible, or else serve the most."""
    least, served = vectors.min(axis=1), (vectors > 0).sum(axis=1)
    if minimum and not least.any():
        return vectors[served == served.max()]
    return vectors[least >= min(minimum, least.max())]


@settings(max_examples=60)
@given(problems())
@example((np.array([[0, 0.3], [0.3, 250.1]]), np.array([[0, 1]]), 0))
def test_every_method_agrees_with_exhaustive_search(problem):
    bandwidth, conflicts, minimum = problem
    parts = [vectors for _, vectors in components(bandwidth, conflicts)]
    largest = min(vectors.min(axis=1).max() for vectors in parts)
    found = {method: share(bandwidth, conflicts, method, minimum=minimum) for method in METHODS}

    def most(floor):
        return pytest.approx(sum(above(v, floor).sum(axis=1).max() for v in parts))

    for shares in found.values():
        assert shares.throughput == pytest.approx((bandwidth * shares.held).sum(axis=1))
        assert not (shares.held[conflicts[:, 0]] & shares.held[conflicts[:, 1]]).any()
        assert shares.minimum.met == (largest >= minimum)
        assert shares.minimum.proved_impossible == (largest < minimum)
        assert shares.minimum.ceiling >= largest
    assert found["throughput"].certificate.objective == most(minimum)
    assert found["max-min"].certificate.objective == largest
    assert found["max-min"].total.objective == most(math.inf)
    served, logs = np.sum([max(map(nash, above(v, minimum))) for v in parts], axis=0)
    assert nash(found["proportional"].throughput) == pytest.approx((served, logs))
    assert found["proportional"].certificate.objective == pytest.approx(logs)
    assert {found[m].certificate.status for m in METHODS if m != "ublp"} == {"optimal"}

    for users, vectors in components(bandwidth, conflicts):
        assert sorted(found["leximin"].throughput[users]) == max(np.sort(vectors).tolist())
    most_served = sum((vectors > 0).sum(axis=1).max() for vectors in parts)
    for method, shares in found.items():
        assert shares.service.served <= most_served <= shares.service.ceiling
        if minimum or method not in ("throughput", "ublp"):
            assert shares.service.served == shares.service.ceiling

    frontier = found["ublp"].frontier
    assert (frontier[0].minimum, frontier[-1].minimum) == (0, largest)
    for point in frontier:
        assert point.certificate.objective <= most(point.minimum).expected + 1e-9
        assert point.certificate.bound >= most(point.minimum).expected - 1e-9
        if bandwidth.max() <= 3:
            assert point.certificate.objective == most(point.minimum)
    if found["ublp"].throughput.all():
        assert found["ublp"].certificate.bound >= logs - 1e-6


@settings(max_examples=40)
@given(problems(), st.sampled_from([1e-9, 0.002, 0.01]), st.booleans())
def test_bounds_hold_when_work_runs_out_or_there_is_no_diagram(problem, work_limit, diagram):
    bandwidth, conflicts, minimum = problem
    with pytest.MonkeyPatch.context() as patch:
        if not diagram:
            patch.setattr(graph, "build_diagram", lambda *_: None)
        found = {
            method: share(bandwidth, conflicts, method, minimum=minimum, work_limit=work_limit)
            for method in METHODS
        }
    vectors = reachable(bandwidth, conflicts)
    largest = vectors.min(axis=1).max()
    for shares in found.values():
        assert shares.minimum.reached <= largest <= shares.minimum.ceiling
        assert shares.service.served <= (vectors > 0).sum(axis=1).max() <= shares.service.ceiling
    if found["throughput"].minimum.met:
        best = above(vectors, minimum).sum(axis=1).max()
        assert found["throughput"].certificate.bound >= best - 1e-9
    if found["proportional"].minimum.met and found["proportional"].throughput.all():
        best = max(map(nash, above(vectors, minimum)))[1]
        assert found["proportional"].certificate.bound >= best - 1e-6


@pytest.mark.parametrize("goal_type", [Throughput, LogUtility])
@pytest.mark.parametrize("most_arcs", [6000, 25, 0], ids=["flow", "pruned flow", "binary"])
@pytest.mark.parametrize("seed", range(3))
def test_cp_sat_alone_closes_the_gap_from_a_poor_start(goal_type, most_arcs, seed, monkeypatch):
    monkeypatch.setattr(exact, "_MOST_ARCS", most_arcs)
    rng, conflicts = np.random.default_rng(seed), pairs_of(nx.wheel_graph(6))
    bandwidth = np.tile(rng.choice([1, 3, 1100], 6) if seed else np.ones(6, int), (4, 1))
    component = Component(bandwidth, conflicts, rng, Work(9))
    start, _ = search.reach_minimum(component, 1, Work(9))
    goal, prices = goal_type(component, int(seed > 0)), rng.uniform(0, 1.2, 6)
    price_bound = goal.surplus(prices) + component.worth_bound(prices, Work(9))
    held, bound = exact.close_gap(goal, start, prices, price_bound, Work(9))

    best = max(
        goal.utility(v).sum() for v in above(reachable(bandwidth.T, conflicts), goal.minimum)
    )
    assert not violations(bandwidth.T, conflicts, held.T)
    assert goal.value(held) <= best + 1e-9 <= bound + 2e-9
    if most_arcs != 25:
        assert goal.settled(goal.value(held), bound)


@pytest.mark.parametrize("seed", range(6))
def test_heaviest_sets_and_their_bounds_agree_with_networkx(seed):
    rng = np.random.default_rng(seed)
    net = nx.connected_watts_strogatz_graph(24, 4 + seed, 0.3, seed=seed)
    weights = rng.integers(0, 50, 24)
    rivals = nx.complement(net)
    nx.set_node_attributes(rivals, dict(enumerate(weights.tolist())), "weight")
    heaviest = nx.max_weight_clique(rivals)[1]

    conflict_graph, weights = graph.ConflictGraph(24, pairs_of(net), Work(1)), weights * 1.0
    assert weights[conflict_graph.heavy_set(weights, rng, Work(1))].sum() == heaviest
    assert conflict_graph.weight_bound(weights, Work(1)) == heaviest
    conflict_graph.diagram = None
    annealed = np.flatnonzero(conflict_graph.heavy_set(weights, rng, Work(1))).tolist()
    assert not net.subgraph(annealed).edges
    assert weights[annealed].sum() >= 0.85 * heaviest
    assert conflict_graph.weight_bound(weights, Work(0)) >= heaviest
    assert conflict_graph.weight_bound(weights, Work(1)) == pytest.approx(heaviest)


def test_components_are_those_of_networkx():
    net = nx.gnm_random_graph(400, 260, seed=1)
    groups = conflicting_groups(np.ones((400, 1), int), pairs_of(net), np.random.default_rng(0))
    expected = {frozenset(users) for users in nx.connected_components(net) if len(users) > 1}
    assert {frozenset(group.users.tolist()) for group in groups} == expected
    pairs = {frozenset(pair) for group in groups for pair in group.users[group.conflicts].tolist()}
    assert pairs == set(map(frozenset, net.edges))


def test_an_odd_ring_needs_whole_channels_not_counts_per_pair():
    ring = pairs_of(nx.cycle_graph(5))
    largest = [share(np.ones((5, m)), ring, "max-min").certificate for m in (2, 4, 5)]
    assert [(c.objective, c.status) for c in largest] == [(w, "optimal") for w in (0, 1, 2)]


@pytest.mark.parametrize(("users", "method"), [(150, "max-min"), (260, "throughput")])
def test_large_maps_come_within_half_a_percent_and_repeat(users, method):
    conflicts = pairs_of(nx.random_geometric_graph(users, (3 / users) ** 0.5, seed=3))
    shares, again = (
        share(np.ones((users, 40)), conflicts, method, minimum=2, work_limit=1) for _ in range(2)
    )
    assert shares.minimum.met
    assert shares.certificate.gap <= 0.005
    assert (shares.total or shares.certificate).gap <= 0.005
    assert (shares.held == again.held).all()


@pytest.mark.parametrize("method", METHODS)
def test_ties_favour_no_user(method):
    triangle = pairs_of(nx.complete_graph(3))
    winners = Counter(
        int(share(np.ones((3, 1)), triangle, method, key=key).held.argmax()) for key in range(90)
    )
    assert min(winners[user] for user in range(3)) >= 18


def test_the_checker_finds_each_fault():
    bandwidth, conflicts = np.array([[1.0, 0], [1, 1]]), np.array([[0, 1]])
    assert violations(bandwidth, conflicts, np.array([[1, 0], [0, 1]], bool)) == []
    assert violations(bandwidth, conflicts, np.array([[1, 1], [1, 0]], bool), "AB") == [
        "user A holds channel 1, which is not available to it",
        "users A and B conflict, and both hold channel 0",
    ]


def test_an_invalid_answer_from_the_solver_is_never_returned(monkeypatch):
    monkeypatch.setattr(methods, "optimise", lambda goal, held, work: (held | True, 2.0))
    with pytest.raises(RunError, match="both hold channel 0"):
        share(np.ones((2, 1)), np.array([[0, 1]]), "throughput")


def test_jain_index():
    assert [jain_index(np.array(t)) for t in ([2.0, 2], [4.0, 0, 0, 0], [0.0])] == [1, 0.25, 1]
    assert jain_index(np.array([1.0, 2, 3])) == pytest.approx(36 / 42)
