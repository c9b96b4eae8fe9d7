import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from bandmarket.common.errors import InputError
from bandmarket.readers.degrees import parse_degrees
from bandmarket.readers.sites import SiteOptions, read_sites, unique_names
from bandmarket.readers.transmitters import read_transmitters

SITES = [("Télé", -1.5, 47.25), ("NO", -1.525, 47.2), ("Télé", 0.125, 47.375)]


def table(header, row, sites=SITES):
    """A file whose rows fill the template `row` with o(perator), x, y and n(umber)."""
    rows = [row.format(o=o, x=x, y=y, n=n) for n, (o, x, y) in enumerate(sites, start=1)]
    return "\n".join([header, *rows]) + "\n"


def collection(*features, **more):
    listed = [{"type": "Feature", "geometry": g, "properties": p} for g, p in features]
    return json.dumps({"type": "FeatureCollection", "features": listed, **more})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def assert_sites(sites, expected=SITES):
    assert sites.operator.tolist() == [operator for operator, _, _ in expected]
    positions = [position for _, *position in expected]
    np.testing.assert_allclose(np.column_stack([sites.lon, sites.lat]), positions, atol=1e-7)


CLEAN = table("operator,lon,lat", "{o},{x},{y}")
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "gzip": gzip.compress(CLEAN.encode()),
    "utf-16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.replace("operator", "Opérateur").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": table("operator,lon,lat", '{o},"{x}","{y}"').replace(".", ","),
    "excel's sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Masts, all of them,,\nSource:,the register,\n,,\n" + CLEAN + "\nEnd of list,,\n",
    "units and totals": CLEAN.replace("lat\n", "lat\n,(deg),(deg)\n") + "Total,-2.9,141.825\n",
    "pandas index": table(",operator,lon,lat", "{n},{o},{x},{y}"),
    "r index": table('"operator","lon","lat"', '"{n}","{o}",{x},{y}'),
    "joined twice": "\ufeff" + CLEAN + "\ufeff" + CLEAN,
    "headings": table(" LATITUDE (°N) , Name of Operator,Site_Long", "{y} , {o} ,{x}"),
    "x and y": table("X,Y,carrier", "{x},{y},{o}"),
    "grid beside degrees": table("X,Y,Operator,Sitelat,Sitelng", "54502{n},258665,{o},{y},{x}"),
    "one field": "\ufeff" + table("Opérateur;geo_point_2d", "{o};{y}, {x}"),
    "one field, lon first": table("operator,lon/lat", "{o},{x} {y}"),
    "one field, unlabelled": table("operator,coordinates", '{o},"({y},{x})"'),
    "wkt": table("WKT,operator", "POINT ({x} {y}),{o}"),
    "geojson field": table("operator;geo_shape", '{o};"{{""coordinates"": [{x}, {y}]}}"'),
    "dms": "operator,lat,lon\nTélé,47°15'00\"N,1°30'W\nNO,N 47 12,W 1 31 30\nTélé,47N2230,0000730E",
    "dms in one field": (
        "operator;position\nTélé;47°15'N 1°30'W\nNO;47°12′N, 1°31′30″W\nTélé;47.375 N 0.125 E"
    ),
    "dms in columns": (
        "operator,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n"
        "Télé,47,15,0,N,1,30,0,W\nNO,47,12,0,N,1,31,30,W\nTélé,47,22,30,N,0,7,30,E"
    ),
    "hemisphere column": (
        "operator,lat,lon,E/W\nTélé,47.25,1.5,W\nNO,47.2,1.525,W\nTélé,47.375,.125,E"
    ),
    "hemisphere words": (
        "op,lat,lon,Hemisphere\nTélé,47.25,1.5,West\nNO,47.2,1.525,west\nTélé,47.375,.125,East"
    ),
    "regulators' form": "op,lat,lon\nTélé,47N1500,1W3000\nNO,47N1200,1W3130\nTélé,47N2230,0E0730",
    "two columns of names": table("id,ID,operator,lon,lat", "{n},x{n},{o},{x},{y}"),
    "0 to 360": "operator,lat,lon\nTélé,47.25,358.5\nNO,47.2,358.475\nTélé,47.375,0.125",
    "spellings and gaps": CLEAN + "TÉLÉ,-1.5,47.25\nNO,,\nNO,0,0\nNO,n/a,47\n",
    "geometry wins": collection(
        *((point(x, y, 30), {"operator": o, "lon": 1, "lat": 2}) for o, x, y in SITES)
    ),
    "properties only": collection(
        *((None, {"operator": o, "lon": x, "lat": y}) for o, x, y in SITES)
    ),
    "json records": json.dumps([{"operator": o, "lon": x, "lat": y} for o, x, y in SITES]),
    "json lines": "\n".join(json.dumps({"operator": o, "lon": x, "lat": y}) for o, x, y in SITES),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_sites_of_the_clean_file(write, form):
    assert_sites(read_sites(write(FORMS[form])))


@pytest.mark.parametrize(
    "text",
    [
        "Longitude (°W),Latitude (°S)\n58,34.5",
        "Longitude (°W),Latitude (N/S)\n-58,-34.5",
        "id;latlon\na;-34,5 -58",
    ],
)
def test_signs(write, text):
    assert_sites(read_sites(write(text)), [("operator", -58, -34.5)])


