"""The report on a scaling test."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import HUES, hue
from bandmarket.reports.page import Block, Chart, Report, Section, Table, Text
from bandmarket.reports.words import capital, count, listed, number, percent, sentences, when
from bandmarket.results.batch import PHASES

_SIZES = ("islands", "terminals", "agents")
_MOST_BARS = 40
_TIME = Axis("Time a round (ms, log scale)", log=True)
Point = Mapping[str, Any]
Family = list[Point]
"""Points that belong on one line, in rising order."""


def report(result: Mapping[str, Any]) -> Report:
    points = result["points"]
    fastest = max(points, key=lambda point: point["terminals_per_s"])
    sizes = [size for size in _SIZES if len({point[size] for point in points}) > 1]
    if len({Fraction(point["terminals"], point["islands"]) for point in points}) == 1:
        sizes = [size for size in sizes if size != "terminals"]  # they only follow the islands
    varied = sizes + ["actors"] * (len({point["actors"] for point in points}) > 1)
    longest = max(PHASES, key=lambda phase: fastest[f"{phase}_s"])
    local = "The local runtime plays its actors in turn in one process, so more are no faster."
    return Report(
        subject=f"Scaling test on the {result['runtime']} runtime: {count(len(points), 'point')}, "
        f"each {count(result['rounds'], 'round')} with {count(result['bands'], 'band')}",
        headline=f"The market ran at up to {number(fastest['terminals_per_s'])} terminals a second",
        lead=f"That was with {_name(fastest, [*_SIZES, 'actors'])}. A round took "
        f"{number(1000 * fastest['round_s'])} ms, and its longest phase was {longest}, at "
        f"{number(1000 * fastest[f'{longest}_s'])} ms. Start-up is timed apart.",
        tiles={
            "most terminals a round": number(max(point["terminals"] for point in points)),
            "longest round": f"{number(1000 * max(point['round_s'] for point in points))} ms",
            "most memory": f"{number(max(point['peak_mb'] for point in points))} MB",
        },
        warning=when(result["runtime"] == "local" and "actors" in varied, local),
        sections=[
            Section("Measurements", [_table(points), _phases(points, varied or ["islands"])]),
            Section("Strong scaling", _strong(points, sizes or ["islands"])),
            Section("Weak scaling", _weak(points)),
            *(Section(f"More {size}", _growth(points, size, varied)) for size in sizes),
        ],
    )


def _name(point: Point, keys: Sequence[str]) -> str:
    return ", ".join(count(point[key], key[:-1]) for key in keys if point[key])


def _column(points: Sequence[Point], key: str) -> Floats:
    return np.array([point[key] for point in points], float)


def _families(
    points: Sequence[Point], along: str, same: Sequence[str], in_step: Sequence[str] = ()
) -> list[Family]:
    found: dict[tuple[Any, ...], dict[int, Point]] = defaultdict(dict)
    for point in sorted(points, key=lambda point: point[along]):
        if point[along]:
            shares = (Fraction(point[key], point[along]) for key in in_step)
            found[(*(point[key] for key in same), *shares)][point[along]] = point
    return [list(family.values()) for family in found.values() if len(family) > 1]


def _table(points: Sequence[Point]) -> Table:
    figures = {
        "Terminals a second": ("terminals_per_s", 1),
        "Round (ms)": ("round_s", 1000),
        "Start-up (s)": ("startup_s", 1),
        "Messages a round": ("messages", 1),
        "kB a round": ("bytes", 0.001),
        "Peak memory (MB)": ("peak_mb", 1),
    }
    if "serial_share" in points[0]:  # releases before 0.3 did not measure it
        figures["Serial share (%)"] = ("serial_share", 100)
    rows = [
        [
            *(f"{point[size]:,}" for size in _SIZES),
            f"{point['actors']:,}"
            + when(0 < point["actors_used"] < point["actors"], f" ({point['actors_used']:,} used)"),
            *(number(times * point[key]) for key, times in figures.values()),
        ]
        for point in points
    ]
    headers = [*map(capital, _SIZES), "Actors", *figures]
    note = "Memory is that of all processes together."
    return Table("Every point", headers, rows, note, words=(), most_rows=500)


def _phases(points: Sequence[Point], varied: Sequence[str]) -> Chart:
    drawn = points[:_MOST_BARS]
    lines = [Line(p, 1000 * _column(drawn, f"{p}_s"), hue(n)) for n, p in enumerate(PHASES)]
    names = [_name(point, varied) for point in drawn]
    figure = charts.bars(names, lines, Axis("Time a round (ms)"))
    note = sentences(
        "Storing may go on beside the next round, so the phases need not add up to a round.",
        when(len(drawn) < len(points), f"The first {len(drawn)} points are drawn."),
    )
    return Chart("Where the time goes", figure, note)


def _chart(
    title: str,
    families: Mapping[str, Family],
    along: str,
    y: Axis,
    curves: Sequence[tuple[Floats, Floats]],
    note: str = "",
) -> Chart:
    """`curves` has, for each family, what was measured and what would be ideal."""
    ideals, traces = [], []
    for place, (name, family) in enumerate(list(families.items())[: len(HUES)]):
        x, (measured, ideal) = _column(family, along), curves[place]
        traces.append(charts.curve(x, Line(name, measured, hue(place))))
        ideals.append(charts.guide("ideal", x, ideal, not place) | {"legendgroup": "ideal"})
    ticks = sorted({point[along] for family in families.values() for point in family})
    settings = {"tickvals": ticks, "ticktext": [f"{tick:,}" for tick in ticks]}
    x_axis = Axis(f"{capital(along)} (number, log scale)", log=True, settings=settings)
    thinned = when(
        len(traces) < len(families), f"{len(traces)} of {len(families):,} series are drawn."
    )
    return Chart(title, charts.figure([*traces, *ideals], x_axis, y), sentences(note, thinned))


def _gain(family: Family) -> Floats:
    """Each point's speed, as a multiple of the first's."""
    return family[0]["round_s"] / _column(family, "round_s")


def _times(family: Family, key: str) -> Floats:
    return _column(family, key) / family[0][key]


def _strong(points: Sequence[Point], sizes: Sequence[str]) -> list[Block]:
    found = _families(points, "actors", _SIZES)
    if not found:
        return [Text("No size ran on two numbers of actors. “--actors 1,2,4” would do that.")]
    families = {_name(family[0], sizes): family for family in found}
    name, largest = max(families.items(), key=lambda each: each[1][0]["terminals"])
    text = (
        f"The same market, on more actors. With {name}, {largest[-1]['actors']:,} actors ran "
        f"{number(_gain(largest)[-1])} times as fast as {largest[0]['actors']:,}; the ideal is "
        f"{number(_times(largest, 'actors')[-1])}."
    )
    speeds = [(_gain(family), _times(family, "actors")) for family in found]
    times = [
        (1000 * _column(f, "round_s"), 1000 * f[0]["round_s"] / _times(f, "actors")) for f in found
    ]
    speed_up = Axis("Speed-up (times, log scale)", log=True)
    return [
        Text(text),
        _chart("Speed-up", families, "actors", speed_up, speeds),
        _chart("Time a round", families, "actors", _TIME, times),
    ]


def _weak(points: Sequence[Point]) -> list[Block]:
    families = {}
    for growing in (keys for length in (3, 2, 1) for keys in combinations(_SIZES, length)):
        same = [size for size in _SIZES if size not in growing]
        for family in _families(points, "actors", same, growing):
            first = family[0]
            keys = [s for s in _SIZES if s == growing[0] or _differs(points, first, s, growing[0])]
            name = f"from {_name(first, [*keys, 'actors'])}"
            families[f"{name}, more {listed(growing)}" if name in families else name] = family
    if not families:
        cure = "“--islands 1000,2000 --actors 1,2” would do that."
        return [Text(f"No size grew in step with the actors. {cure}")]
    longest = max(families.values(), key=lambda f: (_times(f, "actors")[-1], f[-1]["terminals"]))
    text = (
        f"The market grows in step with the actors, so ideally a round takes no longer. From "
        f"{longest[0]['actors']:,} to {longest[-1]['actors']:,} actors, it went from "
        f"{number(1000 * longest[0]['round_s'])} ms to {number(1000 * longest[-1]['round_s'])} ms: "
        f"an efficiency of {percent(_gain(longest)[-1])}."
    )
    curves = [(100 * _gain(family), np.full(len(family), 100.0)) for family in families.values()]
    y = Axis("Efficiency (%)")
    note = "The time of a round at a line's first point, over its time at each."
    return [Text(text), _chart("Efficiency", families, "actors", y, curves, note)]


def _differs(points: Sequence[Point], point: Point, size: str, given: str) -> bool:
    """Whether `size` tells a point from others that are alike in `given`."""
    return any(other[size] != point[size] for other in points if other[given] == point[given])


def _growth(points: Sequence[Point], size: str, varied: Sequence[str]) -> list[Block]:
    others = [key for key in varied if key != size]
    found = _families(points, size, others)
    if not found:
        return []
    families = {_name(family[0], others) or "measured": family for family in found}
    name, last = list(families.items())[-1]
    text = (
        f"{number(_times(last, size)[-1])} times the {size} took "
        f"{number(_times(last, 'round_s')[-1])} times the time and "
        f"{number(_times(last, 'peak_mb')[-1])} times the memory{when(others, f', with {name}')}."
    )
    note = f"The ideal grows in proportion to the {size}; fixed costs put a line below it."
    memory = Axis("Peak memory (MB, log scale)", log=True)
    blocks: list[Block] = [Text(text)]
    for title, y, key, unit in (("Time", _TIME, "round_s", 1000), ("Memory", memory, "peak_mb", 1)):
        curves = [(unit * _column(f, key), unit * f[0][key] * _times(f, size)) for f in found]
        blocks.append(_chart(f"{title} against {size}", families, size, y, curves, note))
    return blocks
