"""Runs that earlier releases stored. These files are never made again."""

import shutil
from pathlib import Path

import pytest

import bandmarket

STORED = Path(__file__).parent / "stored"
# The rounds of format-1 were played by learners that have since been corrected. What they ordered,
# and all that follows from it, differs from a fresh run. Everything else must be the same.
CORRECTED_BIDDERS = {"Office", "Home"}
FOLLOW_FROM_LEARNERS = {
    *("awards", "prices", "leases", "lease_sales", "lease_prices", "charges", "solves"),
}
UNTOUCHED_COLUMNS = {
    "service": ["round", "agent", "place", "terminals", "values"],
    "offers": ["round", "agent", "island", "band_type", "available", "quality"],
    "loads": ["round", "agent", "island", "band_type", "load", "expected_load", "channels"],
    "blocking": ["round", "agent", "island", "band_type", "before"],
}


# Each was stopped after two rounds. These are the digests that its release gave the whole run.
DIGESTS = {
    "format-1-city": "afe171872bc7c4d1d51b35f929ffabca5353c7c2f182ec8ebc9b08dc24ccdb46",
    "format-2": "7b849726c0a3644e4a2272ba9ef1aaa34d32a3162acfa0a95de8218cf9a230aa",
    "format-2-zones": "7b849726c0a3644e4a2272ba9ef1aaa34d32a3162acfa0a95de8218cf9a230aa",
    # An award before the auction. The second was stopped in its bidding.
    "format-3": "5b2b7431fb873d2ed4b2eee0003d927233886519d8e9845b7bb28a001035f36f",
    "format-3-bidding": "5b2b7431fb873d2ed4b2eee0003d927233886519d8e9845b7bb28a001035f36f",
}
MARKETS = {"format-1": 5, "format-1-city": 2, "format-2": 3, "format-2-zones": 3, "format-3": 2}


@pytest.fixture
def stored(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "run")


@pytest.mark.parametrize("name", sorted({p.name for p in STORED.iterdir()} - {"format-3-bidding"}))
def test_it_opens_whole_and_passes_its_audit(cli, name, stored):
    run = bandmarket.open_run(stored)
    assert (run.rounds, run.complete, len(run.summary.markets)) == (2, False, MARKETS[name])
    empty = {name for name in run.tables if not run.table(name).num_rows}
    assert empty <= {"rejections", "faults", "bundle_bids", "bidding_rejections", "bidding_faults"}
    assert bandmarket.audit(stored).violations == []
    assert [cli(command, stored).status for command in ("report", "export")] == [0, 0]


@pytest.mark.parametrize("name", ["format-3-bidding"])
def test_one_that_was_stopped_in_its_bidding_opens_too(cli, stored):
    run = bandmarket.open_run(stored)
    assert (run.rounds, run.bidding.rounds, run.complete, run.summary.revenue) == (0, 2, False, 0)
    assert bandmarket.audit(stored).violations == []
    assert [cli(command, stored).status for command in ("report", "export")] == [0, 0]


@pytest.mark.parametrize("name", DIGESTS)
def test_it_resumes_to_the_digest_of_its_release(name, stored):
    """The project of format-2 is gone, so its strategy and its market run from the run's copy."""
    assert bandmarket.resume(stored, runtime="local").digest == DIGESTS[name]
    assert bandmarket.audit(stored).ok


@pytest.mark.parametrize("name", ["format-1"])
def test_its_regret_can_be_found(stored):
    found = bandmarket.regret(stored, trials=10)
    profits = {own["name"]: 2 * own["profit"] for own in found["agents"] + found["operators"]}
    assert len(profits) == 7
    assert profits == pytest.approx(
        {name: bandmarket.open_run(stored).summary.profit[name] for name in profits}
    )


@pytest.mark.parametrize("name", ["format-1"])
def test_it_resumes_as_its_scenario_runs_but_for_corrected_learners(stored, tmp_path):
    before = bandmarket.open_run(stored).table("bids").to_pylist()
    bandmarket.resume(stored, runtime="local")
    resumed = bandmarket.open_run(stored)
    bandmarket.run(resumed.scenario, runtime="local", out=tmp_path / "fresh")
    fresh = bandmarket.open_run(tmp_path / "fresh")
    assert resumed.complete
    assert bandmarket.audit(stored).ok
    assert resumed.table("bids").to_pylist()[: len(before)] == before

    def rows(run, table):
        listed = run.table(table, UNTOUCHED_COLUMNS.get(table)).to_pylist()
        return [row for row in listed if table != "bids" or row["agent"] not in CORRECTED_BIDDERS]

    for table in set(resumed.tables) - FOLLOW_FROM_LEARNERS:
        assert rows(resumed, table) == rows(fresh, table), table
