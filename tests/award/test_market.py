"""The award as a market of its own: bidders as agents, the broker, the audit and the report."""

import json

import numpy as np
import pytest

import bandmarket
from bandmarket.agents.award.demand import Demander
from bandmarket.markets.plan import Plan
from bandmarket.readers.documents import read_document
from bandmarket.reports.basis import payment_rule
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Archive
from bandmarket.scenario.examples import examples
from bandmarket.scenario.loading import Draft
from tests.award.towns import cdma_town
from tests.report.reading import column, report_of, titled, traces

# Demand is 4 until the price passes 4, and 3 until it passes 6.
TWO_LOTS = {
    "increment": 0,
    "least_increment": 1,
    "lots": [{"name": "L", "count": 2, "start_price": 2.5}],
    "bidders": [
        {"name": "A", "values": {"L": [10, 6]}},
        {"name": "B", "values": {"L": [8]}, "position_values": {"L": [0, 1]}},
        {"name": "C", "values": {"L": [4]}},
    ],
}


def run(award=TWO_LOTS, **options):
    return bandmarket.run({"award": award}, runtime="local", **options)


@pytest.fixture(scope="module")
def two_lots(tmp_path_factory):
    out = tmp_path_factory.mktemp("award")
    run(out=out)
    return out


def test_a_clock_auction_ends_when_demand_meets_supply(two_lots):
    stored = bandmarket.open_run(two_lots)
    summary, figures = stored.summary, stored.summary.markets["award"]
    assert (stored.rounds, stored.complete) == (5 + 1, True)  # and one for positions
    assert figures["payments"] == {"A": 6.5, "B": 6.5, "C": 0}
    assert summary.profit == {"A": 3.5, "B": 2.5, "C": 0}
    # Under VCG, A displaces the bid of 4, and B that of 6.
    assert [figures[key] for key in ("optimum", "efficiency", "vcg_revenue")] == [18, 1, 10]
    assert figures["hhi"] == 5000
    assert stored.table("award_licences", ["agent", "first"]).to_pydict() == {
        "agent": ["A", "B"],
        "first": [0, 1],
    }
    assert bandmarket.audit(two_lots).violations == []


def test_the_report_shows_the_rounds_and_the_outcome(two_lots):
    report = report_of(two_lots)
    assert "6 rounds of bidding" in report.subject
    assert traces(titled(report, "Price by round"))[0]["y"] == [2.5, 3.5, 4.5, 5.5, 6.5]
    assert traces(titled(report, "Excess demand by round"))[0]["y"] == [2, 2, 1, 1, 0]
    bidders = titled(report, "The bidders")
    assert column(bidders, "First cut") == {"A": "4", "B": "–", "C": "2"}
    assert column(bidders, "Dropped out") == {"A": "–", "B": "–", "C": "2"}
    plan = {trace["name"]: trace.get("base") for trace in traces(titled(report, "The band plan"))}
    assert plan == {"unsold": None, "A": [0], "B": [1]}
    assert traces(titled(report, "Efficiency and revenue against VCG"))[0]["x"] == [18, 18, 10, 13]


@pytest.mark.parametrize("format", ["smra", "clock", "cca"])
def test_agents_and_a_broker_reach_what_solve_does(format, tmp_path):
    award = read_document(examples()["award"])["award"] | {"format": format, "increment": 0.3}
    award["bidders"][2]["strategy"] = "price-driving"
    figures = run(award, seed=3, out=tmp_path).markets["award"]
    lots = [{**band, "count": band.pop("lots"), "band": band["name"]} for band in award["bands"]]
    problem = {key: award[key] for key in ("increment", "caps", "set_asides", "bidders")}
    problem["lots"] = [{k: v for k, v in lot.items() if k != "lots"} for lot in lots]
    solved = bandmarket.solve({"kind": "award", "seed": 3, **problem}, method=format)
    for key in ("payments", "optimum", "efficiency", "vcg_revenue", "position_value"):
        assert figures[key] == pytest.approx(solved[key])
    assert bandmarket.audit(tmp_path).violations == []


def test_a_value_model_supplies_lots_and_bidders():
    award = {"value_model": "gsvm", "increment": 0.5}
    solved = bandmarket.solve({"kind": "award", **award}, method="clock")
    assert run(award).markets["award"]["payments"] == solved["payments"]


def test_a_bid_that_breaks_a_rule_is_rejected_with_the_reason(tmp_path):
    def regretful(seen):
        return [2 if seen.round else 1]

    run(overrides={"award.bidders.B.strategy": regretful}, out=tmp_path)
    (rejected,) = bandmarket.open_run(tmp_path).table("rejections").to_pylist()
    assert (rejected["round"], rejected["agent"]) == (1, "B")
    assert rejected["reason"] == "more points than the bidder's eligibility"


@pytest.mark.parametrize(("disclosure", "told"), [("prices", {0}), ("rounded", {0, 4})])
def test_no_message_says_more_of_demand_than_the_rules_allow(disclosure, told, tmp_path):
    run(TWO_LOTS | {"disclosure": disclosure}, out=tmp_path)
    posted = bandmarket.open_run(tmp_path).table("award_prices")["excess_demand"]
    assert set(posted.to_pylist()) == told


def test_values_that_change_no_bid_change_nothing_at_the_broker(two_lots):
    richer = run(overrides={"award.bidders.A.values.L": [1000, 6]})
    usual = bandmarket.open_run(two_lots).summary
    assert (richer.digest, richer.welfare - usual.welfare) == (usual.digest, 990)


