"""The best fixed split, against exhaustive search."""

from collections import defaultdict
from itertools import product

import numpy as np
import pytest

from bandmarket.markets.leasing import static
from bandmarket.markets.leasing.rules.split import add_values, best_split
from bandmarket.radio.erlang import erlang_b
from tests.leasing.markets import Played, figures_of, scenario

UNLIKE = scenario(
    [
        {"channels": {"low": 7, "high": 3}, "load": 4, "burstiness": 0.5, "quality": 0.5},
        {"channels": 4, "load": 1, "value_per_erlang": 200, "islands": {"I2": 1, "I3": 3}},
    ],
    [{"channels": 1, "load": {"high": 5}, "value_per_erlang": 30, "islands": ["I1", "I2"]}],
    islands=4,
    rounds=6,
    band_types=["low", "high"],
    sharing="reclaim",
) | {"round_minutes": 240, "value_minutes": 240}


def by_exhaustive_search(loads, value):
    stock, traffic = defaultdict(int), defaultdict(lambda: defaultdict(list))
    cells = list(zip(loads["round"], loads["island"], loads["band_type"], strict=True))
    for cell, channels in zip(cells, loads["channels"], strict=True):
        stock[cell] += channels
    for cell, agent, load in zip(cells, loads["agent"], loads["load"], strict=True):
        traffic[*cell[1:], stock[cell]][agent].append(load)
    best = 0
    for (*_, channels), by_agent in traffic.items():
        counts = np.arange(channels + 1)
        worth = [
            value.get(agent, 80) * (1 - erlang_b(own, counts[:, None])) @ own
            for agent, own in by_agent.items()
        ]
        splits = (split for split in product(counts, repeat=len(worth)) if sum(split) == channels)
        best += max(sum(own[n] for own, n in zip(worth, split, strict=True)) for split in splits)
    return best


def test_unlike_operators_on_overlapping_islands(tmp_path):
    played = Played(UNLIKE, tmp_path)
    best = by_exhaustive_search(played.rows("loads"), {"P2": 200, "S1": 30})
    assert played.figures["static_welfare"] == pytest.approx(best, abs=1e-4)
    assert played.figures["static_gap"] == 0
    assert played.summary.gain_over_static == pytest.approx(played.summary.welfare / best - 1)


def test_each_number_of_channels_that_awards_bring_has_its_own_split(tmp_path):
    pnos = [
        {"holdings": "merit", "channels": 9, "load": 3, "islands": ["I1", "I2"]},
        {"holdings": "merit", "channels": 2, "load": 2, "islands": ["I2", "I3"]},
    ]
    given = scenario(pnos, [{"channels": 1, "load": 3}], islands=4, rounds=5)
    given["merit"] = {
        "packets": {"1800 MHz": 6},
        "criteria": {"reach": 1},
        "licensees": [
            {"name": name, "required": 5, "expected": 6, "scores": {"reach": reach}}
            for name, reach in (("P1", 0.9), ("P2", 0.1))
        ],
    }
    played = Played(given, tmp_path)
    loads = played.rows("loads")
    assert set(loads["channels"][loads["agent"] == "P1"]) == {9, 6, 0}
    assert played.figures["static_welfare"] == pytest.approx(by_exhaustive_search(loads, {}))


def test_the_city_does_better_with_a_fixed_split():
    figures = figures_of("city", auction=None)
    assert figures["welfare"] == pytest.approx(10_232_272, abs=1)
    # One split for every cell, of 19, 16, 15 and 14 channels, gives 10,375,715.
    assert 10_375_715 < figures["static_welfare"] < 10_377_000
    assert figures["gain_over_static"] == pytest.approx(-0.014, abs=5e-4)
    assert figures["gain_over_no_trade"] == pytest.approx(0.193, abs=5e-4)


def test_leasing_pays_because_the_peaks_differ():
    assert figures_of("day-and-night")["gain_over_static"] > 0.05
    same_peak = {"leasing.pno.Homes.profile": "business"}
    assert figures_of("day-and-night", **same_peak)["gain_over_static"] < 0


def test_a_large_market_keeps_few_values_and_finds_the_same_split(monkeypatch):
    given = scenario([{"burstiness": 0.4}, {"load": 20}], [{}, {"load": 3}], rounds=50)
    whole = figures_of(given)
    monkeypatch.setattr(static, "MOST_VALUES", 0)
    monkeypatch.setattr(static, "_ROUGH_VALUES_AT_ONCE", 0)
    assert figures_of(given) == whole


def test_a_split_that_misses_the_best_is_bounded():
    rng, bounds, rows = np.random.default_rng(0), np.array([0, 3]), np.arange(3)
    proved = []
    for _ in range(300):
        load, value, stock = rng.uniform(3, 9, 3), rng.uniform(1, 2, 3), np.array([24])
        splits = []
        for fewest, width in ((np.zeros(3, int), 24), (rng.integers(2, 8, 3), 5)):
            values = np.zeros((3, width + 1), np.int64)
            add_values(values, fewest, rows, load, value)
            splits.append(best_split(values, fewest, bounds, stock))
        best, found = splits
        assert found.channels.sum() <= 24
        assert found.value_micro <= best.value_micro <= found.value_micro + found.unproved_micro
        proved.append(not found.unproved_micro)
    assert 0 < sum(proved) < len(proved)
