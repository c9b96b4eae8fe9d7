"""Columns that say what a figure is, when it was read, or whose a site is."""

import json

import pytest

from bandmarket.common.errors import InputError
from bandmarket.readers.kml_folders import folder_columns, names_of, regrouped
from bandmarket.readers.notes import Caution
from bandmarket.readers.sites import SiteOptions, read_sites
from bandmarket.readers.traffic import TrafficOptions, read_traffic


def cautions(result):
    return " ".join(note for note in result.notes if isinstance(note, Caution))


@pytest.mark.parametrize(
    ("asked", "kept"),
    [
        ("5G", ["5G", "LTE800,5G", "NR 3.4GHz", "NR 3.5G"]),
        ("LTE", ["4.5G", "LTE800,5G"]),
        ("3G", ["3,5G", "2G,3G"]),
        ("2G", ["2.5G", "2G,3G"]),
        ("4.5G", ["4.5G"]),
    ],
)
def test_frequencies_and_half_generations(write, asked, kept):
    kinds = "5G|2.5G|3,5G|4.5G|WiFi 5GHz|WiFi 5G|2.4GHz|2G,3G|LTE800,5G|NR 3.4GHz|NR 3.5G"
    rows = (f"{kind};{kind};58.{n}1;26.5\n" for n, kind in enumerate(kinds.split("|")))
    path = write("name;technology;lat;lon\n" + "".join(rows))
    assert read_sites(path, SiteOptions(technologies=(asked,))).name.tolist() == kept


def test_units_are_converted_or_refused(write):
    table = "time,traffic,unit\n00:00,900,MB\n01:00,800,MB\n02:00,1.2,{}\n"
    traffic = read_traffic(write(table.format("GB")))
    assert traffic.values.tolist() == [[900, 800, 1200]]
    assert "1 GB as 1000" in cautions(traffic)
    for unit in ("Mbps", "Erl"):
        with pytest.raises(InputError, match="cannot be converted"):
            read_traffic(write(table.format(unit)))


@pytest.mark.parametrize("heading", ["kpi", "what"])
def test_a_long_table_of_measures_needs_one_picked(write, heading):
    rows = (
        f"0{hour}:00,{name},traffic_gb,{hour + more}\n0{hour}:00,{name},availability_pct,99\n"
        for hour in (1, 2)
        for name, more in (("A", 0), ("B", 5))
    )
    path = write(f"time,operator,{heading},value\n" + "".join(rows))
    with pytest.raises(InputError, match="pick the traffic with --measure"):
        read_traffic(path)
    traffic = read_traffic(path, TrafficOptions(measure="traffic_gb"))
    assert (traffic.names, traffic.values.tolist()) == (("A", "B"), [[1, 2], [6, 7]])


@pytest.mark.parametrize(
    "table",
    [
        "date,time,ampm,traffic\n2024-03-13,12:00,AM,1\n2024-03-13,12:00,PM,2\n"
        "2024-03-14,12:00,AM,3\n2024-03-14,12:00,PM,4",
        "date,00:00,12:00\n2024-03-13,1,2\n2024-03-14,3,4",
        "date,weekday,00:00,12:00\n2024-03-14,Thu,3,4\n2024-03-13,Wed,1,2",
        "hour,2024-03-13,2024-03-14\n0,1,3\n12,2,4",
        "weekday,hour,traffic\nTue,0,3\nTue,12,4\nMon,0,1\nMon,12,2",
        "weekday,hour,traffic\n1,0,1\n1,12,2\n2,0,3\n2,12,4",
        "hour,Mon,Sat\n0,1,3\n12,2,4",
        "Tag,00:00,12:00\nMontag,1,2\nDienstag,3,4",
    ],
)
def test_days_and_half_days_are_times_and_not_series(write, table):
    traffic = read_traffic(write(table))
    assert traffic.values.tolist() == [[1, 2, 3, 4]]
    assert (traffic.start_minute, traffic.step_minutes) == (0, 720)


def test_rows_of_dates_may_have_series_too(write):
    rows = "A,2024-03-13,1,2\nB,2024-03-13,5,6\nA,2024-03-14,3,4\nB,2024-03-14,7,8"
    traffic = read_traffic(write(f"mast,date,00:00,12:00\n{rows}"))
    assert (traffic.names, traffic.values.tolist()) == (("A", "B"), [[1, 2, 3, 4], [5, 6, 7, 8]])


