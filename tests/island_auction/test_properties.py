"""What must hold of whole runs, whatever the map."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bandmarket

ISLANDS = [
    {"name": name, "x_km": x, "y_km": 0, "weight": 1 + x / 4} for x, name in enumerate("ABCD")
]
WHOLE = [{"name": "M", "islands": list("ABCD")}]
OVERLAPPING = [
    {"name": "M1", "islands": list("ABC"), "sfn": "s"},
    {"name": "M2", "islands": list("BCD"), "sfn": "s"},
]


def play(seed=0, cells=WHOLE, names=("P", "Q", "TV"), value=0.01, bands=4, out=None, **scenario):
    common = {"willingness_to_pay": value}
    auction = {
        "bands": bands,
        "cells": cells,
        "cdma": [
            {"name": names[0], "terminals": 70, **common},
            {"name": names[1], "terminals": 30, "profile": "residential", **common},
        ],
        "dvb": [{"name": names[2], "viewers": 120, **common}],
    }
    day = {"rounds": 24, "round_minutes": 60, "value_minutes": 60, "seed": seed}
    document = day | {"geography": {"islands": ISLANDS}, "auction": auction} | scenario
    return bandmarket.run(document, runtime="local", out=out)


def mean_of(figure, **options):
    return np.mean([figure(play(seed, **options)) for seed in range(4)], axis=0)


@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_doubling_every_value_doubles_welfare_and_revenue(seed):
    usual, doubled = play(seed), play(seed, value=0.02)
    assert (doubled.welfare, doubled.revenue) == pytest.approx(
        (2 * usual.welfare, 2 * usual.revenue)
    )


@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from([WHOLE, OVERLAPPING]))
def test_more_bands_never_lower_the_optimum(seed, cells):
    runs = [play(seed, cells, bands=bands, rounds=4, start_hour=17) for bands in (1, 2, 5)]
    for figure in ("welfare", "static_welfare"):
        values = [run.markets["auction"][figure] for run in runs]
        assert values == sorted(values)


def test_splitting_a_cell_or_a_round_or_renaming_changes_no_expected_figure():
    def figures(summary):
        return [summary.welfare, summary.markets["auction"]["terminals"] / summary.rounds]

    usual = mean_of(figures)
    assert mean_of(figures, cells=OVERLAPPING) == pytest.approx(usual, rel=0.03)
    assert mean_of(figures, rounds=48, round_minutes=30) == pytest.approx(usual, rel=0.03)

    def profits(summary):
        return list(summary.profit.values())

    assert mean_of(profits, names=("Z", "TV", "A")) == pytest.approx(mean_of(profits), rel=0.08)


@pytest.mark.parametrize("sfn", ["s", None])
def test_viewers_and_bands_under_two_masts_count_once(sfn, tmp_path):
    def one_island(masts):
        cells = [{"name": f"M{n}", "islands": ["A"], "sfn": sfn} for n in range(masts)]
        dvb = [{"name": "TV", "viewers": 100, "profile": "flat"}]
        auction = {"bands": 4, "cells": cells, "dvb": dvb}
        return {"rounds": 24, "geography": {"islands": ["A"]}, "auction": auction}

    two = bandmarket.run(one_island(2), runtime="local", out=tmp_path)
    assert two.welfare == bandmarket.run(one_island(1), runtime="local").welfare
    assert two.welfare == pytest.approx(24 * 100 * 64 * 0.01, rel=0.04)
    assert two.markets["auction"]["utilisation"] == 1
    assert bandmarket.audit(tmp_path).violations == []


def test_a_band_that_two_cells_share_on_an_island_counts_once(tmp_path):
    summary = play(cells=OVERLAPPING, out=tmp_path, rounds=6, start_hour=17)
    served = {cell["name"]: cell["islands"] for cell in OVERLAPPING}
    used = [
        (row["round"], island, band)
        for row in bandmarket.open_run(tmp_path).table("awards").to_pylist()
        for island in served.get(row["place"], [row["place"]])
        for band in row["bands"]
    ]
    assert len(set(used)) < len(used)
    assert summary.markets["auction"]["utilisation"] == pytest.approx(len(set(used)) / (6 * 4 * 4))


def test_a_run_that_counted_twice_opens_and_its_audit_says_so(cli, tmp_path):
    """Release 0.1 made it, from two masts over one island."""
    run = shutil.copytree(Path(__file__).with_name("counted-twice"), tmp_path / "run")
    stored = json.loads((run / "summary.json").read_text())
    assert bandmarket.open_run(run).summary.welfare == stored["welfare"]
    found = "\n".join(bandmarket.audit(run).violations)
    assert "counted the viewers of TV once for each of its cells" in found
    assert "where its islands have about 400" in found
    assert "utilisation is 200.0%" in found
    assert "run the scenario again" in cli("report", run).err
