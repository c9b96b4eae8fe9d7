import numpy as np
import pytest

from bandmarket.markets.leasing.paper_setup import problem_one
from bandmarket.markets.leasing.replication import replicate


def test_table_one_costs():
    cells = problem_one(200_000)
    assert cells.buy("min-cost").cost.mean() == pytest.approx(83.1, abs=0.2)
    assert cells.buy("random").cost.mean() == pytest.approx(102.0, abs=0.2)


def test_only_the_known_faults_differ_and_each_has_its_cause():
    replication = replicate()
    differences = [finding for finding in replication.findings if not finding.agrees]
    assert [finding.where for finding in differences] == [
        "Equation 22",
        "Section IV-B",
        "Theorem 1",
    ]
    assert all(finding.cause for finding in differences)
    assert {plot.title[7] for plot in replication.plots} == set("23456789")
    for plot in replication.plots:
        assert all(len(line) == len(plot.x) for line in plot.lines.values())
        assert np.isfinite(list(plot.lines.values())).all()