def test_a_workbook(workbook):
    assert_sites(read_sites(workbook(Sites=[["Masts"], [], ["Operator", "Lon", "Lat"], *SITES])))


def test_what_was_merged_and_left_out_is_told(write):
    sites = read_sites(write(FORMS["spellings and gaps"]))
    assert sites.rows == 7
    assert sites.columns == {"longitude": "lon", "latitude": "lat", "operator": "operator"}
    assert sites.notes == (
        "left out, with no position: rows 6, 8",
        "left out, at 0, 0, which stands for unknown: row 7",
        "read the operator 'TÉLÉ' as 'Télé'",
        "merged 1 row into others of the same operator and position: row 5",
    )


def test_multipoints_count_and_other_shapes_are_left_out(write):
    many = {"type": "MultiPoint", "coordinates": [[1.5, 2], [3, 4]]}
    line = {"type": "LineString", "coordinates": [[5, 6], [7, 8]]}
    sites = read_sites(write(collection((many, None), (line, {}), (None, {"lon": 9, "lat": 1}))))
    assert_sites(sites, [("operator", 1.5, 2), ("operator", 3, 4), ("operator", 9, 1)])
    assert "left out, with no position: feature 2" in sites.notes


@pytest.mark.parametrize(
    "header",
    [
        "",
        "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal",
    ],
)
@pytest.mark.parametrize(("second_mcc", "names"), [(208, ["1", "1"]), (262, ["208-1", "262-1"])])
def test_opencellid(write, header, second_mcc, names):
    rest = "1000,1,1,1477602130,1477602130,0"
    text = f"{header}\nLTE,208,1,7,11,0,2.5,48.5,{rest}\nGSM,{second_mcc},1,7,12,,7.5,49,{rest}\n"
    sites = read_sites(write(gzip.compress(text.encode())))
    assert_sites(sites, [(names[0], 2.5, 48.5), (names[1], 7.5, 49)])


LAMBERT = Transformer.from_crs(4326, 2154, always_xy=True)
IN_METRES = [(o, *LAMBERT.transform(x, y)) for o, x, y in SITES]


def test_metres_need_their_reference_system(write):
    path = write(table("Operateur;x;y", "{o};{x};{y}", IN_METRES))
    assert_sites(read_sites(path, SiteOptions(crs="EPSG:2154")))
    for options, message in [
        ({}, "look like metres.*--crs"),
        ({"crs": "EPSG:27700"}, "far outside the area.*check --crs"),
        ({"crs": "EPSG:2154", "lon_column": "y", "lat_column": "x"}, "fit if swapped"),
        ({"crs": "EPSG:99999"}, "no reference system"),
    ]:
        with pytest.raises(InputError, match=message):
            read_sites(path, SiteOptions(**options))


def test_metres_with_points_between_thousands(write):
    sites = read_sites(write("x;y\n700.000;6.600.000\n"), SiteOptions(crs="2154"))
    assert_sites(sites, [("operator", 3, 46.5)])  # The origin of Lambert-93.


def test_geojson_may_declare_its_reference_system(write):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    features = [(point(x, y), {"operator": o}) for o, x, y in IN_METRES]
    assert_sites(read_sites(write(collection(*features, crs=crs))))


def test_a_needless_reference_system_does_not_move_degrees(write):
    assert_sites(read_sites(write(CLEAN), SiteOptions(crs="EPSG:3857")))
    with pytest.raises(InputError, match="look like degrees"):
        read_sites(write(FORMS["x and y"]), SiteOptions(crs="EPSG:3857"))


