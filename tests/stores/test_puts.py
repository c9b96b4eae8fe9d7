"""Whatever happens in the middle of a put, a file is the old one or the new one, and whole."""

import gc
import os
import signal
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from pyarrow import fs

import bandmarket
from bandmarket.results import object_store
from bandmarket.results.folders import folder_at

OLD, NEW = b"the old content", b"the new and longer content"
NAME = "checkpoint.msgpack"


@pytest.fixture
def ctrl_c():
    """What makes the server interrupt this process. The real SIGINT would end a test run."""
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    yield {"signal": signal.SIGUSR1, "process_id": os.getpid()}
    signal.signal(signal.SIGUSR1, before)


def test_the_server_has_no_route(s3):
    network = Path(f"/proc/{s3.process_id}")
    assert (network / "ns/net").readlink() != Path("/proc/self/ns/net").readlink()
    assert (network / "net/route").read_text().splitlines()[1:] == []


def test_arrow_stores_what_an_abandoned_stream_has(uri):
    """This is why there are drafts."""
    system, root = fs.FileSystem.from_uri(uri)
    folder_at(uri).write(NAME, OLD)
    system.open_output_stream(f"{root}/{NAME}")
    assert folder_at(uri).read(NAME) == b""


@pytest.mark.parametrize("fault", ["interruption", "error", "outage"])
@pytest.mark.parametrize("in_parts", [False, True])
def test_a_fault_at_each_request_of_a_put(s3, uri, ctrl_c, fault, in_parts):
    folder = folder_at(uri + "&allow_delayed_open=false" * (in_parts and delays_opening(uri)))
    trap = ctrl_c if fault == "interruption" else {"lasting": fault == "outage"}
    found = [OLD]
    folder.write(NAME, OLD)
    for skip in count():
        s3.trap(skip, **trap)
        failed = True
        with suppress(KeyboardInterrupt, OSError):
            folder.write(NAME, NEW + bytes(skip))
            failed = False
        sprung = s3.disarm()
        gc.collect(0)
        found.append(folder.read(NAME))
        assert failed == sprung
        assert found[-1] in (found[-2], NEW + bytes(skip))
        assert fault == "outage" or folder.names() == [NAME]
        if not sprung:
            break
    assert found[:4] == [OLD] * 4
    assert found[-1] == NEW + bytes(skip)
    assert folder.names() == [NAME]


def delays_opening(uri):
    with suppress(ValueError):
        return bool(fs.FileSystem.from_uri(f"{uri}&allow_delayed_open=true"))
    return False


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("place", ["s3", "disk"])
def test_a_file_that_is_left_half_way_is_not_stored(request, tmp_path, place, error):
    folder = folder_at(request.getfixturevalue("uri") if place == "s3" else tmp_path)
    folder.write(NAME, OLD)
    for name in (NAME, "new"):
        with suppress(error), folder.drafting(name) as file:
            file.write(NEW[:5])
            raise error
    assert (folder.names(), folder.read(NAME)) == ([NAME], OLD)


def test_a_draft_that_the_store_cut_short_replaces_nothing(s3, uri, monkeypatch):
    folder = folder_at(uri)
    folder.write(NAME, OLD)
    check = object_store.ObjectStore._require_whole

    def cut_first(store, draft, *rest):
        store.put(draft, NEW[:5])
        check(store, draft, *rest)

    monkeypatch.setattr(object_store.ObjectStore, "_require_whole", cut_first)
    with pytest.raises(OSError, match="kept 5 of the 26 bytes"):
        folder.write(NAME, NEW)
    assert (folder.names(), folder.read(NAME)) == ([NAME], OLD)


def test_a_file_of_several_parts_and_an_odd_name_come_back(s3):
    folder, content = folder_at(s3.uri("%C5%81%C3%B3d%C5%BA%20a+b")), os.urandom(2**20) * 11
    folder.write("tables/a b+c%d/0.parquet", content)
    assert folder.read("tables/a b+c%d/0.parquet") == content
    folder.write("tables/other", b"")
    folder.remove("tables/other")
    assert (folder.names(), folder.names("tables")) == (["tables"], ["a b+c%d"])
    folder.remove("tables")
    assert folder.names() == []


@pytest.mark.parametrize("fate", ["replaced", "removed"])
def test_a_reader_gets_no_torn_file(s3, uri, fate):
    """Between Arrow's request for the size and that for the bytes."""
    folder, store = folder_at(uri), folder_at(uri)._store
    folder.write(NAME, OLD)
    system = store._system

    class Racing:
        def __getattr__(self, name):
            return getattr(system, name)

        def open_input_file(self, path):
            file, store._system = system.open_input_file(path), system
            folder.write(NAME, NEW) if fate == "replaced" else folder.remove(NAME)
            return file

    store._system = Racing()
    if fate == "replaced":
        assert store.read_latest(NAME)[0] == NEW
    else:
        with pytest.raises(FileNotFoundError):
            store.read_latest(NAME)


def test_ctrl_c_while_a_checkpoint_is_put_and_the_advice_that_follows(s3, uri, ctrl_c, cli):
    settings = ["two-islands", "--runtime=local", "--rounds=2", "--no-report"]
    s3.trap(2, r"(PUT|POST) .*/\.checkpoint.*draft", **ctrl_c)
    stopped = cli("run", *settings, "--out", uri.replace("://", "://dummy:hush@"))
    assert s3.disarm()
    assert stopped.status == 130
    assert f"`bandmarket resume '{uri}'`" in stopped.err
    assert "hush" not in stopped.err
    resumed = cli("resume", uri, "--runtime=local", "--no-report", "--json")
    assert resumed.json["digest"] == bandmarket.run("two-islands", rounds=2, runtime="local").digest
    assert bandmarket.audit(uri).ok
    assert [name for name in folder_at(uri).names() if name.startswith(".")] == []
