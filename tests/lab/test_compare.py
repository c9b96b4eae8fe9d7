"""`compare`, against runs made one by one and scipy's paired test."""

import json

import pytest
from scipy import stats

import bandmarket
from bandmarket.lab.comparisons.cautions import cautions
from bandmarket.lab.comparisons.differences import Runs, survival
from bandmarket.reports.experiments.compare import cells

SMALL = {"rounds": 4, "start_hour": 18, "population.samples": 16}
CAP = {"auction.cap": 0.4}


def compare(*cases, **options):
    return bandmarket.compare(*cases, **({"overrides": SMALL, "runtime": "local"} | options))


def rows_of(result, case=0):
    return {r["figure"]: r for r in result["differences"] if r["case"] == result["cases"][case]}


def run(seed, changes, **options):
    return bandmarket.run("town", seed=seed, overrides=SMALL | changes, runtime="local", **options)


def test_differences_are_paired_by_seed_and_stored_runs_give_the_same(tmp_path):
    base, capped = (
        [run(seed, changes, out=tmp_path / name / str(seed)) for seed in (1, 2, 3)]
        for name, changes in (("base", {}), ("capped", CAP))
    )
    rows = rows_of(compare("town", CAP, seeds=3))
    for figure in ("welfare", "revenue", "hhi", "traffic_unserved_share", "rate_median_mbps"):
        before, after = (
            [own.markets["auction"][figure] for own in runs] for runs in (base, capped)
        )
        interval = stats.ttest_rel(after, before).confidence_interval()
        row = rows[figure]
        assert (row["low"], row["high"]) == pytest.approx(interval)
        assert (row["base"], row["alternative"]) == pytest.approx((sum(before) / 3, sum(after) / 3))
        expected = "lower" if interval.high < 0 else "higher" if interval.low > 0 else "unclear"
        assert row["finding"] == expected
    assert rows["revenue"]["unit"] == "EUR"

    one_by_one = [own.path for pair in zip(base, capped, strict=True) for own in pair]
    for given in ([tmp_path / "base", tmp_path / "capped"], one_by_one):
        stored = rows_of(bandmarket.compare(*given))
        assert [row | {"case": ""} for row in stored.values()] == [
            row | {"case": ""} for row in rows.values()
        ]
    single = bandmarket.compare(base[0].path, capped[0].path)
    assert rows_of(single)["welfare"]["low"] is None
    assert "one seed gives no interval" in single["cautions"][0]
    with pytest.raises(bandmarket.InputError, match="no seed in common"):
        bandmarket.compare(base[0].path, capped[1].path)
    again = bandmarket.compare(base[0].path, CAP, seeds=3, runtime="local")
    assert rows_of(again) == rows


def test_another_scenario_runs_on_the_base_s_seeds(tmp_path):
    other = bandmarket.load_scenario("town", {"seed": 99, "name": "twin"})
    result = compare("town", other, seeds=2)
    assert {row["finding"] for row in result["differences"]} == {"same"}
    same, part_of_a_day = result["cautions"]
    assert same == "twin led to the very same trades as the base"
    assert "1 hour from hour 18 and not whole days" in part_of_a_day


def test_figures_of_several_markets_are_told_apart():
    result = compare(
        "city", {"auction.bands": 3}, seeds=2, overrides={"rounds": 2, "start_hour": 11}
    )
    rows = rows_of(result)
    assert rows["leasing.welfare"]["finding"] == "same"
    assert rows["welfare"]["difference"] == pytest.approx(rows["auction.welfare"]["difference"])
    assert rows["hhi"]["title"].endswith("(auction)")


def test_a_finding_that_an_assumption_overturns_is_fragile():
    vary = {"auction.nr.*.gigabytes_per_month": [0.001], "auction.nr.*.value_per_gigabyte": [1]}
    result = compare("town", {"auction.bands": 12}, seeds=3, vary=vary, names=["more"])
    revenue, varied = rows_of(result)["revenue"], result["sensitivity"]
    assert result["cases"] == ["more"]
    assert (revenue["finding"], revenue["survives"]) == ("lower", False)
    assert revenue["fails_with"] == ["auction.nr.*.gigabytes_per_month=0.001"]
    assert revenue["reversed_with"] == revenue["fails_with"]
    assert revenue["least"] == min(
        r["difference"] for r in [revenue, *varied] if r["figure"] == "revenue"
    )


def test_a_finding_that_is_only_left_within_chance_is_not_called_fragile():
    stated = {"case": "c", "figure": "f", "title": "F", "unit": "", "base": 9.0, "low": -3.0}
    stated |= {"high": -1.0, "difference": -2.0, "finding": "lower"}
    for difference, word in ((-1.0, "unconfirmed"), (1.0, "fragile")):
        varied = stated | {"variation": "v", "difference": difference, "finding": "unclear"}
        assert cells(*survival([stated], [varied], ["v"]))[-1] == f"lower, {word}"


