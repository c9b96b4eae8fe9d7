import csv
import io
import json
import shutil
from itertools import combinations

import numpy as np
import pytest

from bandmarket import InputError, RunError
from bandmarket.reports import write_report
from bandmarket.reports.charts import Axis, Line, dots
from bandmarket.reports.colours import HUES
from bandmarket.reports.experiments import EXPERIMENTS
from bandmarket.reports.experiments.intervals import spread
from bandmarket.reports.page import Chart
from bandmarket.reports.words import duration, figure_text, listed, money, number, percent
from tests.report.reading import blocks, report_of


@pytest.mark.parametrize("kind", ["run", *EXPERIMENTS])
def test_every_figure_is_valid_for_plotly_and_says_what_its_axes_are(kind, request):
    charts = blocks(report_of(request.getfixturevalue(f"{kind}_folder")), "chart")
    assert charts
    for chart in charts:
        figure = json.loads(json.dumps(chart.figure, allow_nan=False))
        assert len(chart.to_plotly().data) == len(figure["data"])
        assert {trace["type"] for trace in figure["data"]} <= {"scatter", "bar"}  # no WebGL
        for axis in (figure["layout"]["xaxis"], figure["layout"]["yaxis"]):
            assert axis["title"]["text"] or axis["ticktext"], chart.title


def test_a_charts_data_has_whole_names_intervals_and_no_formulas():
    names = ["=SUM(A1)", "a <b>name</b> that is far too long for the axis of a chart, " * 2]
    line = Line("@mean", [-1.5, 2], low=[-2, 1], high=[0, 4])
    chart = Chart("", dots(names, [line], Axis("Share (%)")))
    assert list(csv.reader(io.StringIO(chart.csv))) == [
        ["Series", "Name", "Share (%)", "Low", "High"],
        ["'@mean", "'=SUM(A1)", "-1.5", "-2.0", "0.0"],
        ["'@mean", names[1], "2.0", "1.0", "4.0"],
    ]


def test_it_is_written_at_a_uri_and_is_the_same_each_time(run_folder):
    assert write_report(run_folder.as_uri()) == str(run_folder / "report.html")
    first = (run_folder / "report.html").read_bytes()
    write_report(str(run_folder))
    assert (run_folder / "report.html").read_bytes() == first


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("notes.txt", "", "has none of manifest.json, sweep.json"),
        ("sweep.json", '{"format_version": 99}', "format version 99.*upgrade"),
        ("manifest.json", '{"format_version": 99}', "format version 99.*upgrade"),
        ("scale.json", "{", "scale.json is not as bandmarket wrote it"),
        ("scale.json", "[]", "scale.json is not as bandmarket wrote it"),
        ("tournament.json", '{"format_version": 1}', "it has no 'strategies'"),
        ("replication.json", '{"format_version": 1, "papers": 3}', "is not as bandmarket wrote"),
    ],
)
def test_other_directories_are_refused_and_left_as_they_were(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        write_report(str(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_missing_directory_is_refused(tmp_path):
    with pytest.raises(InputError, match="is empty or does not exist"):
        write_report(str(tmp_path / "missing"))


def test_a_changed_table_is_not_reported_on(run_folder, tmp_path):
    copy = shutil.copytree(run_folder, tmp_path / "copy")
    shutil.copy(copy / "tables/prices/00000001.parquet", copy / "tables/prices/00000002.parquet")
    with pytest.raises(RunError, match="has changed since it was written"):
        write_report(str(copy))


# Machado, Oliveira and Fernandes (2009), at full severity, in linear RGB.
SIGHTS = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def least_difference(colours, sight):
    """In CIELAB, between any two."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt((linear @ np.transpose(sight)).clip(0, 1) @ TO_XYZ.T / TO_XYZ.sum(axis=1)).T
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    return min(np.linalg.norm(one - other) for one, other in combinations(lab, 2))


def test_the_colour_blind_can_tell_any_two_hues_apart():
    assert least_difference(["#2ca02c", "#d62728"], SIGHTS["deutan"]) < 15  # a usual red and green
    assert min(least_difference(HUES, sight) for sight in SIGHTS.values()) > 15


def test_numbers_read_well():
    assert list(map(number, [0, -0.0, 2.345, 99.96, 12345.6, np.nan])) == [
        *("0", "0", "2.35", "100", "12,300", "–")
    ]
    assert list(map(money, [-1e-7, 0.0012, 1234.5])) == ["0", "0.0012", "1,230"]
    assert list(map(number, [46_213, 999_600.0, -4.567e9, 1.234e-5])) == [
        *("46,213", "1 million", "-4.57 billion", "0.0000123")
    ]
    assert list(map(percent, [0.9997, 1, 12.345])) == [">99.9%", "100%", "1,230%"]
    assert figure_text("price_per_mhz_year", 1234.5, "EUR") == "1,230 EUR/MHz/year"
    assert figure_text("welfare", 2.0, None, signed=True) == "+2 money units"
    assert figure_text("population_covered", 0.9312, "EUR") == "93.1%"
    assert figure_text("revenue", None, "EUR") == "–"
    assert spread({"mean": 12_346.0, "high": 13_580.0}) == "12,300 ± 1,200"
    assert spread({"mean": 12_346.0, "high": 12_358.0}) == "12,350 ± 12"
    assert list(map(percent, [1e-9, 5e-6, 0.0012, 0.01 - 1e-12, -0.25])) == [
        *("0%", "<0.001%", "0.12%", "1.0%", "-25.0%")
    ]
    assert list(map(duration, [0.5, 1, 1440, 4320])) == [
        "30 seconds",
        "1 minute",
        "24 hours",
        "3 days",
    ]
    assert [listed("a"), listed("abc"), listed("abcdefg")] == [
        "a",
        "a, b and c",
        "a, b, c, d and 3 more",
    ]
