"""A run with an award before its other markets, on S3."""

import pytest

import bandmarket
from bandmarket.results.folders import folder_at
from tests.award.towns import cdma_town


def test_it_is_stopped_in_the_bidding_and_resumed(uri):
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    town = cdma_town(increment=10, assignment=False) | {"rounds": 1}
    with pytest.raises(KeyboardInterrupt):
        bandmarket.run(town, runtime="local", out=uri, progress=stop)
    stored = bandmarket.open_run(uri)
    assert (stored.rounds, stored.bidding.rounds, stored.bidding.complete) == (0, 1, False)
    whole = bandmarket.run(town, runtime="local")
    assert bandmarket.resume(uri, runtime="local").digest == whole.digest
    assert bandmarket.audit(uri).violations == []
    assert [name for name in folder_at(uri).names() if name.endswith(".draft")] == []
