"""What is shown of a URI, and which stores are written to."""

from copy import copy
from pathlib import Path

import pyarrow
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from pyarrow import ArrowNotImplementedError, fs

import bandmarket
from bandmarket.results import object_store
from bandmarket.results.folders import folder_at
from bandmarket.results.uris import Uri
from bandmarket.results.writer import locked

needs_fsspec = pytest.mark.skipif(
    int(pyarrow.__version__.partition(".")[0]) < 21, reason="this pyarrow opens no fsspec URI"
)
AZURE = "abfs://runs@account.dfs.core.windows.net/one"


def local(out, rounds=1, **options):
    return bandmarket.run("two-islands", rounds=rounds, runtime="local", out=out, **options)


@pytest.mark.parametrize(
    ("given", "address"),
    [
        ("s3://b/r/?region=x&endpoint_override=h%3A9", "s3://b/r?region=x&endpoint_override=h%3A9"),
        ("s3://key:hush@b/r?scheme=http", "s3://b/r?scheme=http"),
        ("s3://key:hu/sh@b/r", "s3://b/r"),
        ("s3://key:hush@b/a@b", "s3://b/a@b"),
        ("s3://b/me@work/r", "s3://b/me@work/r"),
        ("s3://b/r?endpoint_override=me:hush@h&token=hush", "s3://b/r"),
        ("hdfs://host:8020/me@work", "hdfs://host:8020/me@work"),
        ("hdfs://me:hush@host:8020/r", "hdfs://me@host:8020/r"),
        ("gs://anonymous@b/r", "gs://anonymous@b/r"),
        ("fsspec+https://hush@host/r", "fsspec+https://host/r"),
        (f"{AZURE}?sv=1&sig=hush&enable_tls=true", f"{AZURE}?enable_tls=true"),
        (f"{AZURE}?client_id=me&client_secret=hush", f"{AZURE}?client_id=me"),
    ],
)
def test_an_address_keeps_its_options_and_no_secret(given, address):
    uri = Uri.of(given)
    assert (uri.address, uri.location) == (address, address.partition("?")[0])
    assert uri.cause(OSError(f"cannot parse {given}")) == f"cannot parse {address}"


def test_a_request_that_an_error_quotes_shows_no_signature():
    error = OSError("failed: https://account/runs/one/part?sig=hush&sv=1")
    assert "hush" not in Uri.of(f"{AZURE}?sv=1&sig=hush").cause(error)


def test_a_uri_never_becomes_a_local_folder(cli, tmp_path):
    with pytest.raises(bandmarket.InputError, match="lost a slash"):
        local(Path("s3://bucket/run"))
    refused = cli("run", "two-islands", "--runtime=local", "--out=nowhere://me:hush@bucket/run")
    assert (refused.status, "hush" in refused.err) == (2, False)
    assert "cannot open nowhere://bucket/run" in refused.err
    assert list(tmp_path.iterdir()) == []


def test_a_missing_bucket_gets_a_message(s3, cli):
    refused = cli("run", "two-islands", "--runtime=local", f"--out=s3://absent/run?{s3.query}")
    assert refused.status == 1
    assert refused.err.startswith("error: cannot write to s3://absent/run: ")
    assert "NO_SUCH_BUCKET" in refused.err


@needs_fsspec
def test_azure_without_a_move_is_refused_by_name_before_anything_changes(monkeypatch):
    class Flat(fs.FSSpecHandler):
        def move(self, source, destination):
            raise ArrowNotImplementedError("FileSystem::Move() is not implemented")

    kept = "fsspec+memory://flat/one"
    local(kept)
    before = folder_at(kept).names()
    system = fs.PyFileSystem(Flat(MemoryFileSystem()))
    monkeypatch.setattr(object_store, "file_system", lambda uri: (system, "/flat/one"))
    with pytest.raises(bandmarket.InputError, match="Azure Blob Storage without a hierarchical"):
        local(AZURE, overwrite=True)
    assert folder_at(AZURE).names() == before
    assert bandmarket.audit(AZURE).ok


@needs_fsspec
def test_out_may_be_a_store_that_pyarrow_knows(cli):
    uri = "fsspec+memory://bucket/runs/one"
    summary = local(uri, 3)
    assert bandmarket.open_run(uri).digest == summary.digest
    assert bandmarket.audit(uri).ok
    assert cli("report", uri).status == 0
    with pytest.raises(bandmarket.InputError, match="already holds a run"):
        local(uri, 3)
    with locked(folder_at(uri)), pytest.raises(bandmarket.InputError, match="another process"):
        bandmarket.resume(uri)
    assert local(uri, overwrite=True).rounds == 1
    assert bandmarket.audit(uri).ok


def test_a_run_on_a_server_of_ones_own_is_never_looked_for_on_another(s3, uri, cli, monkeypatch):
    def only_ours(asked):
        assert "endpoint_override" in asked.text
        return file_system(asked)

    file_system = object_store.file_system
    monkeypatch.setattr(object_store, "file_system", only_ours)
    settings = ["--runtime=local", "--rounds=1", "--no-report", "--set=currency=EUR"]
    printed = cli("run", "two-islands", *settings, "--out", uri.replace("://", "://dummy:hush@"))
    assert (printed.status, "EUR" in printed.out, "hush" in printed.out) == (0, True, False)
    summary, run = bandmarket.resume(uri, runtime="local"), bandmarket.open_run(uri)
    for source in summary.path, copy(summary), run.path, run.summary.path:
        assert bandmarket.open_run(source).digest == summary.digest
    beside = uri.replace("?", "-sweep?")
    swept = bandmarket.sweep("two-islands", overrides={"rounds": 1}, runtime="local", out=beside)
    assert bandmarket.report(swept["path"])["path"].endswith("-sweep/report.html")


def test_a_path_has_no_options_unless_they_name_its_server():
    assert Uri.of("s3://b/r?region=x").result_path == "s3://b/r"
    assert (
        Uri.of("s3://b/r?endpoint_override=h&x=hush").result_path == "s3://b/r?endpoint_override=h"
    )
