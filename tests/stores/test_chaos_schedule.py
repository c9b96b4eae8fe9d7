from collections import Counter

import pytest

from benchmarks.chaos import ACTORS, DRIVER_KILLS, schedule


@pytest.mark.parametrize("s3", [True, False])
@pytest.mark.parametrize("kills", [1, 7, 50, 300])
def test_the_chaos_run_plans_as_many_kills_as_it_is_asked_for(kills, s3):
    assert sum(map(len, schedule(kills, s3))) == kills


def test_300_kills_have_every_kind_in_each_place_on_each_runtime():
    planned = Counter(kill for kills in schedule(300) for kill in kills)
    kinds = {"ray": (*ACTORS, *DRIVER_KILLS), "local": DRIVER_KILLS}
    every = {(p, r, k) for p in ("disk", "s3") for r in kinds for k in kinds[r]}
    assert every - set(planned) == {("s3", "ray", "zone's broker")}  # that run is too small for any
