from collections import Counter

import pytest

from bandmarket.markets.station_auction import theorems
from bandmarket.markets.station_auction.paper_setup import paper_auction
from bandmarket.markets.station_auction.replication import replicate
from bandmarket.radio.interference import Sinr


def test_it_finds_the_papers_claims_and_its_real_differences():
    replication = replicate()
    findings = replication.findings
    assert Counter(finding.where for finding in findings if finding.agrees is False) == {
        "Figure 6": 1,
        "Figure 7": 1,
        "Lemma 1": 2,
        "Theorem 3": 2,
    }
    assert all(finding.cause for finding in findings if not finding.agrees)
    assert {finding.agrees for finding in findings if "stand-in" in finding.subject} == {None}
    panels = {plot.title[:8] for plot in replication.plots if "stand-in" in plot.title}
    assert panels == {"Figure 4", "Figure 6", "Figure 7"}
    assert all(len(y) == len(plot.x) for plot in replication.plots for y in plot.lines.values())


def test_only_guarantees_that_are_nearly_reached_are_counted():
    network = paper_auction(20, Sinr(4, 5, 25), band_hz=5_000_000)
    counted = [f for f in theorems.guarantees(network) if f.agrees is not None]
    assert [finding.where for finding in counted] == ["Theorem 1", "Theorem 1", "Theorem 3"]
    # 5 x 1 + 1, 5 x 26 + 1, and equation 10; the optima are 5, 125 and 31 bids of about 100.
    for finding, promised, ours in zip(counted, (6, 131, 50), (5, 124, 31), strict=True):
        assert f"1/{promised} " in finding.paper
        assert float(finding.ours.split("/")[1]) == pytest.approx(ours, rel=0.02)
