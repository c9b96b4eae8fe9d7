"""One writer at a time."""

import json
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import bandmarket
from bandmarket import InputError, RunError
from bandmarket.results import lease
from bandmarket.results.folders import LOCK, folder_at
from bandmarket.results.object_store import ObjectStore
from bandmarket.results.writer import locked


@pytest.fixture
def quiet(monkeypatch):
    """No renewal in the background, as in a process that has stalled."""
    monkeypatch.setattr(lease.Lease, "_keep_renewing", lambda _: None)


def leave(uri, name=LOCK, **record):
    folder_at(uri).write(name, json.dumps({"holder": "other", **record}).encode())


def age(folder):
    """Let its lease run out, by its own clocks and for those who read the lock."""
    folder._lease._renewed = lease._Moment(time.time() - lease.LEASE_S, time.monotonic())
    folder._store.put(LOCK, json.dumps(json.loads(folder.read(LOCK)) | {"lease_s": -1}).encode())


def in_step(monkeypatch, writers):
    """The worst case: all have put their first claims before any of them lists."""
    meeting, met, put = threading.Barrier(writers), set(), ObjectStore.put

    def put_and_meet(store, name, content):
        put(store, name, content)
        if store not in met:
            met.add(store)
            meeting.wait(60)

    monkeypatch.setattr(ObjectStore, "put", put_and_meet)


def outcomes(task, arguments):
    with ThreadPoolExecutor(len(arguments)) as pool:
        return [future.exception() for future in [pool.submit(task, a) for a in arguments]]


@pytest.mark.parametrize("writers", [2, 4])
def test_of_writers_that_claim_together_exactly_one_goes_on(uri, monkeypatch, writers):
    folders = [folder_at(uri) for _ in range(writers)]
    in_step(monkeypatch, writers)
    errors = outcomes(lambda folder: folder.lock(), folders)
    assert errors.count(None) == 1
    assert all("another process is writing" in str(error) for error in filter(None, errors))
    assert folders[0].names() == [LOCK]
    folders[errors.index(None)].unlock()
    assert folders[0].names() == []


def test_of_two_runs_started_together_one_is_refused(uri, monkeypatch):
    def run(seed, out=uri):
        return bandmarket.run("two-islands", rounds=1, seed=seed, runtime="local", out=out)

    digests = [run(seed, None).digest for seed in (0, 1)]
    in_step(monkeypatch, 2)
    errors = outcomes(run, [0, 1])
    assert sorted(isinstance(error, InputError) for error in errors) == [False, True]
    stored = bandmarket.open_run(uri)
    assert (stored.scenario.seed, stored.digest) == (
        errors.index(None),
        digests[errors.index(None)],
    )
    assert bandmarket.audit(uri).ok


def test_the_first_release_and_this_one_keep_each_other_out(uri):
    leave(uri, renewed=time.time() - 100)
    with pytest.raises(InputError, match=r"another process is writing.* for (20|1?\d) s"):
        folder_at(uri).lock()
    leave(uri, renewed=time.time() - 121)
    with locked(folder_at(uri)):
        assert time.time() - json.loads(folder_at(uri).read(LOCK))["renewed"] < 120


def test_a_lease_is_timed_by_the_store_and_not_by_its_writer(uri):
    leave(uri, renewed=time.time() - 3600, lease_s=30, machine="elsewhere", process=2**22 + 1)
    with pytest.raises(InputError, match="another process is writing"):
        folder_at(uri).lock()
    leave(uri, renewed=time.time() + 3600, lease_s=0)
    with locked(folder_at(uri)):
        assert json.loads(folder_at(uri).read(LOCK))["holder"] != "other"


def test_what_a_killed_writer_of_this_machine_left_holds_nobody_up(uri):
    command = [sys.executable, "-S", "-c", "input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as writer:
        record = {"lease_s": 3600, "machine": lease._machine(), "process": writer.pid}
        leave(uri, **record)
        with pytest.raises(InputError, match="another process is writing"):
            folder_at(uri).lock()
        writer.kill()
    leave(uri, f"{LOCK}-claim", **record)
    for name in (f"{LOCK}-empty", ".00000003.parquet.0123456789ab.draft", ".notes.draft"):
        folder_at(uri)._store.put(name, b"")
    with locked(folder_at(uri)):
        assert folder_at(uri).names() == [LOCK, ".notes.draft"]


def test_the_lease_is_renewed_while_nothing_is_written(uri, monkeypatch):
    monkeypatch.setattr(lease, "_RENEWALS_A_LEASE", 1000)
    with locked(folder := folder_at(uri)):
        first, deadline = folder.read(LOCK), time.monotonic() + 60
        while folder.read(LOCK) == first:
            assert time.monotonic() < deadline
    assert folder.names() == []


def test_a_lease_that_ran_out_is_taken_again_if_nobody_else_has(uri, quiet):
    with locked(folder := folder_at(uri)):
        age(folder)
        folder.write("tables/part", b"mine")
        with pytest.raises(InputError, match="another process is writing"):
            folder_at(uri).lock()
    assert folder.read("tables/part") == b"mine"


@pytest.mark.parametrize("successor_has_ended", [False, True])
def test_a_writer_that_lost_its_lease_changes_nothing(uri, quiet, successor_has_ended):
    old, new = folder_at(uri), folder_at(uri)
    with locked(old):
        age(old)
        new.lock()
        new.write("tables/part", b"new")
        if successor_has_ended:
            new.unlock()
        for change in (lambda name: old.write(name, b"old"), old.remove):
            with pytest.raises(RunError, match="has taken over"):
                change("tables/part")
    assert new.read("tables/part") == b"new"
    assert new.names() == [LOCK] * (not successor_has_ended) + ["tables"]
    new.unlock()


def test_a_writer_that_stalls_after_its_last_check_changes_nothing(uri, quiet, monkeypatch):
    old, new = folder_at(uri), folder_at(uri)
    move = old._store._move

    def stall(draft, name):
        age(old)
        with locked(new):
            new.write(name, b"new")
        move(draft, name)

    with locked(old):
        monkeypatch.setattr(old._store, "_move", stall)
        with pytest.raises(OSError, match="CopyObject"):
            old.write("checkpoint", b"old")
    assert new.read("checkpoint") == b"new"


def test_a_writer_whose_lock_was_overwritten_commits_no_more(uri, quiet):
    """As release 0.1 may do, if it starts in the same instant."""
    with locked(folder := folder_at(uri)):
        leave(uri, renewed=time.time())
        with pytest.raises(RunError, match="has taken over"):
            folder.write("checkpoint", b"")
    assert folder.names() == [LOCK]
