from itertools import permutations, product

import numpy as np
import pytest

from bandmarket.markets.leasing.paper_setup import problem_one
from bandmarket.markets.leasing.replication import replicate


def test_table_one_costs():
    cells = problem_one(200_000)
    assert cells.buy("min-cost").cost.mean() == pytest.approx(83.1, abs=0.2)
    assert cells.buy("random").cost.mean() == pytest.approx(102.0, abs=0.2)


def chance_of_luck_in_table_one():
    """Over every stock of 5 to 10, order of prices and starting PNO, when 17 are required."""
    stocks = np.array(list(product(range(5, 11), repeat=4)))

    def bought(order):
        units = np.zeros_like(stocks)
        units[:, order] = np.diff(stocks[:, order].cumsum(axis=1).clip(max=17), prepend=0)
        return units

    heuristic = [bought(np.roll(range(4), start)) for start in range(4)]
    return np.mean([(heuristic == bought(list(by))).all(axis=2) for by in permutations(range(4))])


def test_only_the_known_faults_differ_and_each_has_its_cause():
    replication = replicate()
    differences = [finding for finding in replication.findings if finding.agrees is False]
    assert [finding.where for finding in differences] == [
        "Equation 14",
        "Equation 22",
        "Section IV-B",
        "Theorem 1",
        "Figure 9b",
    ]
    illustrations = [finding for finding in replication.findings if finding.agrees is None]
    figures = {f"Figure {number}" for number in ("2a", "2b", "4", "6", "8")}
    assert {finding.where for finding in illustrations} == {"Equation 14", *figures}
    assert all(finding.cause for finding in differences + illustrations)
    chances = [float(f.ours) for f in replication.findings if f.where == "Equation 14"]
    assert chances == pytest.approx([0.25, 1, chance_of_luck_in_table_one()], abs=0.005)
    assert {plot.title[7] for plot in replication.plots} == set("23456789")
    for plot in replication.plots:
        assert all(len(line) == len(plot.x) for line in plot.lines.values())
        assert np.isfinite(list(plot.lines.values())).all()
