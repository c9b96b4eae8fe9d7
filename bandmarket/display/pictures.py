"""A result's report in a notebook's cell, and the report's charts as Plotly figures."""

from html import escape
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.common.result import Result, Shown
from bandmarket.display.chart_search import find_chart
from bandmarket.display.sheets import View
from bandmarket.reports import experiments, report_on
from bandmarket.reports.page import Chart, Map, Report, render
from bandmarket.results import journal
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Run, folder_of
from bandmarket.results.summary import Summary
from bandmarket.results.writer import writing

_File = str | PathLike[str] | None


class Page(Result):
    """What `report` returns. It also serves as the path of the file, if there is one."""

    _content: bytes
    _headline: str

    def __repr__(self) -> str:
        where = self.get("path") or "It is not stored; report(..., out=FILE) writes it."
        return View(self._headline, (), [where]).text()

    def __fspath__(self) -> str:
        if not self["path"]:
            raise InputError("this report is not stored; give report() a file as out=")
        return self["path"]

    def _repr_html_(self) -> str:
        # Without a base, the page's own links would lead to the notebook's address.
        page = self._content.decode().replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            '<iframe sandbox="allow-scripts allow-downloads" title="Report" '
            f'style="width: 100%; height: 720px; border: 0" srcdoc="{escape(page)}"></iframe>'
        )


def report(
    source: str | PathLike[str] | Summary | Run | Result,
    out: _File = None,
    *,
    places: Any = None,
    boundaries: Any = None,
) -> Result:
    """The report on a run or an experiment, given as its directory or as its result.

    A notebook shows the whole page, which needs no network. The page is written to the file `out`,
    or else to `report.html` in the directory, if one was given. The result's `path` says where.
    `places` is a file or a table of named points for the maps, and `boundaries` a file or a
    GeoDataFrame of areas or lines.
    """
    content = _report_of(source, places, boundaries)
    page = Page.of("report", {"path": None})
    page._content, page._headline = render(content), f"{content.subject}. {content.headline}"
    if out is not None and (str(out).endswith("/") or Path(out).is_dir()):
        folder, name = folder_at(out), journal.REPORT
    elif out is not None:
        above, _, name = str(out).rpartition("/")
        folder = folder_at(above if "://" in above else Path(out).parent)
    elif isinstance(source, str | PathLike):
        folder, name = folder_at(source), journal.REPORT
    else:
        return page
    with writing(folder):
        folder.write(name, page._content)
    page["path"] = f"{folder.location}/{name}"
    return page


def _report_of(source: Any, places: Any = None, boundaries: Any = None) -> Report:
    if isinstance(source, str | PathLike | Summary | Run):
        return report_on(folder_of(source), places, boundaries)
    if isinstance(source, Result) and source._kind in experiments.EXPERIMENTS:
        return import_module(f"{experiments.__name__}.{source._kind}").report(source)
    raise InputError(
        "there are reports and charts for runs, sweeps, tournaments, comparisons, scaling tests "
        "and replications, and none for this result; to_pandas() gives its numbers"
    )


def _charts(result: Shown) -> dict[str, Chart | Map]:
    found: dict[str, Chart | Map] = {}
    for section in _report_of(result).sections:
        for chart in (block for block in section.blocks if isinstance(block, Chart | Map)):
            found[f"{section.title}: {chart.title}" if chart.title in found else chart.title] = (
                chart
            )
    return found


def charts_of(result: Shown) -> dict[str, Any]:
    return {title: chart.to_plotly() for title, chart in _charts(result).items()}


def chart_of(result: Shown, title: str) -> Any:
    return find_chart(_charts(result), title).to_plotly()
