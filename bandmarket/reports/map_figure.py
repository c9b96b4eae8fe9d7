"""A map of the whole run as a Plotly figure, for use outside the page."""

from base64 import b64decode
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.common.validation import require_known
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Figure, Trace, label
from bandmarket.reports.colours import GRID, INK, SILVER

HOLDER = "Largest holder"


def map_figure(content: Mapping[str, Any], colour_by: str) -> Figure:
    layers = {layer["name"]: layer for layer in content["layers"]}
    require_known([colour_by], [HOLDER, *layers], "colouring of this map")
    places = len(content["places"])
    if layer := layers.get(colour_by):
        values = np.frombuffer(b64decode(layer["values"]), "<f4")[-places:]
        names, colours = [*layer["labels"], "no figure"], [*layer["colours"], GRID]
        classes = np.searchsorted(layer["edges"], values, side="right")
        classes[np.isnan(values)] = len(names) - 1
        heading = f"{colour_by} ({layer['unit']})"
    else:
        held = np.frombuffer(b64decode(content["means"]), "<f4").reshape(places, -1)
        names = [*content["holders"], "several equally", "nobody"]
        colours = [*content["colours"], SILVER, GRID]
        classes = held.argmax(axis=1)
        classes[(held == held.max(axis=1, keepdims=True)).sum(axis=1) > 1] = len(names) - 2
        classes[~held.any(axis=1)] = len(names) - 1
        heading = colour_by
    traces = [
        _lines((content["outlines"][place] for place in np.flatnonzero(classes == own)), "#fff")
        | {"name": label(names[own]), "fill": "toself", "fillcolor": colours[own]}
        for own in np.unique(classes)
    ]
    if borders := content.get("borders"):
        traces.append(_lines(borders, INK, closed=False) | {"showlegend": False})
    if labels := content.get("labels"):
        texts, x, y = zip(*labels, strict=True)
        shown = {"mode": "text", "text": list(map(label, texts)), "showlegend": False}
        traces.append({"type": "scatter", "x": x, "y": y, "hoverinfo": "skip"} | shown)
    north = Axis("North (km)", settings={"scaleanchor": "x", "rangemode": "normal"})
    legend = {"title": {"text": label(heading, 80)}}
    settings = {"height": 520, "hovermode": "closest", "showlegend": True, "legend": legend}
    return charts.figure(traces, Axis("East (km)"), north, **settings)


def _lines(outlines: Iterable[Sequence[float]], colour: str, closed: bool = True) -> Trace:
    flat = [n for own in outlines for n in (*own, *own[: 2 * closed], None, None)]
    style = {"mode": "lines", "line": {"color": colour, "width": 0.7}}
    return {"type": "scatter", "x": flat[::2], "y": flat[1::2]} | style
