import shutil

import pytest

import bandmarket


@pytest.fixture(scope="session")
def _city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    bandmarket.run(rounds=6, overrides={"start_hour": 17}, runtime="local", out=folder)
    return folder


@pytest.fixture
def city(_city, tmp_path):
    """A finished run of six evening rounds, which the test may spoil."""
    return shutil.copytree(_city, tmp_path / "city")
