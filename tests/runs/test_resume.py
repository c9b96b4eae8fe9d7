"""A run that was stopped goes on to the digest that it would have had."""

import errno
import os
import resource
import shutil
from collections import Counter, defaultdict, deque
from pathlib import Path

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError, RunError
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.results.folders import folder_at
from bandmarket.results.writer import locked
from bandmarket.scenario.examples import examples

LEARNERS = {
    "rounds": 10,
    "start_hour": 14,
    "faults.commit_s": 0,
    "auction.cdma.Office.strategy": {"name": "bandit", "exploration": 2},
    "auction.cdma.Home.strategy": "budget-pacing",
    "leasing.pno.North.strategy": "learning",
    "leasing.pno.South.strategy": "undercutting",
}


def interrupt(scenario, out, after, overrides):
    def progress(done, _):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bandmarket.run(scenario, overrides=overrides, runtime="local", out=out, progress=progress)


@pytest.mark.parametrize("after", [0, 3, 9, 10])
def test_learners_and_all_five_markets_resume(tmp_path, after):
    whole = bandmarket.run("five-markets", overrides=LEARNERS, runtime="local")
    interrupt("five-markets", tmp_path, after, LEARNERS)
    assert bandmarket.open_run(tmp_path).rounds == after
    assert bandmarket.audit(tmp_path).ok
    resumed = bandmarket.resume(tmp_path, runtime="local", actors=3)
    assert (resumed.digest, resumed.markets) == (whole.digest, whole.markets)
    assert bandmarket.audit(tmp_path).ok
    assert bandmarket.resume(tmp_path) == resumed


def test_a_disk_that_fills_at_any_write_loses_nothing(tmp_path, monkeypatch):
    changes = {"rounds": 2, "faults.commit_s": 0}
    digest = bandmarket.run("two-islands", overrides=changes, runtime="local").digest
    for room in range(1, 28):
        out, writes = tmp_path / str(room), iter(range(room))

        def fsync(_, writes=writes):
            if next(writes, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(RunError, match="No space left"):
            bandmarket.run("two-islands", overrides=changes, runtime="local", out=out)
        monkeypatch.setattr(os, "fsync", lambda _: None)
        assert bandmarket.audit(out).ok
        assert bandmarket.resume(out, runtime="local").digest == digest
        assert bandmarket.audit(out).ok


def test_a_write_that_the_system_refuses_says_how_to_go_on(cli, tmp_path):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    bandmarket.run(rounds=1, runtime="local")  # so that no kernel is cached under the limit
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, before[1]))
    try:
        result = cli("run", "--runtime=local", "--rounds=60", "--set=faults.commit_s=60", "--out=r")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert result.status == 1
    assert "1 of 60 rounds are stored; `bandmarket resume r`" in result.err
    assert cli("resume", "r", "--runtime=local", "--no-report", "--json").json["rounds"] == 60


def test_resume_refuses_a_changed_input_and_a_second_writer(tmp_path):
    scenario, out = Path(shutil.copy(examples()["two-islands"], tmp_path)), tmp_path / "run"
    interrupt(scenario, out, 1, {"rounds": 3})
    with locked(folder_at(out)):
        with pytest.raises(InputError, match="another process is writing"):
            bandmarket.resume(out, runtime="local")
        with pytest.raises(InputError, match="another process is writing"):
            bandmarket.run(scenario, runtime="local", out=out, overwrite=True)
    with pytest.raises(InputError, match="only the `faults` fields"):
        bandmarket.resume(out, runtime="local", overrides={"seed": 5})
    scenario.write_text(scenario.read_text().replace("bands: 3", "bands: 4"))
    with pytest.raises(InputError, match=r"two-islands\.yaml changed since the run began"):
        bandmarket.resume(out, runtime="local")
    resumed = bandmarket.resume(out, runtime="local", allow_changed=True)
    assert resumed.digest == bandmarket.run("two-islands", rounds=3, runtime="local").digest


@pytest.mark.parametrize(
    "value",
    [
        {(1, "a"): [1.5, None, b"x"], 2: {3}},
        2**80,
        np.float32(0.1),
        np.arange(6, dtype=np.int16).reshape(2, 3).T,
        deque([1, 2], maxlen=2),
        Counter("aab"),
        defaultdict(list, a=[1]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_state_comes_back_as_what_it_was(value):
    assert repr(unpack_state(pack_state(value))) == repr(value)
