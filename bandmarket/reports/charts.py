"""Plotly figures, written as plain JSON: plotly's own classes take seconds to load and check."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.reports.colours import GRID, INK, SILVER, SLATE

Figure = dict[str, Any]
Trace = dict[str, Any]

_LONGEST_LABEL = 44
_LONGEST_TICK = 24
FEW_POINTS = 16
_MARKUP = re.compile(r"[&<>%$]")
_GREYS = ((INK, "solid"), (SLATE, "dash"), (SILVER, "solid"), (INK, "dot"), (SLATE, "dashdot"))
MOST_GREYS = len(_GREYS)
DOT, RING, DIAMOND, RULE = "circle", "circle-open", "diamond-open", "line-ns"


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Plotly reads tags, `%{templates}` and `$TeX$` in its strings, but not in entities."""
    text = " ".join(text.split())
    if len(text) > longest:  # names that begin alike tend to differ at the end
        text = f"{text[: longest - 9]}…{text[-8:]}"
    return _MARKUP.sub(lambda found: f"&#{ord(found[0])};", text)


def _tick(text: str) -> str:
    first, *rest = textwrap.wrap(text, _LONGEST_TICK, break_on_hyphens=False) or [""]
    return "<br>".join(label(line, _LONGEST_TICK) for line in (first, " ".join(rest)) if line)


def numbers(values: ArrayLike) -> list[float | None]:
    """Short enough for a page, with a gap wherever there is no number."""
    listed = np.asarray(values, float).ravel().tolist()
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in listed]


@dataclass(frozen=True)
class Axis:
    title: str
    """With the unit."""
    log: bool = False
    categories: Sequence[str] = ()
    """Named by position, so that a name is never taken for a number or a date."""
    settings: dict[str, Any] = field(default_factory=dict)

    def layout(self) -> dict[str, Any]:
        axis: dict[str, Any] = {
            "title": {"text": label(self.title, 80), "standoff": 10, "font": {"size": 12}},
            "type": "log" if self.log else "linear",
            "automargin": True,
            "gridcolor": GRID,
            "zerolinecolor": SILVER,
            "exponentformat": "SI",
            "minorloglabels": "complete",
            "minexponent": 5,
            "separatethousands": True,
            "ticklabelstandoff": 4,
        }
        if self.categories:
            axis |= {
                "tickvals": list(range(len(self.categories))),
                "ticktext": list(map(_tick, self.categories)),
                "range": [-0.5, len(self.categories) - 0.5],
                "zeroline": False,
            }
        return axis | self.settings


@dataclass(frozen=True)
class Line:
    """One series: a line, a layer of a stack, or a set of bars or dots."""

    name: str
    values: ArrayLike
    colour: str | Sequence[str] = INK
    dash: str = "solid"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    symbol: str = DOT


def in_greys(series: dict[str, Any]) -> list[Line]:
    return [Line(n, values, *grey) for (n, values), grey in zip(series.items(), cycle(_GREYS))]


