import shutil

import pytest

from bandmarket.common import version


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """The package somewhere else, without its caches."""
    folder = tmp_path / "bandmarket"
    shutil.copytree(version.PACKAGE_FOLDER, folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(version, "PACKAGE_FOLDER", folder)
    return folder


def test_the_fingerprint_follows_the_sources_and_nothing_else(copy, monkeypatch):
    measure = version.package_fingerprint.__wrapped__
    seen = [measure()]
    draws = copy / "common/draws.py"
    draws.write_bytes(draws.read_bytes().replace(b"\n", b"\r\n"))
    (copy / "common/.#draws.py").symlink_to("nowhere")
    assert measure() == seen[0]
    for path in (draws, next(copy.rglob("*.yaml"))):
        path.write_bytes(path.read_bytes() + b"#")
        seen.append(measure())
    draws.rename(copy / "common/drawn.py")
    assert len({*seen, measure()}) == 4
    monkeypatch.undo()
    assert measure() == seen[0]