def test_columns_are_named_by_heading_or_number(write):
    options = SiteOptions(lon_column="3", lat_column="2", operator_column="1")
    assert_sites(read_sites(write(table("", "{o},{y},{x}")), options))
    options = SiteOptions(position_column="WHERE", position_order="lon-lat", operator_column="who")
    assert_sites(read_sites(write(table("who;where", "{o};[{x}, {y}]")), options))


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"bbox": (-2, 47.22, 1, 48)}, [0, 2]),
        ({"bbox": (0, 40, -1.51, 50)}, [1, 2]),
        ({"operators": ["tele"]}, [0, 2]),
        ({"technologies": ["LTE"]}, [0, 1]),
        ({"technologies": ["2G", "nr"]}, [1, 2]),
        ({"technologies": ["4g"], "operators": ["NO"]}, [1]),
    ],
)
@pytest.mark.parametrize(
    "radios", [["radio", "LTE", "2G+4G+", "GSM/NR"], ["2G,4G,5G", "0,1,0", "1,1,0", "1,0,1"]]
)
def test_filters(write, options, kept, radios):
    text = "\n".join(map(",".join, zip(CLEAN.split(), radios, strict=True)))
    assert_sites(read_sites(write(text), SiteOptions(**options)), [SITES[at] for at in kept])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN + "NO,1.5,north\n", {}, "row 5, lat: 'north' is not a latitude"),
        (CLEAN + "NO,1.5,95\n", {}, "row 5.*not on Earth"),
        ("lon,lat\n26.7,58.3\n267.2,58.3\n", {}, "row 3.*not on Earth"),
        ("lon,lat\n33.8,-118.3\n", {}, "swapped"),
        ("lon,lat\n47°15'N,1°30'E\n", {}, "is not a longitude"),
        (CLEAN + "NO,1,5,47,2\n", {}, "row 5: more cells"),
        ("x,y\n10,20\n30,40\n", {}, "--crs"),
        ("a,b\n1.5,2.5\n", {}, "--lon-column"),
        ("1.5,2.5\n3.5,4.5\n", {}, "no header"),
        ("lat,lat,lon\n1,2,3\n", {}, "columns 1 .* and 2 .* differ"),
        ("tx_lat,tx_lon,rx_lat,rx_lon\n1,2,3,4\n", {}, "both 'tx_lon' and 'rx_lon'"),
        ('id,coordinates\na,"[2.3, 48.8]"\n', {}, "--position-order"),
        ("lon,lat,name\n0,0,a\n", {}, "no row has a position"),
        (collection((point("a", 1), {})), {}, "feature 1.*not a geometry"),
        (collection(), {}, "no features"),
        (CLEAN, {"lon_column": "longe"}, "did you mean 'lon'"),
        (CLEAN, {"operators": ["Télés"]}, "did you mean 'Télé'"),
        (CLEAN, {"technologies": ["LTE"]}, "--technology-column"),
        (CLEAN, {"bbox": (47, -2, 48, 1)}, "own box .* -1.5250,47.2000,0.1250,47.3750"),
    ],
)
def test_what_cannot_be_told_is_refused(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_sites(write(text), SiteOptions(**options))


def test_a_box_across_the_antimeridian(write):
    sites = read_sites(write("lon,lat\n178.4,-18.1\n-179.9,-16.8\n179.4,-16.4\n"))
    assert sites.bbox == (178.4, -18.1, -179.9, -16.4)


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 59),
    st.sampled_from("EW"),
    st.sampled_from(
        [
            "{}°{}'{}\"{}",
            "{3} {0}° {1}′ {2},0″",
            "{}:{}:{}{}",
            "{}-{}-{} {}",
            "{}d{}m{}s {}",
            "{:03}{:02}{:02}{}",
        ]
    ),
)
def test_degrees_minutes_and_seconds(degrees, minutes, seconds, letter, form):
    angle = (degrees + minutes / 60 + seconds / 3600) * (-1 if letter == "W" else 1)
    assert parse_degrees(form.format(degrees, minutes, seconds, letter), "lon") == pytest.approx(
        angle
    )


@pytest.mark.parametrize("text", ["-5 E", "5°70'E", "5.5°30'", "5 O", "5EW", "1 234 567"])
def test_doubtful_angles_are_not_read(text):
    assert parse_degrees(text, "lon") is None


@given(st.lists(st.sampled_from(["a", "a-2", "a-3", "a-2-2", "b"])))
def test_names_are_made_unique(names):
    unique = unique_names(names)
    assert len(set(unique)) == len(names)
    assert set(names) <= set(unique)


def test_transmitters(write):
    text = (
        "\ufeffNAME;LON;LAT;ERP_0;Coverage (km)\r\nKalnė;24,5;54,25;28,9;12,5\r\n;25,5;55;30,0;\r\n"
    )
    masts = read_transmitters(write(text))
    assert masts.name == ["Kalnė", "transmitter-2"]
    assert (masts.lon.tolist(), masts.lat.tolist()) == ([24.5, 25.5], [54.25, 55])
    np.testing.assert_array_equal(masts.coverage_km, [12.5, np.nan])
    with pytest.raises(InputError, match=r"row 2.*is no radius"):
        read_transmitters(write(text.replace("12,5", "12500")))


@pytest.mark.parametrize(
    ("name", "crs", "rows", "operators", "bbox"),
    [
        ("tartu-opencellid.geojson", None, 1996, 3, (26.67, 58.34, 26.79, 58.41)),
        ("usa-313-opencellid.csv", None, 3517, 2, (-147.57, 25.8, -70.6, 64.92)),
        ("cambridge-ofcom.csv", None, 1368, 5, (-0.46, 52.02, 0.49, 52.7)),
        ("paris-antennas.csv", None, 2014, 4, (2.23, 48.82, 2.46, 48.9)),
        ("france-arcep.csv", "EPSG:2154", 77147, 4, (-5.09, 41.36, 9.55, 51.11)),
    ],
)
def test_published_sites(public_data, name, crs, rows, operators, bbox):
    sites = read_sites(public_data / name, SiteOptions(crs=crs))
    assert (sites.rows, len(sites.operators)) == (rows, operators)
    assert sites.bbox == pytest.approx(bbox, abs=0.01)


def test_published_transmitters(public_data):
    masts = read_transmitters(public_data / "lithuania-dvbt.csv")
    assert len(masts.name) == 94
    assert 20.9 < masts.lon.min() < masts.lon.max() < 26.9
    assert 53.8 < masts.lat.min() < masts.lat.max() < 56.5
