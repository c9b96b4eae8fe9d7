"""The examples of earlier releases, with the digests that those releases gave them."""

import json
from pathlib import Path

import pytest

import bandmarket

FOLDER = Path(__file__).with_name("release-0.1")
DIGESTS = json.loads((FOLDER / "digests.json").read_text())


@pytest.mark.parametrize("name", DIGESTS)
def test_six_evening_rounds_have_their_released_digest(name):
    changes = {"rounds": 6, "start_hour": 17}
    summary = bandmarket.run(FOLDER / f"{name}.yaml", overrides=changes, runtime="local")
    assert summary.digest == DIGESTS[name]
