"""Runs that earlier releases stored. These files are never made again."""

import shutil
from pathlib import Path

import pytest

import bandmarket

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=sorted(path.name for path in STORED.iterdir()))
def stored(request, tmp_path):
    """All five markets with learners in them, stopped after two of three rounds."""
    return shutil.copytree(STORED / request.param, tmp_path / "run")


def test_it_opens_whole_and_passes_its_audit(cli, stored):
    run = bandmarket.open_run(stored)
    assert (run.rounds, run.complete, len(run.summary.markets)) == (2, False, 5)
    empty = {name for name in run.tables if not run.table(name).num_rows}
    assert empty <= {"rejections", "faults", "bundle_bids"}
    assert bandmarket.audit(stored).violations == []
    assert [cli(command, stored).status for command in ("report", "export")] == [0, 0]


def test_it_resumes_to_the_digest_of_its_scenario(stored):
    resumed = bandmarket.resume(stored, runtime="local")
    assert (
        resumed.digest
        == bandmarket.run(bandmarket.open_run(stored).scenario, runtime="local").digest
    )
    assert bandmarket.audit(stored).ok