def test_nested_folders_keep_their_outer_names():
    def folder(name, inside):
        return f"<Folder><name>{name}</name>{inside}</Folder>"

    both = folder("LTE", "<Placemark/>") + folder("GSM", "<Placemark/>")
    text = f"<kml>{folder('All', folder('Telia', both) + folder('Elisa', both))}</kml>"
    paths = regrouped(text.encode(), "map").folders
    assert folder_columns(paths)[0] == {
        "folder": "Telia/LTE",
        "folder_1": "Telia",
        "folder_2": "LTE",
    }
    for name, count in (("Telia", 2), ("LTE", 2), ("Elisa/GSM", 1), ("All", 4)):
        assert sum(name in names_of(path) for path in paths) == count


def test_a_mast_of_several_operators_is_a_site_of_each(write):
    features = [
        {
            "type": "Feature",
            "properties": {"operator": operator},
            "geometry": {"type": "Point", "coordinates": [26.5 + at, 58.3]},
        }
        for at, operator in enumerate([["A", "B"], ["A"], "B; A", "AT&amp;T"])
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    sites = read_sites(write(text, "map.geojson"))
    assert sites.operator.tolist() == ["A", "B", "A", "B", "A", "AT&amp;T"]
    assert (sites.rows, sites.lon.tolist()) == (4, [26.5, 26.5, 27.5, 28.5, 28.5, 29.5])


def test_stray_positions_get_a_warning_but_a_second_town_does_not(write):
    town = "operator,lat,lon\n" + "".join(f"A,58.4{n},26.7\n" for n in range(8))
    strays = read_sites(write(town + "A,58.41,0\nA,-1,-1\n"))
    assert "2 sites over 500 km from the rest: rows 10, 11" in cautions(strays)
    assert not cautions(read_sites(write(town + "".join(f"A,4{n}e-1,9.5\n" for n in range(4)))))


def test_a_second_sheet_of_sites_gets_a_warning(workbook):
    sites = [("operator", "lat", "lon"), ("A", 58.38, 26.72), ("A", 58.39, 26.74)]
    assert "not 'South'" in cautions(read_sites(workbook(North=sites, South=sites)))
    assert not cautions(read_sites(workbook(North=sites, Notes=[("From the register",)])))


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("Hill,A,58.5,26.5,30", ""),
        ("Total,,,,1230", ""),
        ("Total,A,58.5,26.5,30", "left out as units, totals, notes or a second header: row 42"),
        ("Hill,A,26.5,30", "cut short or in the wrong columns: row 42"),
        ("Hill,NULL,58.5,26.5,30", "took 'NULL' for an operator"),
    ],
)
def test_one_doubtful_row_among_many_gets_a_warning(write, row, doubt):
    rows = "".join(f"S{n},A,58.{n:02},26.{n:02},30\n" for n in range(40))
    found = cautions(read_sites(write(f"name,operator,lat,lon,height\n{rows}{row}")))
    assert doubt in found if doubt else not found


PARTS = "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n"


@pytest.mark.parametrize(
    "rows",
    [
        "58.0,22.0,48.0,26.0,43.0,12.0\n,,,,,",  # one gap makes pandas write floats
        "58,22,48,26,43,12\n,22,48,26,43,12",
        "58°,22',48'',26°,43',12''",
        "58,22,48,26,43,12\n58.38,,,26.72,,",
        "58.38,,,26.72,,\n58.38,,,26.72,,\n58,22,48,26,43,12",
        "58,22.8,,26,43.2,NA\nNA,NA,NA,NA,NA,NA",
    ],
)
def test_each_part_of_an_angle_keeps_its_place(write, rows):
    sites = read_sites(write(PARTS + rows))
    assert [*sites.lon, *sites.lat] == pytest.approx([26.72, 58.38])


def test_seconds_are_not_taken_for_missing_minutes(write):
    with pytest.raises(InputError, match=r"row 3, lat_deg: '58' has seconds but no minutes"):
        read_sites(write(PARTS + "58,22,48,26,43,12\n58,,48,26,43,12"))
