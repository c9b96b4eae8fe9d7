"""Where an export goes, and what one that fails leaves."""

import resource

import pytest

import bandmarket
from bandmarket.results import export
from bandmarket.results.folders import folder_at


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    bandmarket.run("two-islands", rounds=40, runtime="local", out=out)
    return out


def contents(place):
    folder = folder_at(place)
    return {name: folder.read(name) for name in folder.names()}


def test_an_export_to_s3_has_the_same_files(run, uri, cli, tmp_path):
    chosen = ["--table=awards", "--table=charges", "--table=awards"]
    paths = cli("export", run, *chosen, "--out", uri, "--json").json["paths"]
    names = ["awards.csv", "charges.csv", "islands.geojson"]
    assert paths == [f"{uri.partition('?')[0]}/{name}" for name in names]
    assert list(tmp_path.iterdir()) == []
    assert cli("export", run, *chosen, "--out=.", "--json").json["paths"] == names
    assert contents(uri) == contents(tmp_path)
    assert "--overwrite" in cli("export", run, "--out", uri).err


@pytest.mark.parametrize("place", ["s3", "disk"])
def test_an_interrupted_export_replaces_no_file(run, request, tmp_path, monkeypatch, place):
    out = request.getfixturevalue("uri") if place == "s3" else tmp_path
    folder_at(out).write("awards.csv", b"older")

    def interrupt(archive):
        raise KeyboardInterrupt

    monkeypatch.setattr(export, "_features", interrupt)
    with pytest.raises(KeyboardInterrupt):
        export.export(run, out, tables=["awards", "charges"], overwrite=True)
    assert contents(out) == {"awards.csv": b"older"}


def test_an_export_that_does_not_fit_replaces_no_file(run, tmp_path):
    (tmp_path / "faults.csv").write_bytes(b"older")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, before[1]))
    try:
        with pytest.raises(bandmarket.RunError, match="cannot write to"):
            export.export(run, tmp_path, ["csv"], ["faults", "charges"], overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert contents(tmp_path) == {"faults.csv": b"older"}
