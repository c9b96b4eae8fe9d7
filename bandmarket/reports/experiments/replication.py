"""The report on replicating the source papers."""

from collections.abc import Mapping
from typing import Any

from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import dash, hue
from bandmarket.reports.page import Block, Chart, Report, Section, Table, Text
from bandmarket.reports.words import capital, count


def report(result: Mapping[str, Any]) -> Report:
    papers = result["papers"]
    listed = [finding for paper in papers for finding in paper["findings"]]
    findings = [finding for finding in listed if finding["agrees"] is not None]
    agreed = sum(finding["agrees"] for finding in findings)
    differ, shown = len(findings) - agreed, len(listed) - len(findings)
    return Report(
        subject=f"Replication of {count(len(papers), 'paper')}",
        headline=f"{agreed:,} of {count(len(findings), 'published value')} and claims hold up",
        lead="Each table and figure that a paper's text defines was computed again. "
        + ("Where the result differs, the cause is given." if differ else "None differs."),
        tiles={"agree": f"{agreed:,}", "differ": f"{differ:,}"}
        | ({"illustrations, not counted": f"{shown:,}"} if shown else {}),
        sections=[Section(capital(p["paper"].replace("-", " ")), _paper(p)) for p in papers],
    )


def _paper(paper: Mapping[str, Any]) -> list[Block]:
    findings, keys = paper["findings"], ("where", "subject", "paper", "ours")
    headers = ["Where", "What", "The paper", "Ours"]
    differing = [[f[key] for key in (*keys, "cause")] for f in findings if f["agrees"] is False]
    shown = [[f[key] for key in (*keys, "cause")] for f in findings if f["agrees"] is None]
    agreeing = [[f[key] for key in keys] for f in findings if f["agrees"]]
    tables = [
        Table("Where we differ, and why", [*headers, "Cause"], differing, words=range(5)),
        Table("Where we agree", headers, agreeing, words=range(4)),
        Table(
            "Illustrations, which are not counted",
            [*headers, "Why it is no test"],
            shown,
            words=range(5),
        ),
    ]
    styles: dict[str, int] = {}
    citation = paper["citation"].rstrip(".")
    tests = count(len(findings) - len(shown), "finding")
    return [
        Text(f"{citation}. We agree on {len(agreeing):,} of {tests}."),
        *(table for table in tables if table.rows),
        *(_plot(plot, styles) for plot in paper["plots"]),
    ]


def _restyle(names: list[str], styles: dict[str, int]) -> None:
    """A name keeps its style from plot to plot, unless another in this plot has it."""
    kept = {styles[name]: name for name in names if name in styles}
    free = (number for number in range(len(names)) if number not in kept)
    styles.update(zip((name for name in names if name not in kept.values()), free, strict=False))


def _plot(plot: Mapping[str, Any], styles: dict[str, int]) -> Chart:
    _restyle(list(plot["lines"]), styles)
    is_named = any(isinstance(x, str) for x in plot["x"])
    x = range(len(plot["x"])) if is_named else plot["x"]
    draw = charts.layer if is_named and len(x) <= charts.FEW_POINTS else charts.curve
    traces = [
        draw(x, Line(name, values, hue(styles[name]), dash(styles[name])))
        for name, values in plot["lines"].items()
    ]
    x_axis = Axis(capital(plot["x_label"]), categories=list(map(str, plot["x"])) * is_named)
    y_axis = Axis(capital(plot["y_label"]), log=plot["log_y"])
    return Chart(plot["title"], charts.figure(traces, x_axis, y_axis, showlegend=True))
