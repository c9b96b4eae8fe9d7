"""The report on LTE and NR networks, and its map."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError
from bandmarket.reports import report_on
from bandmarket.results.folders import folder_at
from tests.report.reading import (
    ODD_NAMES,
    amount,
    blocks,
    column,
    layer,
    prose,
    report_of,
    rows_of,
    stored,
    titled,
    town_on_the_globe,
    traces,
)

MAP = "Island auction: bands on each island"


@pytest.fixture(scope="module")
def report(town_folder):
    return report_of(town_folder)


def test_it_speaks_of_traffic_with_units_and_says_what_is_not_modelled(report, town_folder):
    figures = bandmarket.open_run(town_folder).summary.markets["auction"]
    carried = 1 - figures["traffic_unserved_share"]
    assert 0 < carried < 0.99
    assert (
        f"30 MHz at 3.5 GHz on sale, the mobile networks carried {carried:.1%}" in report.headline
    )
    assert "Retail prices are not modelled" in prose(report)
    assert "terminal" not in prose(report)
    lost = figures["welfare"] - figures["static_welfare"]
    assert f"would have added {figures['value_of_sale'] - lost:.3g} EUR" in report.lead
    measures = {row[0]: row[1] for row in titled(report, "What a regulator measures").rows}
    price = measures["Price per MHz, head and year"]
    assert price == f"{figures['price_per_mhz_head_year']:.3g} EUR/MHz/head/year"
    table = titled(report, "Service by network")
    assert column(table, "Kind")["Orange"] == "NR network"
    shown = {name: amount(cell) for name, cell in column(table, "Carried (GB)").items()}
    assert shown == pytest.approx(figures["carried_gb"], rel=0.005)
    medians = sorted(map(amount, column(table, "Median rate (Mbit/s)").values()))
    assert medians[0] < figures["rate_median_mbps"] < medians[1]


def test_the_map_has_each_islands_price_and_coverage(report, town_folder):
    shown = titled(report, MAP)
    places = shown.content["places"]
    sums = {key: np.zeros((4, 3)) for key in ("covered_by_sale", "customers", "price")}
    for row in rows_of(town_folder, "traffic"):
        for key in ("covered_by_sale", "customers"):
            sums[key][row["round"], places.index(row["place"])] += row[key]
    for row in rows_of(town_folder, "prices"):
        sums["price"][row["round"], places.index(row["island"])] = row["price_micro"] / 1e6
    covered, customers, price = sums.values()
    assert price.any()
    expected = 100 * np.vstack([covered / customers, covered.sum(0) / customers.sum(0)])
    assert layer(shown.content, "Covered at the frequency on sale") == pytest.approx(
        expected, rel=1e-6
    )
    rows = list(csv.DictReader(io.StringIO(shown.csv)))
    assert [row["Island"] for row in rows] == ["West", "'=Middle", "East"]
    means = [float(row["Price of a band (EUR a round)"]) for row in rows]
    assert means == pytest.approx(price.mean(axis=0), rel=1e-6)


@pytest.mark.parametrize("colour_by", ["Largest holder", "Price of a band"])
def test_a_map_becomes_a_plotly_figure_with_every_area_once(report, colour_by):
    shown = titled(report, MAP)
    assert sum(trace.x.count(None) for trace in shown.to_plotly(colour_by).data) == 3
    with pytest.raises(InputError, match="Price of a band"):
        shown.to_plotly("Price of a bond")


def test_a_years_licence_is_not_said_to_be_sold_afresh(tmp_path):
    levers = {"term_rounds": 35_040, "cap": 0.7, "retuning_cost": 0.5, "cdma": [{"name": "Old"}]}
    report = report_of(stored(town_on_the_globe(**levers), tmp_path))
    assert "Bands were sold once, in licences of 1 year" in report.lead
    assert "A cap of 70% allowed a network 2 bands on an island." in report.lead
    assert "afresh" not in prose(report)
    assert "EUR spent on retuning" in prose(report)
    stated = dict(row[:2] for row in titled(report, "The main assumptions: island auction").rows)
    assert stated["Length of a licence"] == "1 year"
    assert stated["Cap on a network's share of the bands"] == "70%"
    assert [trace["name"] for trace in traces(titled(report, "Island auction: load"))] == ["Old"]
    assert [row[0] for row in titled(report, "Service by network").rows] == ["Orange", "-Rival"]


def test_with_no_bands_on_sale_it_reports_on_what_is_held(tmp_path):
    scenario = town_on_the_globe(bands=0, merge=["Orange", "-Rival"])
    report = report_of(stored(scenario, tmp_path))
    assert report.headline.startswith("With no bands on sale, the mobile networks carried")
    assert "merged into Orange+-Rival" in report.lead
    assert not [word for word in ("afresh", "static", "–", "nan") if word in prose(report)]
    [shown] = blocks(report, "map")
    assert layer(shown.content, "Population covered").max() > 50


def test_names_and_borders_lie_where_their_degrees_put_them(town_folder, backdrop_files):
    content = titled(report_on(folder_at(town_folder), *backdrop_files), MAP).content
    at = dict(zip(content["places"], zip(content["x"], content["y"], strict=True), strict=True))
    assert {name: xy for name, *xy in content["labels"]} == {
        ODD_NAMES[0]: pytest.approx(at["West"], abs=0.01),
        "=East": pytest.approx(at["East"], abs=0.01),
    }
    assert content["regions"] == [[0]]
    assert content["borders"][1] == pytest.approx([*at["West"], *at["East"]], abs=0.01)


def test_tables_serve_as_places_and_boundaries(town_folder, backdrop_files, tmp_path):
    import geopandas
    import pandas as pd

    def page(places, boundaries):
        options = {"places": places, "boundaries": boundaries}
        return Path(bandmarket.report(town_folder, tmp_path / "page.html", **options)).read_bytes()

    def content(*given):
        return titled(report_on(folder_at(town_folder), *given), MAP).content

    places = pd.read_csv(backdrop_files[0])
    shapes = geopandas.GeoDataFrame.from_features(json.loads(backdrop_files[1].read_text()), 4326)
    assert page(places, shapes) == page(*backdrop_files) != page(None, None)
    points = geopandas.points_from_xy(places["lon"], places["lat"], crs=4326)
    named = geopandas.GeoDataFrame(places[["name"]], geometry=points)
    in_metres, from_files = (
        content(named.to_crs(3857), shapes.to_crs(3857)),
        content(*backdrop_files),
    )
    assert all(in_metres[key] == from_files[key] for key in ("labels", "borders", "regions"))
    with pytest.raises(InputError, match="must be a GeoDataFrame"):
        content(None, places)


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("places", "lon,lat\n2.0,48.1", "no column of names"),
        ("boundaries", json.dumps({"type": "Point", "coordinates": [2, 48]}), "no polygons"),
        ("boundaries", json.dumps({"type": "Polygon", "coordinates": [2, 48]}), "geometry"),
        (
            "boundaries",
            json.dumps({"type": "LineString", "coordinates": [[6e5, 6e6], [7e5, 6e6]]}),
            "degrees",
        ),
    ],
)
def test_an_unfit_file_is_refused(town_folder, tmp_path, option, text, message):
    (file := tmp_path / "given.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        report_on(folder_at(town_folder), **{option: file})


def test_names_are_refused_on_a_map_that_is_not_on_the_globe(run_folder, backdrop_files):
    with pytest.raises(InputError, match="need a run whose islands have `lon` and `lat`"):
        report_on(folder_at(run_folder), backdrop_files[0])
