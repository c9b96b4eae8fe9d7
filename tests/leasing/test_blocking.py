import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import gammaln, logsumexp

from bandmarket.common.errors import InputError
from bandmarket.markets.leasing.blocking_problem import BlockingProblem
from bandmarket.markets.solving import solve
from bandmarket.radio.erlang import erlang_b
from bandmarket.radio.overflow.repacked import repack_cells, repacked_blocking
from tests.leasing.overflow_oracles import DenseChain, repacked_by_listing

METHODS = BlockingProblem.methods


def problem(snos=(), pnos=(), **fields):
    def named(letter, operators):
        return [{"name": f"{letter}{n}", **each} for n, each in enumerate(operators, 1)]

    return {"kind": "blocking", "snos": named("S", snos), "pnos": named("P", pnos), **fields}


def figures(given_problem, method, key="blocking"):
    return np.array(list(solve(given_problem, method)[key].values()))


def cell_of(given_problem):
    return BlockingProblem.model_validate(given_problem).cell()


def small_problems(most_channels, loads):
    counts = st.integers(0, most_channels)
    operator = {"channels": counts, "load": loads, "service_rate": st.sampled_from([1, 1, 0.2, 7])}
    sno = st.fixed_dictionaries(operator, optional={"leased": counts})
    pno = st.fixed_dictionaries(operator | {"shared": counts})
    return st.builds(problem, st.lists(sno, max_size=2), st.lists(pno, min_size=1, max_size=2))


@pytest.mark.parametrize(
    ("case", "method", "expected"),
    [
        ("overflow", "chain", [0.452208, 0.202238]),
        ("overflow", "repacked", [0.425268, 0.199115]),
        ("overflow", "printed", [0.324399, 0.138336]),
        ("overflow-five-operators", None, [0.051747, 0.190006, 0.154903, 0.276254, 0.330959]),
    ],
)
def test_known_values(cases, case, method, expected):
    assert figures(cases / f"{case}.json", method) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("method", "expected"), [("chain", 0.398343), ("repacked", 0.398343), ("printed", 0.224095)]
)
def test_beside_an_idle_pno_only_the_printed_formula_is_not_erlang_b(method, expected):
    idle = problem([{"channels": 2, "load": 5}], [{"channels": 5, "shared": 2, "load": 0}])
    assert figures(idle, method) == pytest.approx([expected, 0], abs=5e-7)


@given(small_problems(3, st.sampled_from([0, 0.01, 1, 2.5, 40, 1e7])))
def test_repacked_agrees_with_listing_every_state(small):
    expected = repacked_by_listing(cell_of(small))
    assert figures(small, "repacked") == pytest.approx(expected, rel=1e-9, abs=0)


@given(st.lists(small_problems(3, st.floats(0, 9)), min_size=2, max_size=5))
@settings(max_examples=20)
def test_repacking_many_cells_at_once_changes_nothing(problems):
    cells = [cell_of(each) for each in problems]
    columns = [
        np.concatenate([getattr(cell, name) for cell in cells])
        for name in ("is_pno", "channels", "reach", "load")
    ]
    blocking = np.empty(len(columns[0]))
    repack_cells(np.cumsum([0] + [cell.operators for cell in cells]), *columns, blocking)
    assert blocking.tolist() == np.concatenate([repacked_blocking(c) for c in cells]).tolist()


@pytest.mark.parametrize("load", [400, 520, 3000, 1e8])
def test_repacked_agrees_with_logarithms_where_floats_would_overflow(load):
    sno, pno = np.ogrid[:801, :801]
    log_weight = sno * np.log(1.2 * load) + pno * np.log(load) - gammaln(sno + 1) - gammaln(pno + 1)
    overflow = np.maximum(sno - 500, 0) + np.maximum(pno - 500, 0)
    expected = [
        np.exp(
            logsumexp(log_weight[(overflow == 300) & (calls >= 500)])
            - logsumexp(log_weight[overflow <= 300])
        )
        for calls in (sno, pno)
    ]
    pair = problem(
        [{"channels": 500, "load": 1.2 * load}],
        [{"channels": 500, "shared": 300, "load": load}],
    )
    assert figures(pair, "repacked") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("load", [450, 600, 1e5])
def test_twenty_large_operators_with_no_channels_of_their_own_are_one_erlang_system(load):
    crowd = problem(
        [{"channels": 0, "load": load}] * 20, [{"channels": 0, "shared": 500, "load": 0}] * 20
    )
    assert figures(crowd, "repacked")[:20] == pytest.approx(erlang_b(20 * load, 10_000), rel=1e-9)


def has_few_states(small):
    cell = cell_of(small)
    return (cell.channels + 1).prod() * 3**cell.shared <= 500


@given(small_problems(2, st.sampled_from([0, 0.1, 1, 2.5, 40])).filter(has_few_states))
@settings(max_examples=50)
def test_chain_agrees_with_a_dense_solve(small):
    cell = cell_of(small)
    dense = DenseChain(cell)
    expected = dense.blocking(dense.steady(), cell.load)
    assert figures(small, "chain") == pytest.approx(expected, abs=1e-9)