def figure(traces: Sequence[Trace], x: Axis, y: Axis, **settings: Any) -> Figure:
    layout = {
        "xaxis": {"showgrid": False, "ticks": "outside", "tickcolor": SILVER} | x.layout(),
        "yaxis": {"rangemode": "tozero"} | y.layout(),
        "height": 300,
        "margin": {"l": 10, "r": 16, "t": 10, "b": 10},
        "font": {"family": "Segoe UI, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "#fff",
        "plot_bgcolor": "#fff",
        "showlegend": sum(trace.get("showlegend", True) for trace in traces) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
        | {"traceorder": "normal"},
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
        # In `meta`, here and in a trace, names are as they were given, for the chart's CSV.
        "meta": {"x": list(x.categories), "y": list(y.categories)},
    }
    return {"data": list(traces), "layout": layout | settings}


def _trace(kind: str, line: Line, along: str, positions: ArrayLike) -> Trace:
    across = "y" if along == "x" else "x"
    trace = {
        "type": kind,
        "name": label(line.name),
        "meta": line.name,
        along: numbers(positions),
        across: numbers(line.values),
        "hovertemplate": f"%{{{across}:,.3~r}}",
        "marker": {"color": line.colour},
    }
    if line.low is not None:
        values, low, high = (np.asarray(v, float) for v in (line.values, line.low, line.high))
        trace[f"error_{across}"] = {
            "array": numbers(high - values),
            "arrayminus": numbers(values - low),
            "color": line.colour if kind == "scatter" and along == "x" else INK,
            "thickness": 1.2,
            "width": 3,
        }
    return trace


def curve(x: ArrayLike, line: Line, joined: bool = True) -> Trace:
    trace = _trace("scatter", line, "x", x)
    known = np.pad(np.isfinite(np.asarray(line.values, float)), 1)
    # A point between two gaps has no line to be seen by.
    dotted = len(trace["x"]) <= FEW_POINTS or (known[1:-1] & ~known[:-2] & ~known[2:]).any()
    trace["marker"]["size"] = 7 if len(trace["x"]) <= FEW_POINTS else 4
    mode = "markers" if not joined else "lines+markers" if dotted else "lines"
    style = {"color": line.colour, "dash": line.dash, "width": 2}
    return trace | {"mode": mode, "line": style, "cliponaxis": len(trace["x"]) > FEW_POINTS}


def guide(name: str, x: ArrayLike, y: ArrayLike, in_legend: bool = True) -> Trace:
    """What the data are to be judged by: a target, or an ideal."""
    style = {"color": SLATE, "dash": "dot", "width": 1.5}
    mode = "lines" if np.size(x) > 1 else "markers"
    return curve(x, Line(name, y, SLATE)) | {"mode": mode, "line": style, "showlegend": in_legend}


def ribbon(name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike) -> list[Trace]:
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "hovertemplate": ""}
    shade = {"fill": "tonexty", "fillcolor": "#dde2e7"}
    return [
        curve(x, Line(name, low)) | edge | {"showlegend": False, "meta": f"{name}, low"},
        curve(x, Line(name, high)) | edge | shade | {"meta": f"{name}, high"},
    ]


def layer(x: ArrayLike, line: Line) -> Trace:
    """One of a stack, or columns if there are few points. Those stack if `barmode` says so."""
    if np.size(x) <= FEW_POINTS:
        return _trace("bar", line, "x", x)
    style = {"width": 0, "shape": "hvh", "color": line.colour}
    area = {"mode": "lines", "stackgroup": "all", "fillcolor": line.colour, "line": style}
    return _trace("scatter", line, "x", x) | area


def bars(names: Sequence[str], lines: Sequence[Line], x: Axis, **settings: Any) -> Figure:
    """A bar for each name, with `lines` end to end."""
    rows = range(len(names))
    traces = [_trace("bar", line, "y", rows) | {"orientation": "h"} for line in lines]
    return _by_row(names, traces, x, barmode="relative", bargap=0.35, **settings)


def dots(names: Sequence[str], lines: Sequence[Line], x: Axis) -> Figure:
    """A row for each name, with a mark for each of `lines`."""
    traces = []
    for line in lines:
        trace = _trace("scatter", line, "y", range(len(names))) | {"mode": "markers"}
        size, width = (18, 2) if line.symbol == RULE else (11, 1.2)
        colour = line.colour if line.symbol == DOT else INK
        outline = {"width": width, "color": INK}
        trace["marker"] = {"symbol": line.symbol, "size": size, "color": colour, "line": outline}
        traces.append(trace | {"cliponaxis": False})
    return _by_row(names, traces, x)


def _by_row(names: Sequence[str], traces: list[Trace], x: Axis, **settings: Any) -> Figure:
    downwards = {"range": [len(names) - 0.5, -0.5], "showgrid": traces[0]["type"] != "bar"}
    rows = Axis("", categories=names, settings=downwards)
    x = Axis(x.title, x.log, settings={"showgrid": True, **x.settings})
    height = 80 + 34 * len(names) + 40 * (len(traces) > 1)
    return figure(traces, x, rows, height=height, hovermode="y unified", **settings)
