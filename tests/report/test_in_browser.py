"""The pages as Chromium shows them."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bandmarket
from bandmarket.reports import report_on, write_report
from bandmarket.reports.experiments import EXPERIMENTS
from bandmarket.reports.page import render
from bandmarket.results.folders import folder_at
from tests.report.reading import ODD_NAMES, amount, report_of, rows_of

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
SLIDE = "(slider, to) => { slider.value = to; slider.dispatchEvent(new Event('input')); }"
PICTURE = "svg => svg.outerHTML"


@pytest.fixture(scope="module")
def opened():
    """Opens a file, once, and gives the page and whatever went wrong on it."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (executable := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip(f"none of {', '.join(BROWSERS)} is on PATH")
    pages = {}

    def open_report(file):
        if file not in pages:
            address = file.as_uri()
            page, troubles = browser.new_page(viewport={"width": 1100, "height": 800}), []
            page.on("console", lambda message: troubles.append(message.text))
            page.on("pageerror", troubles.append)
            page.on("request", lambda sent: sent.url == address or troubles.append(sent.url))
            page.goto(address)
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            pages[file] = page, troubles
        return pages[file]

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=QUIET)
        yield open_report
        browser.close()


@pytest.fixture(scope="module")
def run_file(run_folder):
    return Path(write_report(str(run_folder)))


@pytest.fixture(scope="module")
def experiments_file(request, tmp_path_factory, town_folder, backdrop_files):
    """Every kind of experiment and a map on one page, since plotly.js is most of a page's cost."""
    reports = [report_of(request.getfixturevalue(f"{kind}_folder")) for kind in EXPERIMENTS]
    town = report_on(folder_at(town_folder), *backdrop_files)
    reports.append(replace(town, sections=town.sections[:3]))
    file = tmp_path_factory.mktemp("experiments") / "report.html"
    file.write_bytes(render(replace(reports[0], sections=[s for r in reports for s in r.sections])))
    return file


@pytest.fixture
def page(opened, run_file):
    page, troubles = opened(run_file)
    yield page
    assert troubles == []


def figure(page, title):
    return page.locator("figure").filter(has=page.get_by_text(title, exact=True))


@pytest.mark.parametrize("file", ["run_file", "experiments_file"])
def test_every_chart_is_drawn_with_no_error_and_no_request(opened, file, request):
    page, troubles = opened(request.getfixturevalue(file))
    marks = page.locator(".plot").evaluate_all(
        "plots => plots.map(plot => plot.querySelectorAll('.trace path').length)"
    )
    assert marks
    assert all(marks)
    assert troubles == []


def test_the_slider_changes_the_map_to_that_rounds_awards(page, run_folder):
    shown, pictures = figure(page, "Island auction: bands on each island"), set()
    for number, time in ((2, "11:00"), (5, "20:00")):
        shown.locator("input").evaluate(SLIDE, number)
        pictures.add(shown.locator("svg").evaluate(PICTURE))
        assert shown.locator(".moment").inner_text() == f"Round {number}, {time}"
        expected = dict.fromkeys(ODD_NAMES[:3], 0)
        for award in rows_of(run_folder, "awards"):
            if award["round"] == number:
                expected[award["agent"]] += (
                    len(award["bands"]) * (1 + (award["place"] == "cell")) / 3
                )
        names, amounts = (shown.locator(f".key .{c}").all_inner_texts() for c in ("name", "amount"))
        key = dict(zip(names, map(amount, amounts), strict=True))
        assert key == pytest.approx(expected, abs=0.005)
    shown.locator("select").select_option(label=ODD_NAMES[0])
    pictures.add(shown.locator("svg").evaluate(PICTURE))
    shown.locator("select").select_option("shares")
    assert len(pictures) == 3


def test_pointing_at_a_place_gives_its_holders(page, run_folder):
    shown = figure(page, "Leasing: channels on each island")
    shown.locator("input").evaluate(SLIDE, 2)
    shown.locator("polygon").nth(1).hover()
    island = shown.locator(".tip p").inner_text().removesuffix(": channels")
    expected = dict.fromkeys(ODD_NAMES[3:6], 0)
    for row in rows_of(run_folder, "loads"):
        if (row["round"], row["island"]) == (2, island):
            expected[row["agent"]] += row["channels"] + row["leased"]
    assert shown.locator(".tip .name").all_inner_texts() == list(expected)
    assert shown.locator(".tip .amount").all_inner_texts() == list(map(str, expected.values()))


def test_odd_names_stay_text(page):
    assert page.title().startswith(ODD_NAMES[0])
    assert page.locator("body b, body img").count() == 0
    for where in ("td", ".legendtext", ".ytick text", ".key .name", "option"):
        assert set(ODD_NAMES) <= set(page.locator(where).all_text_contents()), where


