"""Nobody is told that a target is met on the strength of `repacked` alone."""

import pytest

from bandmarket.markets.solving import solve
from tests.leasing.markets import Played, figures_of, scenario
from tests.report.reading import prose, report_of


def one_cell(method="repacked", rounds=10, load=5, **leasing):
    """S1 loses 42.5% by `repacked`, 32.4% by `printed`, and 45.2% by the paper's chain."""
    steady = {"profile": "flat", "burstiness": 0, "load": load}
    pno = steady | {"channels": 7 * load // 5, "target_blocking": 0.3}
    sno = steady | {"channels": 2, "sensing": "true-load", "target_blocking": 0.435}
    sno["strategy"] = {"name": "marginal"}
    options = {"sharing": "reclaim", "blocking_method": method, **leasing}
    return scenario([pno], [sno], islands=1, rounds=rounds, **options)


def test_the_example_misses_a_target_that_repacked_meets(caplog):
    figures = figures_of("leasing", **{"geography.count": 1})
    assert figures["blocking"]["Alder"] == pytest.approx(0.0064, abs=5e-5)
    assert figures["blocking_checked"]["Alder"] > 0.01
    # `blocking_method: simulate` gives 1.25%, and a gain of -1.48%.
    assert figures["blocking_checked_low"]["Alder"] < 0.0125
    assert figures["blocking_checked_high"]["Alder"] > 0.0125
    assert figures["checked_gain_over_static"] == pytest.approx(-0.0148, abs=0.002)
    assert figures["checked_gain_over_static"] < figures["gain_over_static"]
    assert "Alder loses 0.64% of its calls by `repacked`, within its target" in caplog.text
    assert "Cedar" not in caplog.text


@pytest.mark.parametrize("method", ["repacked", "printed"])
def test_the_check_finds_the_chains_answer_and_the_report_judges_by_it(tmp_path, method):
    figures = Played(one_cell(method, checked_cells=300), tmp_path).figures
    assert figures["blocking"]["S1"] < 0.435
    for name, exact in (("S1", 0.452208), ("P1", 0.202238)):
        low, high = (figures[f"blocking_checked_{end}"][name] for end in ("low", "high"))
        assert exact - 0.02 < low < exact < high < exact + 0.02
    assert "1 of 2 operators missed the target: S1." in prose(report_of(tmp_path / "run"))


def test_too_few_cells_prove_nothing(tmp_path):
    figures = Played(one_cell(rounds=2), tmp_path).figures
    assert figures["blocking_checked"] == {"P1": None, "S1": None}
    assert figures["checked_gain_over_static"] is None
    # On its own five channels P1 would lose 28.5%, which is within its target whatever the rule.
    assert "The sample cannot tell whether S1 met the target." in prose(report_of(tmp_path / "run"))


def test_cells_too_large_to_simulate_prove_nothing():
    assert figures_of(one_cell(load=10_000))["blocking_checked"] == {"P1": None, "S1": None}


def test_exact_methods_need_no_check():
    assert "blocking_checked" not in figures_of(one_cell("chain", rounds=1))


def test_a_single_problem_says_that_repacked_is_not_the_papers_rule():
    pnos = [{"name": "P", "channels": 5, "shared": 2, "load": 5}]
    problem = {"kind": "blocking", "snos": [{"name": "S", "channels": 2, "load": 5}], "pnos": pnos}
    assert "paper's rule" in solve(problem)["warnings"][0]
    assert "warnings" not in solve(problem, "chain")