def test_chain_settles_with_tiny_loads_and_very_different_rates():
    apart = problem(
        pnos=[
            {"channels": 1, "shared": 4, "load": 0.00146629, "service_rate": 1000},
            {"channels": 1, "shared": 3, "load": 0.00116945, "service_rate": 0.1},
        ]
    )
    expected = erlang_b([0.00146629, 0.00116945], [5, 4])
    assert figures(apart, "chain") == pytest.approx(expected, abs=1e-11)


UNEVEN = problem(
    [{"channels": 1, "load": 2, "service_rate": 3}, {"channels": 0, "load": 1, "leased": 1}],
    [
        {"channels": 2, "shared": 2, "load": 3, "service_rate": 0.5},
        {"channels": 1, "shared": 1, "load": 0},
    ],
)


@pytest.mark.parametrize("start", ["steady", "empty"])
def test_blocking_over_time_agrees_with_the_matrix_exponential(start):
    periods = [{"duration": 0.6, "load": {"P2": 9}}, {"duration": 2, "load": {"S1": 0, "P1": 1}}]
    result = solve(UNEVEN | {"periods": periods, "points": 2, "start": start})
    dense = DenseChain(cell_of(UNEVEN))
    distribution = dense.steady() if start == "steady" else np.eye(len(dense.states))[0]
    expected = []
    for step, load in ((0.3, np.array([2, 1, 3, 9])), (1, np.array([0, 1, 1, 0]))):
        ahead = expm(dense.generator(load) * step)
        for _ in range(2):
            distribution = distribution @ ahead
            expected.extend(dense.blocking(distribution, load))
    assert [row["time"] for row in result["over_time"][::4]] == pytest.approx([0.3, 0.6, 1.6, 2.6])
    assert [row["blocking"] for row in result["over_time"]] == pytest.approx(expected, abs=1e-9)
    assert list(result["blocking"].values()) == pytest.approx(expected[-4:], abs=1e-9)


def test_a_very_long_period_ends_in_the_steady_state():
    long = UNEVEN | {"periods": [{"duration": 1e9}], "start": "empty"}
    assert figures(long, "chain") == pytest.approx(figures(UNEVEN, "chain"), abs=1e-9)


@pytest.mark.parametrize("case", ["overflow", "overflow-five-operators", None])
def test_simulation_brackets_the_chain(cases, case):
    shared = cases / f"{case}.json" if case else UNEVEN
    low, high = figures(shared, "simulate", "low"), figures(shared, "simulate", "high")
    exact = figures(shared, "chain")
    assert (low <= exact).all()
    assert (exact <= high).all()
    assert (high - low).max() < 0.02


def test_simulation_follows_its_seed():
    runs = [solve(UNEVEN | {"calls": 20_000, "seed": seed}, "simulate") for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("alone", "expected"),
    [
        (problem([{"channels": 4, "load": 5}]), [0.398343]),
        (problem([{"channels": 0, "load": 5}], [{"channels": 0, "load": 0}]), [1, 0]),
        (problem([], [{"channels": 0, "shared": 4, "load": 5}]), [0.398343]),
        (problem([{"channels": 1, "load": 0}], [{"channels": 0, "shared": 1, "load": 0}]), [0, 0]),
    ],
)
def test_every_method_takes_missing_channels_and_loads(method, alone, expected):
    result = solve(alone | {"calls": 200_000}, method)
    json.dumps(result, allow_nan=False)
    tolerance = 0.01 if method == "simulate" else 1e-6
    assert list(result["blocking"].values()) == pytest.approx(expected, abs=tolerance)


LARGE = problem(
    [{"channels": 500, "load": 1e6}] * 10, [{"channels": 500, "shared": 500, "load": 500}] * 10
)
ONE = {"channels": 1, "load": 1}


@pytest.mark.parametrize(
    ("faulty", "method", "message"),
    [
        (LARGE, "chain", r"about 10\^\d+ states.*'repacked'"),
        (LARGE, "printed", "use 'repacked'"),
        (LARGE, "simulate", "use 'repacked'"),
        (problem([ONE], [ONE | {"shared": 10**9}]), "repacked", "larger blocks"),
        (problem([ONE, ONE | {"service_rate": 1e7}]), "chain", "check their units"),
        (problem(), None, "no operators"),
        (problem([ONE | {"name": "P1"}], [ONE]), None, "'P1' appears 2 times"),
        (problem([ONE | {"load": -1}]), None, "snos.0.load"),
        (problem([ONE | {"load": float("nan")}]), None, "snos.0.load"),
        (problem([ONE | {"service_rate": 0}]), None, "snos.0.service_rate"),
        (problem([ONE], periods=[{"duration": 1, "load": {"s1": 1}}]), None, "did you mean 'S1'"),
        (problem([ONE], periods=[{"duration": 1}]), "repacked", "use 'chain'"),
    ],
)
def test_refusals_name_the_cause(faulty, method, message):
    with pytest.raises(InputError, match=message):
        solve(faulty, method)
