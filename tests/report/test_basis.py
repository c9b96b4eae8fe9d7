"""What a report says is measured, and what it says is assumed."""

import json
from pkgutil import resolve_name

import pytest

from bandmarket.markets import MARKETS
from bandmarket.markets.schema import Scenario
from bandmarket.reports.basis import basis_of, basis_section
from bandmarket.reports.view import view_of
from tests.report.reading import five_markets, report_of, town_on_the_globe

SITES = {"what": "Sites", "basis": "measured", "fields": ["auction.nr.*.sites", "geography"]}
USE = {"what": "Use", "basis": "cited", "fields": ["auction.nr.Orange.gigabytes_per_month"]}


def basis(sources, changed=()):
    return basis_of(Scenario.model_validate(town_on_the_globe() | {"sources": sources}), changed)


def assumed(found):
    return {title: value for rows in found["assumed"].values() for title, value, *_ in rows}


def test_with_no_sources_everything_is_assumed_and_that_comes_first(town_folder):
    report = report_of(town_folder)
    assert "names no data or publication" in report.basis
    assert report.sections[0] == basis_section(json.loads(json.dumps(basis([]))))
    shown = assumed(basis([]))
    assert shown["Sites"] == "Orange: 3 positions; -Rival: 2 positions"
    assert shown["Value of a gigabyte"] == "0.2 EUR"
    assert shown["Spectrum already held"] == "5 MHz at 800 MHz"


def test_a_source_vouches_for_its_own_fields_alone():
    found = basis([SITES, USE])
    assert found["summary"].startswith("Measured: Sites. From publications: Use. Everything else")
    assert not {"Sites", "Map"} & assumed(found).keys()
    assert assumed(found)["Use by a customer"] == "-Rival: 20 GB a month"
    assert found["sources"][1][3] == "Use by a customer: Orange: 20 GB a month"


@pytest.mark.parametrize(
    ("key", "sites"),
    [
        ("auction.nr.Orange.sites", "Orange: 3 positions"),
        ("auction.nr.0.sites.lon", "Orange: 3 positions"),
        ('auction.nr."-Rival"', "-Rival: 2 positions"),
        ("auction.nr", "Orange: 3 positions; -Rival: 2 positions"),
    ],
)
def test_a_changed_value_loses_its_source(key, sites):
    later = {"what": "Changes", "basis": "assumed", "fields": [key]}
    for found in (basis([SITES], [key]), basis([SITES, later])):
        assert assumed(found)["Sites"] == sites
        assert found["sources"][0][1] == f"Measured, except for {key}"
        assert "Sites (in part)" in found["summary"]


def test_a_change_elsewhere_leaves_a_source_whole():
    found = basis([SITES, USE], ["auction.cap", "auction.nr.1.gigabytes_per_month"])
    assert [row[1] for row in found["sources"][:2]] == ["Measured", "Cited"]


def test_an_assumption_is_shown_with_its_reason_until_it_is_changed():
    key = "auction.nr.*.gigabytes_per_month"
    guess = {"what": "15 GB", "basis": "assumed", "detail": "A round figure.", "fields": [key]}
    aside = {"what": "No new sites", "basis": "assumed", "detail": "None is planned."}
    for changed, note in (([], "A round figure."), ([key], "Set for this run.")):
        found = basis([guess, aside], changed)
        [rows] = found["assumed"].values()
        assert ["Use by a customer", "20 GB a month", note, key] in rows
        assert ["No new sites", "", "None is planned.", ""] in rows
        assert "15 GB" not in json.dumps(found)


def test_every_market_lists_settings_that_it_has():
    scenario = Scenario.model_validate(five_markets())
    found = basis_of(scenario)
    assert len(found["assumed"]) == 5
    for name in scenario.sections:
        wanted = view_of(resolve_name(MARKETS[name])).key_settings(scenario)
        assert {setting.title for setting in wanted} <= assumed(found).keys()
    assert assumed(found)["Value of an erlang"] == "0.1 money units for 3 hours"
