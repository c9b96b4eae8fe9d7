import os
from pathlib import Path
from tempfile import mkdtemp

import pytest


@pytest.fixture(scope="session", autouse=True)
def _in_the_cluster():
    """Some tests start a Ray that bandmarket does not protect, so none runs with a route out."""
    if "CLUSTER_ADDRESS" not in os.environ:
        pytest.skip("needs the cluster of `make test-multihost`")


@pytest.fixture
def folder(monkeypatch):
    """A working folder that the workers cannot see."""
    path = Path(mkdtemp(dir=os.environ["CLUSTER_SCRATCH"]))
    monkeypatch.chdir(path)
    return path
