"""A table given in Python means what its rows, or its file, would mean."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import bandmarket
from bandmarket import InputError, Scenario
from bandmarket.common.validation import validate

pd = pytest.importorskip("pandas")

ISLANDS = [
    {"name": "Old town", "lon": 24.1, "lat": 55.2, "weight": 2},
    {"name": "Docks", "lon": 24.2, "lat": 55.3},
]
NETWORKS = [{"name": "A", "count": 2}, {"name": "B", "terminals": 9.5}]
KINDS = {
    "pandas": pd.DataFrame,
    "arrow": lambda rows: pa.table(pd.DataFrame(rows)),
    "polars": lambda rows: pytest.importorskip("polars").DataFrame(rows),
    "lazy": lambda rows: pytest.importorskip("polars").LazyFrame(rows),
}


def scenario(**fields):
    return validate(Scenario, {"auction": {"cdma": NETWORKS}} | fields, "scenario")


@pytest.fixture(params=KINDS)
def table(request):
    return KINDS[request.param]


def test_a_table_is_its_rows_and_a_missing_value_is_the_default(table):
    given = scenario(geography={"islands": table(ISLANDS)}, auction={"cdma": table(NETWORKS)})
    assert given == scenario(geography={"islands": ISLANDS})


def test_init_reads_a_table_as_its_file(table, write):
    sites = [{"Operator": "A", "Lat": 55.123, "Lon": 24.1}, {"Operator": "B", "Lon": 24.2}]
    made = bandmarket.init(table(sites))
    expected = bandmarket.init(write("Operator,Lat,Lon\nA,55.123,24.1\nB,,24.2"))
    assert (made.rows, made.bbox, made["auction"]) == (2, expected.bbox, expected["auction"])


def test_text_inside_polars_categories_lists_and_records_is_no_obstacle():
    polars = pytest.importorskip("polars")
    sites = {"operator": ["A", "B"], "lat": [55.1, 55.2], "lon": [24.1, 24.2]}
    others = {"tags": [["roof"], []], "owner": [{"firm": "x"}, None], "code": [b"1", None]}
    given = polars.DataFrame(sites | others).cast({"operator": polars.Categorical})
    made, expected = bandmarket.init(given), bandmarket.init(pd.DataFrame(sites))
    assert (made.rows, made.bbox, made["auction"]) == (2, expected.bbox, expected["auction"])


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.set_index("name"),
        lambda table: table.set_index("name", drop=False),
        lambda table: table.set_index("name").rename_axis(None),
        lambda table: table.set_axis([7, 3]),
        lambda table: table.astype({"name": "category", "lon": "float32", "weight": "Int64"}),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.to_records(index=False),
    ],
)
def test_indexes_and_types_of_column_make_no_difference(change):
    given = {"islands": change(pd.DataFrame(ISLANDS))}
    assert scenario(geography=given) == scenario(geography={"islands": ISLANDS})
    assert Scenario(geography=given, auction={"cdma": NETWORKS}) == scenario(geography=given)


def test_a_geodataframe_gives_positions_in_any_reference_system():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy([24.1, 24.2], [55.2, 55.3], crs=4326).to_crs(3346)
    sites = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=points)
    areas = sites.set_geometry(sites.buffer(500))
    given = scenario(
        geography={"islands": areas},
        population=areas.assign(residents=[10, 20]),
        auction={"nr": [{"name": "A", "sites": sites}]},
    )
    assert [island.lat for island in given.geography.islands] == pytest.approx([55.2, 55.3])
    assert given.auction.nr[0].sites.lon == pytest.approx((24.1, 24.2))
    assert given.population.people == (10, 20)
    assert given.population.radius_km == pytest.approx((0.5, 0.5), rel=2e-3)
    for table in sites, sites.to_arrow():
        assert bandmarket.init(table).bbox == pytest.approx([24.1, 55.2, 24.2, 55.3])


def test_mappings_take_a_series_or_a_table_with_names():
    loads = pd.Series({"I2": 0.5, "I1": 2.0}, name="load")
    for islands in loads, loads.to_frame():
        given = scenario(auction={"cdma": [{"name": "A", "islands": islands}]})
        assert given.auction.cdma[0].islands == {"I2": 0.5, "I1": 2.0}


def test_profiles_take_levels_series_and_measurements():
    hours = pd.date_range("2024-03-13 06:00", periods=3, freq="h")
    measured = pd.DataFrame({"traffic": [10, 40, 20]}, index=hours)
    profiles = {
        "levels": {"levels": measured.traffic / 40},
        "series": {"series": pd.DataFrame({"I1": [1, 2], "I2": [3, 4]})},
        "file": {"file": measured},
        "bare": measured,
    }
    given = scenario(profiles=profiles).profiles
    assert given["levels"].levels == given["file"].levels == (0.25, 1, 0.5)
    assert (given["bare"], given["file"].start_hour) == (given["file"], 6)
    assert given["series"].series == {"I1": (1, 2), "I2": (3, 4)}


def test_problems_take_tables(table):
    bids = [{"network": n, "island": "W", "bids": [b, 1.0]} for n, b in (("A", 5.0), ("B", 3.0))]
    pairs = [{"one": "a", "other": "b"}, {"one": "b", "other": "c"}]
    places = [{"name": name, "x": x, "y": 0} for name, x in zip("abc", (0, 1, 2), strict=True)]
    sharing = {"kind": "fair_share", "channels": 2}
    expected = bandmarket.solve(sharing | {"conflicts": [["a", "b"], ["b", "c"]]})
    assert bandmarket.solve(sharing | {"conflicts": table(pairs)}) == expected
    near = {"positions": table(places), "conflict_distance": 1.5}
    assert bandmarket.solve(sharing | near) == expected
    auction = {"kind": "island_auction", "bands": 2, "island_bids": table(bids)}
    assert bandmarket.solve(auction)["payments"] == {"A": 1, "B": 1}
    offers = [{"bidder": name, "lots": ["x", "y"], "price": p} for name, p in (("A", 5), ("B", 3))]
    for given in offers, table(offers):
        assert bandmarket.solve({"kind": "package_auction", "bids": given})["revenue"] == 3


def test_a_matrix_of_judgments_may_have_labels_or_none():
    rows, items = [[1, 3], [1 / 3, 1]], ["cost", "reach"]
    for matrix in pd.DataFrame(rows, items, items), pd.DataFrame(rows), np.array(rows):
        weights = bandmarket.solve({"kind": "ahp", "items": items, "pairwise": matrix})["weights"]
        assert weights == pytest.approx({"cost": 0.75, "reach": 0.25})


def test_the_station_auction_takes_a_table_of_sites():
    sites = pd.DataFrame(ISLANDS).assign(operator=["A", "B"])
    operators = scenario(stations={"sites": sites}).stations.operators
    assert [(o.name, o.stations[0].lon) for o in operators] == [("A", 24.1), ("B", 24.2)]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"geography": {"islands": pd.DataFrame(ISLANDS)[:0]}}, "has no rows"),
        ({"geography": {"islands": pd.Series({"a": 1.5})}}, "not by the labels"),
        ({"geography": {"islands": pd.DataFrame([[1, 2]], columns=["a", "a"])}}, "columns called"),
        (
            {"geography": {"islands": pd.DataFrame({"name": range(99), "wieght": 1})}},
            "did you mean 'weight'\\?\n  and 98 more",
        ),
        ({"population": pd.DataFrame({"lon": [1, 2], "lat": [1, None], "people": 5})}, "lat.1"),
        ({"population": pd.DataFrame({"x_km": [1], "y_km": [1]})}, "needs a column `people`"),
        ({"population": {"people": pd.Series({"I2": 5, "I1": 9})}}, "not by the labels"),
        ({"profiles": {"day": {"levels": pd.DataFrame({"a": [1], "b": [2]})}}}, "give one column"),
        ({"profiles": {"day": {"series": pd.DataFrame({"hour": [0], "b": [2]})}}}, "no series"),
        ({"rounds": pd.DataFrame({"a": [1], "b": [2]})}, "rounds cannot take a table"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        scenario(**fields)


def test_no_library_of_tables_is_imported_for_plain_input():
    program = (
        "import sys, bandmarket; bandmarket.init([{'lon': 24.1, 'lat': 55.2}])['auction'];"
        "print(*{'pandas', 'polars', 'geopandas', 'rasterio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
