import pytest

from tests.plug_ins.guide import write_guide_files


@pytest.fixture
def guide(tmp_path, monkeypatch):
    """The working folder, with the files of the manual's page on users' markets in it."""
    monkeypatch.chdir(tmp_path)
    write_guide_files(tmp_path)
    return tmp_path
