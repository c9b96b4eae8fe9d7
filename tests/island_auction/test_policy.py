"""Terms, caps, set-asides, retuning and mergers, in whole runs."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest

import bandmarket

DAY = {"rounds": 12, "round_minutes": 120}
CITY = DAY | {"leasing": None, "geography.count": 19, "auction.method": "vcg"}
TOWN = DAY | {"population.samples": 32}
LEVERS = {"auction.term_rounds": 3, "auction.cap": 0.5, "auction.set_aside": 1}


def play(example, settings, **options):
    return bandmarket.run(example, overrides=settings, **({"runtime": "local"} | options))


def stored(tmp_path, example, settings):
    summary = play(example, settings, out=tmp_path / "run")
    assert bandmarket.audit(tmp_path / "run").violations == []
    return summary, bandmarket.open_run(tmp_path / "run")


@pytest.mark.parametrize(("example", "settings"), [("town", TOWN), ("city", CITY)])
def test_a_longer_term_never_raises_welfare_and_the_longest_is_nearly_the_best_static(
    example, settings
):
    runs = [
        [play(example, settings | {"auction.term_rounds": term}, seed=seed) for seed in range(2)]
        for term in (1, 2, 4, 12)
    ]
    welfare = [np.mean([run.welfare for run in own]) for own in runs]
    assert all(shorter > longer for shorter, longer in pairwise(welfare))
    assert all(-0.02 < run.gain_over_static < 1e-6 for run in runs[-1])


def test_a_year_s_licence_is_valued_by_the_whole_day_though_the_run_sees_one_night():
    night = {"rounds": 2, "start_hour": 3, "population.samples": 32}
    by_the_round, by_the_day, by_the_year = (
        play("town", night | {"auction.term_rounds": term}).revenue for term in (1, 96, 35_040)
    )
    assert by_the_year == pytest.approx(by_the_day, rel=0.05)
    assert by_the_round < by_the_year / 10


def test_licences_and_rents_stay_for_the_term_and_strategies_count_terms(tmp_path):
    paced = {"auction.nr.Amber.strategy": {"name": "budget-pacing", "budget": 0.2}}
    summary, run = stored(tmp_path, "town", TOWN | paced | {"auction.term_rounds": 4})
    by_round = defaultdict(list)
    for row in run.table("awards").to_pylist():
        by_round[row.pop("round")].append(row)
    assert all(by_round[number] == by_round[number - number % 4] for number in range(12))
    assert by_round[0] != by_round[8]
    assert set(run.table("bids")["round"].to_pylist()) == {0, 4, 8}
    rows = (row for own in by_round.values() for row in own if row["agent"] == "Amber")
    assert 0 < sum(row["charge_micro"] for row in rows) / 1e6 <= 0.2 * 96
    assert summary.rejections == 0


def bands_held(run):
    """By round, island and network."""
    scenario = run.scenario
    served = {cell.name: cell.islands for cell in scenario.auction.cells}
    held = defaultdict(lambda: defaultdict(set))
    for row in run.table("awards").to_pylist():
        for island in served.get(row["place"], [row["place"]]):
            held[row["round"], island][row["agent"]] |= set(row["bands"])
    return list(held.values())


def test_a_cap_holds_across_overlapping_cells_and_hhi_is_that_of_the_awards(tmp_path):
    cells = [{"name": "W", "islands": ["I1", "I2"]}, {"name": "E", "islands": ["I1", "I3", "I4"]}]
    settings = CITY | {"rounds": 3, "start_hour": 18, "auction.cells": cells}
    settings |= {"auction.dvb.CityTV.viewers": 600, "auction.cdma.Home.cap": 1}
    capped, run = stored(tmp_path, "city", settings | {"auction.cap": 0.4})
    most, squares = Counter(), []
    for island in bands_held(run):
        counts = {network: len(bands) for network, bands in island.items()}
        most |= counts
        squares.append(sum(n * n for n in counts.values()) / sum(counts.values()) ** 2)
    assert (most["CityTV"], most["Office"]) == (2, 2)
    assert most["Home"] > 2
    figures, free = capped.markets["auction"], play("city", settings)
    assert figures["hhi"] == pytest.approx(10_000 * np.mean(squares), abs=0.01)
    assert (capped.unproved, figures["static_gap"]) == (0, 0)
    assert capped.welfare < free.welfare


def test_only_entrants_hold_the_bands_set_aside(tmp_path):
    summary, run = stored(tmp_path, "town", TOWN | {"auction.set_aside": 2})
    holders = {n for island in bands_held(run) for n, bands in island.items() if bands & {4, 5}}
    assert holders == {"Dawn"}
    assert summary.profit["Dawn"] > play("town", TOWN).profit["Dawn"]


def test_retuning_is_paid_for_each_new_band_and_makes_networks_keep_theirs(tmp_path):
    summary, run = stored(tmp_path, "town", TOWN | {"auction.retuning_cost": 0.5})
    held = defaultdict(set)
    for row in run.table("awards").to_pylist():
        held[row["round"]] |= {(row["agent"], row["place"], band) for band in row["bands"]}
    changed = sum(len(held[number] - held[number - 1]) for number in range(1, 12))
    figures = summary.markets["auction"]
    assert (figures["bands_retuned"], figures["retuning_cost"]) == (changed, 0.5 * changed)
    net = 0.2 * figures["traffic_carried_gb"] - 0.5 * changed
    assert figures["welfare"] == pytest.approx(net, rel=1e-4)
    assert 0 < changed < play("town", TOWN).markets["auction"]["bands_retuned"]
    prohibitive = play("town", TOWN | {"auction.retuning_cost": 1e6})
    assert prohibitive.markets["auction"]["bands_retuned"] == 0
    assert prohibitive.gain_over_static > -0.005


def test_merged_cdma_networks_serve_the_same_terminals():
    apart, merged = (play("city", CITY | {"auction.merge": m}) for m in ([], ["Home", "Budget"]))
    assert list(merged.profit) == ["Office", "Home+Budget", "CityTV"]
    before, after = apart.markets["auction"], merged.markets["auction"]
    assert after["terminals"] == before["terminals"]
    assert after["hhi"] > before["hhi"]


def test_a_tournament_keeps_a_merger():
    settings = TOWN | {"rounds": 1, "auction.merge": [["Amber", "Dawn"], ["Blue", "Coral"]]}
    result = bandmarket.tournament(
        "town", ["truthful", "shading"], seeds=2, overrides=settings, runtime="local"
    )
    assert result["agents"] == ["Amber+Dawn", "Blue+Coral"]


def test_a_cdma_network_values_further_bands_beside_those_that_it_holds():
    alone = CITY | {"auction.dvb": [], "auction.cdma": [{"name": "A", "terminals": 200}]}
    bought = play("city", alone | {"auction.bands": 3})
    held = play("city", alone | {"auction.bands": 1, "auction.cdma.A.held_bands": 2})
    assert held.welfare == pytest.approx(bought.welfare)
    assert held.markets["auction"]["blocking"] == bought.markets["auction"]["blocking"]


def test_programmes_can_follow_from_the_width_of_a_band():
    def welfare(khz, programmes):
        dvb = {"auction.cdma": [], "auction.dvb.CityTV.programmes_per_band": programmes}
        return play("city", CITY | dvb | {"auction.band_khz": khz}).welfare

    assert welfare(1, "by-width") == 0
    assert welfare(64, "by-width") == welfare(5000, 3) < welfare(5000, "by-width")


def test_levers_give_one_digest_in_any_zones_and_across_a_stop_in_mid_term(tmp_path):
    settings = TOWN | LEVERS | {"auction.retuning_cost": 3, "auction.region_places": 3}
    settings |= {"auction.merge": ["Blue", "Coral"], "faults.commit_s": 0}
    whole = play("town", settings)

    def stop(done, _):
        if done >= 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        play("town", settings, zones=3, out=tmp_path / "run", progress=stop)
    assert bandmarket.open_run(tmp_path / "run").rounds == 4
    resumed = bandmarket.resume(tmp_path / "run", runtime="local", zones=2)
    assert (resumed.digest, resumed.markets) == (whole.digest, whole.markets)
    assert bandmarket.audit(tmp_path / "run").violations == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"auction.cap": 0.1}, "less than one of the 6 bands; raise it to 0.167"),
        ({"auction.cap": 40}, "auction.cap: Input should be less than or equal to 1"),
        ({"auction.set_aside": 6}, "set_aside must leave some"),
        ({"auction.dvb.CityTV.entrant": True}, "cannot be an entrant"),
        ({"auction.merge": ["Home", "Ofice"]}, "merge: unknown network 'Ofice'"),
        ({"auction.merge": "Home,Office"}, "merge: write the networks as a list"),
        ({"auction.merge": ["Home"]}, "two networks or more"),
        ({"auction.merge": ["Home", "CityTV"]}, "must all be CDMA"),
        ({"auction.merge": [["Home", "Office"], ["Home", "Budget"]]}, "named twice"),
    ],
)
def test_a_lever_that_cannot_work_is_refused(changes, message):
    with pytest.raises(bandmarket.InputError, match=message):
        bandmarket.load_scenario("city", changes)


def test_a_set_aside_without_an_entrant_is_warned_of(caplog):
    play("city", CITY | {"rounds": 1, "auction.set_aside": 1})
    assert "no network has `entrant: true`" in caplog.text
