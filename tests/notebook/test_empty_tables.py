"""The code that reads a table with rows can read the same table of any other outcome."""

import json
from dataclasses import replace

import pytest

import bandmarket
from bandmarket.display.solutions import TABLES
from bandmarket.markets import PROBLEMS

PACKAGES = {
    "kind": "package_auction",
    "bids": [
        {"bidder": "Ash", "lots": ["North"], "price": 8},
        {"bidder": "Elm", "lots": ["North", "South"], "price": 6},
    ],
}
AWARD = {
    "kind": "award",
    "lots": [{"name": "low", "count": 1, "reserve_price": 1}],
    "bidders": [{"name": "Ash", "values": {"low": [8]}}, {"name": "Elm", "values": {"low": [6]}}],
}
IDLE_STATION = {"name": "A", "x": 0, "y": 0, "bids": {"narrow": [0]}}
SHORT = {"rounds": 1, "runtime": "local"}


def schemas(result):
    return [(name, result.table(name).schema) for name in result.tables]


def test_every_kind_of_problem_has_a_main_table():
    assert TABLES.keys() == PROBLEMS.keys()


@pytest.mark.parametrize(
    ("problem", "changes", "main"),
    [
        ("two-islands.json", {"reserve_price": 1000}, "licences"),
        ("two-islands.json", {"broadcast_cells": []}, "licences"),
        ("lease.json", {"offers": []}, "borrowed"),
        ("stations.json", {"stations": [IDLE_STATION]}, "grants"),
        ("star.json", {"bandwidth": 0, "minimum": 0}, "channels"),
        ("merit.json", {"packets": 0, "what_if": False}, "awards"),
        (PACKAGES, {"reserve_price": 1000}, "winners"),
        (AWARD, {"lots": [{"name": "low", "count": 1, "reserve_price": 1000}]}, "licences"),
    ],
)
def test_a_solution_has_the_same_tables_whatever_is_sold(problem, changes, main, cases):
    if isinstance(problem, str):
        problem = json.loads((cases / problem).read_text())
    usual, bare = bandmarket.solve(problem), bandmarket.solve(problem | changes)
    assert bare.table() != usual.table()
    assert schemas(bare) == schemas(usual)
    assert bare.table() == bare.table(main)


def test_grants_have_a_row_for_each_station_and_type_of_channel(cases):
    assert bandmarket.solve(cases / "stations.json").table().to_pylist() == [
        {"station": station, "channel_type": "narrow", "channels": [0, 1]} for station in "AC"
    ]


def test_coverage_has_a_row_for_each_point():
    sites = [{"x_km": 0, "y_km": 0}, {"x_km": 4, "y_km": 0}]
    points = [{"x_km": 1, "y_km": 0}, {"x_km": 3.5, "y_km": 0}]
    answer = bandmarket.solve({"kind": "coverage", "sites": sites, "points": points})
    table = answer.table().to_pydict()
    assert table["site"] == [0, 1]
    assert table == {key: answer[key] for key in ("sinr_db", "path_loss_db", "site", "bits_per_hz")}


def test_a_clean_audit_has_the_column_of_one_with_faults():
    clean = bandmarket.audit(bandmarket.run("two-islands", **SHORT))
    assert clean.ok
    assert schemas(clean) == schemas(replace(clean, violations=["wrong"]))


def test_a_comparison_without_variations_has_the_columns_of_its_sensitivity():
    plain, varied = (
        bandmarket.compare("two-islands", {"auction.bands": 2}, seeds=2, vary=vary, **SHORT)
        for vary in (None, {"start_hour": [12]})
    )
    assert (len(plain.table("sensitivity")), len(varied.table("sensitivity")) > 0) == (0, True)
    assert plain.table("sensitivity").column_names == varied.table("sensitivity").column_names
    assert str(varied.table()["reversed_with"].type.value_type) == "string"
