"""What `run` prints."""

import re

BOTH = """
rounds: 8
start_hour: 11
geography: {count: 1}
auction: {bands: 1, cdma: [{name: X, terminals: 200}]}
leasing: {pno: [{name: X}], sno: [{name: S}]}
"""


def test_an_agent_in_two_markets_has_its_figures_under_each(cli, tmp_path):
    (tmp_path / "both.yaml").write_text(BOTH)
    printed = cli("run", "both.yaml", "--runtime=local", "--no-report").out
    total, auction, leasing = re.split(r"(?m)^(?:auction|leasing)$", printed)
    assert re.search(r"X +49.7%", auction)
    assert re.search(r"X +0%", leasing)
    assert "gain" not in total
    assert "gain over static" in auction
