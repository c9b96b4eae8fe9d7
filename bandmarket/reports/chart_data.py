"""The numbers behind a chart, as CSV."""

import html
from collections.abc import Iterator, Mapping
from typing import Any

from bandmarket.reports.charts import Figure, Trace, numbers
from bandmarket.results.spreadsheet import csv_lines


def chart_csv(figure: Figure) -> str:
    """A row for each point of each series, with its interval if the chart has any."""
    layout = figure["layout"]
    along, across = "yx" if layout.get("hovermode") == "y unified" else "xy"
    categories = layout.get("meta", {}).get(along)
    rows = [row for trace in figure["data"] for row in _rows(trace, along, across, categories)]
    headers = ["Series", _title(layout, along) or "Name", _title(layout, across)]
    if any(len(row) > len(headers) for row in rows):
        headers += ["Low", "High"]
    return csv_lines([headers, *(row + [None] * (len(headers) - len(row)) for row in rows)])


def _title(layout: Mapping[str, Any], axis: str) -> str:
    return html.unescape(layout[f"{axis}axis"]["title"]["text"])


def _rows(trace: Trace, along: str, across: str, categories: Any) -> Iterator[list[Any]]:
    name, bars = trace.get("meta", trace.get("name")), trace.get(f"error_{across}")
    for point, (position, value) in enumerate(zip(trace[along], trace[across], strict=True)):
        # Marks that share a category are drawn a little apart.
        row = [name, categories[round(position)] if categories else position, value]
        if bars and None not in (value, bars["array"][point], bars["arrayminus"][point]):
            row += numbers([value - bars["arrayminus"][point], value + bars["array"][point]])
        yield row