def test_bands_already_held_are_varied_and_unlike_rounds_are_pointed_out():
    held = {"auction.nr.*.holdings": [], "auction.nr.*.held_bands": 2}
    longer = {"rounds": 1, "round_minutes": 30}
    result = bandmarket.compare(
        "town", longer, seeds=1, rounds=2, overrides=held, vary_assumptions=2, runtime="local"
    )
    assert "auction.nr.*.held_bands × 2" in result["variations"]
    assert "rounds of 30 minutes and the base of 15" in result["cautions"][0]


def test_the_usual_assumptions_are_scaled_in_every_case():
    result = compare("town", CAP, seeds=1, rounds=1, vary_assumptions=2)
    stated = rows_of(result)["welfare"]
    varied = {r["variation"]: r for r in result["sensitivity"] if r["figure"] == "welfare"}
    assert len(varied) == 8
    doubled = varied["auction.nr.*.value_per_gigabyte × 2"]
    assert doubled["difference"] == pytest.approx(2 * stated["difference"], rel=1e-3)
    assert varied["auction.nr.*.holdings.*.mhz ÷ 2"]["base"] < stated["base"]


def test_the_command_gives_json_a_table_and_a_report(cli, tmp_path):
    common = [
        "compare",
        "town",
        "--rounds=2",
        "--seeds=2",
        "--runtime=local",
        "--out",
        tmp_path / "c",
    ]
    common += ["--set=population.samples=16", "--set=start_hour=19", "--with=auction.cap=0.4"]
    common += ["--with={auction.merge: [Coral, Dawn], auction.term_rounds: 2}"]
    result = json.loads(cli(*common, "--json").out)
    assert result["cases"] == [
        "auction.cap=0.4",
        "auction.merge=[Coral, Dawn], auction.term_rounds=2",
    ]
    assert "profit.Amber" in rows_of(result, 1)
    assert "profit.Dawn" not in rows_of(result, 1)
    shown = cli(*common).out
    assert "Traffic unserved" in shown
    for text in (shown, (tmp_path / "c" / "report.html").read_text()):
        assert "Retail prices are not modelled" in text
        assert "A cap of 40% allowed a network 2 bands" in text
        assert "Coral+Dawn, which used all their spectrum" in text


@pytest.mark.parametrize(
    ("others", "options", "message"),
    [
        ([], {}, "nothing to compare with"),
        ([{"auction.cab": 1}], {}, "with auction.cab=1: .*unknown key 'cab'"),
        ([{"seed": 3}], {}, "same seeds"),
        ([{"currency": "USD"}], {}, "one currency"),
        ([CAP, CAP], {}, "appears 2 times"),
        ([CAP], {"seeds": 0}, "at least 1"),
        ([CAP], {"vary": {"auction.cap": [0.5]}}, "cannot also be varied"),
        ([CAP], {"vary_assumptions": 0.5}, "a factor above 1"),
    ],
)
def test_what_cannot_be_compared_is_refused(others, options, message):
    with pytest.raises(bandmarket.InputError, match=message):
        compare("town", *others, **options)


def test_runs_of_different_lengths_are_warned_of():
    result = compare("town", {"round_minutes": 30}, seeds=2, rounds=2)
    assert "1 hour from hour 18 and the base 0.5 hours" in result["cautions"][0]


@pytest.mark.parametrize(
    ("rounds", "term", "is_doubted"), [(1, 730, True), (2, 730, False), (2, 3, True), (3, 3, False)]
)
def test_a_rent_for_hours_that_were_not_simulated_is_warned_of(rounds, term, is_doubted):
    day = {"round_minutes": 720, "rounds": rounds}
    cases = [
        Runs("", bandmarket.load_scenario("town", day | {"auction.term_rounds": own}), {})
        for own in (1, term)
    ]
    found = " ".join(cautions(cases))
    assert ("ends within a licence" in found) == is_doubted
    assert ("not whole days" in found) == bool(rounds % 2)


def test_a_merged_network_s_profit_is_set_against_that_of_its_parts():
    merger = {"auction.merge": ["Coral", "Dawn"]}
    result = compare("town", merger, CAP, {"currency": None}, seeds=1)
    apart, merged = run(1, {}).profit, run(1, merger).profit
    row = rows_of(result)["profit.Coral+Dawn"]
    assert row["base"] == pytest.approx(apart["Coral"] + apart["Dawn"])
    assert row["alternative"] == pytest.approx(merged["Coral+Dawn"])
    assert "profit.Coral+Dawn" not in rows_of(result, 1)
    assert "names no currency, so its money is taken to be EUR" in result["cautions"][0]


def test_a_setting_that_was_changed_no_longer_counts_as_measured():
    census = {"what": "People", "basis": "measured", "fields": ["population.people"]}
    town = bandmarket.load_scenario("town", {"sources": [census]})
    kept, changed = (
        compare(town, CAP, seeds=1, rounds=1, overrides=SMALL | own)["basis"]["summary"]
        for own in ({}, {"population.people": 5000})
    )
    assert kept.startswith("Measured: People.")
    assert changed.startswith("Measured: People (in part")
