import shutil
from pathlib import Path

import pytest

from tests.plug_ins.guide import write_guide_files


@pytest.fixture
def guide(tmp_path, monkeypatch):
    """The working folder, with the files of the manual's page on users' markets in it."""
    monkeypatch.chdir(tmp_path)
    write_guide_files(tmp_path)
    return tmp_path


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The working folder, with a scenario whose strategy reads its factor from a file."""
    folder = shutil.copytree(Path(__file__).with_name("work"), tmp_path / "project")
    monkeypatch.chdir(folder)
    return folder