@pytest.mark.parametrize(
    ("title", "names"),
    [
        ("Island auction: load", ODD_NAMES[:3]),
        ("Leasing: load", ODD_NAMES[3:6]),
        ("Island auction: profit per agent", ODD_NAMES[1:2]),
    ],
)
def test_odd_names_stay_text_under_the_pointer(page, title, names):
    plot = figure(page, title)
    plot.locator(".nsewdrag").scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2)
    plot.locator(".hoverlayer text").first.wait_for(state="attached")
    said = " ".join(plot.locator(".hoverlayer text").all_text_contents())
    assert [name for name in names if name not in said] == []


def test_the_figures_shown_are_the_runs(page, run_folder):
    summary = bandmarket.open_run(run_folder).summary
    *gains, welfare, _ = page.locator(".tiles dd").all_inner_texts()
    known = [gain for m in summary.markets.values() if (gain := m["gain_over_static"]) is not None]
    assert [float(gain.rstrip("%")) / 100 for gain in gains] == pytest.approx(known, abs=6e-4)
    assert amount(welfare) == float(f"{summary.welfare:.3g}")
    cells = figure(page, "Profit is true value less charges").locator("td").all_text_contents()
    profit = dict(zip(cells[::5], map(amount, cells[4::5]), strict=True))
    assert profit == pytest.approx(summary.profit, rel=0.005)


def downloaded(shown, button, folder):
    with shown.page.expect_download() as download:
        shown.get_by_role("button", name=button).click()
    download.value.save_as(file := folder / download.value.suggested_filename)
    return file


@pytest.mark.parametrize("title", ["Island auction: load", "Island auction: bands on each island"])
def test_a_figure_downloads_as_a_picture_with_its_title_and_key(page, title, tmp_path):
    file = downloaded(figure(page, title), "SVG", tmp_path)
    picture = ElementTree.parse(file).getroot()
    assert picture.tag == "{http://www.w3.org/2000/svg}svg"
    texts = " ".join(picture.itertext())
    assert [name for name in (title, *ODD_NAMES[:3]) if name not in texts] == []


def test_a_charts_data_downloads_for_a_spreadsheet(page, run_folder, tmp_path):
    file = downloaded(figure(page, "Island auction: load"), "CSV", tmp_path)
    assert file.name == "island-auction-load.csv"
    assert file.read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.reader(file.read_text("utf-8-sig").splitlines()))[1:]
    expected = dict.fromkeys(ODD_NAMES[:3], 0)
    for row in rows_of(run_folder, "service"):
        expected[row["agent"]] += row["terminals"] * (row["round"] == 2)
    assert {name: float(load) for name, hour, load in rows if float(hour) == 11} == expected
    assert page.locator(".modebar").count() == 0


def test_a_map_has_the_users_names_and_borders_and_the_chosen_colours(opened, experiments_file):
    page, troubles = opened(experiments_file)
    shown = figure(page, "Island auction: bands on each island")
    assert shown.locator(".label").all_text_contents() == [ODD_NAMES[0], "=East"]
    assert shown.locator(".borders").get_attribute("d").count("M") == 2
    assert shown.locator(".moment").inner_text() == "Mean of all 4 rounds"
    shown.locator("select").select_option(label="Traffic unserved")
    names = shown.locator(".key .name").all_inner_texts()
    swatches = shown.locator(".key .swatch").evaluate_all("s => s.map(e => e.style.background)")
    for area in shown.locator("polygon").all():
        area.hover()
        unserved = amount(shown.locator(".measure").last.inner_text().split(": ")[1])
        ends = names[swatches.index(area.evaluate("e => getComputedStyle(e).fill"))].split(" to ")
        assert amount(ends[0]) <= unserved <= amount(ends[-1])
    assert troubles == []


def test_charts_fit_a_narrow_window_and_paper(opened, experiments_file):
    page, troubles = opened(experiments_file)
    fits = """() => document.documentElement.scrollWidth <= innerWidth &&
        [...document.querySelectorAll('.plot .main-svg')].every(svg => {
            const box = svg.getBoundingClientRect();
            return box.right <= innerWidth && box.width > 250 && box.height > 60;
        })"""
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 800})
    page.wait_for_function(fits)
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 360, "height": 800})
    page.wait_for_function(fits)
    page.wait_for_function(
        "[...document.querySelectorAll('.scroll')].every(f => f.scrollWidth <= f.clientWidth)"
    )
    assert page.locator(".stacked").count()
    assert troubles == []