@pytest.mark.parametrize(
    ("table", "name", "fault"),
    [
        ("award_prices", "price_micro", "does not follow from the round before"),
        ("award_bills", "charge_micro", "does not pay the prices"),
        ("award_licences", "count", "the licences are not the lots"),
        ("award_licences", "first", "overlap, or lie outside"),
    ],
)
def test_the_audit_judges_the_tables_without_the_auctioneer(two_lots, table, name, fault):
    archive = Archive(folder_at(two_lots))
    parts = [tables for _, tables in archive.batches()]
    tables = {
        each: {key: np.concatenate([part[each][key] for part in parts]) for key in rows}
        for each, rows in parts[0].items()
    }
    tables[table][name][0] += 1
    assert fault in " ".join(archive.plan.markets["award"].violations(tables))


def test_rounds_does_not_limit_the_bidding_and_most_rounds_does(caplog):
    assert run(rounds=2).rounds == 6
    assert "rounds has no effect" in caplog.text
    assert run(TWO_LOTS | {"most_rounds": 2}).markets["award"]["cut_short"] is True
    assert "raise award.most_rounds" in caplog.text


def test_the_draw_that_ends_a_stopped_clock_is_not_shown_as_a_fall_in_demand(tmp_path):
    run(TWO_LOTS | {"most_rounds": 2}, out=tmp_path)
    report = report_of(tmp_path)
    assert traces(titled(report, "Excess demand by round"))[0]["y"] == [2, 2]
    assert set(column(titled(report, "The bidders"), "Dropped out").values()) == {"–"}


@pytest.mark.parametrize(("format", "words"), [("clock", "last price"), ("cca", "core")])
def test_reports_name_the_rule_that_prices_the_lots(format, words):
    plan = Plan.of(Draft.of({"award": TWO_LOTS | {"format": format}}))
    assert words in payment_rule(plan, "award")


@pytest.mark.parametrize(("regions", "is_warned"), [(2, False), (16, True)])
def test_revenue_that_too_few_package_bids_hold_down_is_warned_of(regions, is_warned, caplog):
    """Each lot's loser sets its VCG price, but 100 packages cannot say so for all lots at once."""
    lots = [{"name": f"R{number}", "count": 2, "start_price": 1} for number in range(regions)]
    bidders = [{"name": "A", "count": 2, "values": {lot["name"]: [9, 0.9] for lot in lots}}]
    award = {"lots": lots, "bidders": bidders, "activity_rule": "none", "assignment": False}
    solved = bandmarket.solve({"kind": "award", **award}, "cca")
    run(award | {"format": "cca"})
    assert solved["vcg_revenue"] == pytest.approx(2 * 0.9 * regions)
    assert ("100 packages" in " ".join(solved["warnings"])) == is_warned
    assert ("100 packages" in caplog.text) == is_warned


def test_a_run_says_if_demands_were_not_proved(monkeypatch, caplog):
    best = Demander.best
    monkeypatch.setattr(Demander, "best", lambda *asked: best(*asked)._replace(exact=False))
    run(TWO_LOTS | {"most_rounds": 2})
    assert "A had 2 demands that were not proved" in caplog.text


def test_every_island_that_no_region_has_is_named():
    plan = Plan.of(Draft.of(cdma_town(regions={"West": ["A"]})))
    assert "leave out B, C, so" in " ".join(plan.warnings)


def test_experiments_work_on_its_bidders():
    scenario, options = {"award": TWO_LOTS}, {"seeds": 2, "runtime": "local"}
    pair = {"award.bidders": TWO_LOTS["bidders"][:2]}
    result = bandmarket.tournament(
        scenario, ["straightforward", "demand-reducing"], overrides=pair, **options
    )
    # If A gives up its second lot at once, both pay 2.5 instead of 6.5.
    assert [own["revenue"]["mean"] for own in result["strategies"]] == [13, 5]
    swept = bandmarket.sweep(scenario, {"award.least_increment": [1, 2.5]}, **options)
    assert {row["revenue"] for row in swept["rows"]} == {13, 15}
    assert bandmarket.check_strategy("budget-limited")["ok"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"award.bidders.TV.name": "TVs"}, "TVs has no values.*did you mean 'TV'"),
        ({"auction": None}, "Cell-1 has no values"),
        ({"award.regions.West": ["A", "B"]}, "B is in both West and East"),
        ({"award.regions.West": ["Z"]}, "regions.West: unknown island 'Z'"),
        ({"award.bands.UHF.market": "leasing"}, "which this scenario does not have"),
        ({"award.bands.UHF.width_mhz": 8}, "CDMA and DVB networks cannot use them"),
        ({"award.bands.UHF.start_price": None}, "give it a start_price"),
        ({"rounds": 97}, "lengthen the term"),
        ({"award.bands": [], "award.regions": {}}, "give either `bands` or `lots`"),
        (
            {"award.bands": [], "award.regions": {}, "award.lots": TWO_LOTS["lots"]},
            "no place on the map",
        ),
        (
            {"auction": None, "geography": {"count": 6000}, "award.regions": "islands"},
            "6,000 kinds of lot, and the limit is 5,000",
        ),
        (
            {"auction": None, "geography": {"count": 4000}, "award.regions": "islands"}
            | {"award.bidders.Cell.count": 900},
            r"about [\d.]+ GB.*901 bidders for 4,000 kinds of lot",
        ),
    ],
)
def test_bad_settings_are_refused_before_any_round(changes, message):
    with pytest.raises(bandmarket.InputError, match=message):
        Plan.of(Draft.of(cdma_town()).changed(changes))


def test_the_terminal_gives_its_figures_their_units(cli, tmp_path):
    (tmp_path / "sale.json").write_text(json.dumps({"currency": "EUR", "award": TWO_LOTS}))
    shown = " ".join(cli("run", "sale.json", "--runtime=local", "--no-report").out.split())
    assert "efficiency 100% optimum 18 EUR optimum gap 0% vcg revenue 10 EUR" in shown
