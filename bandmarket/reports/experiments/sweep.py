"""The report on a sweep."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bandmarket.markets.figures import MONEY
from bandmarket.reports import charts
from bandmarket.reports.basis import basis_section
from bandmarket.reports.charts import Axis
from bandmarket.reports.colours import HUES, dash, hue
from bandmarket.reports.experiments.intervals import spread, with_bars
from bandmarket.reports.page import Block, Chart, Report, Section, Table, Text
from bandmarket.reports.words import (
    capital,
    count,
    listed,
    money,
    money_unit,
    percent,
    sentences,
    when,
)

_MOST_ROWS = 500
_MOST_CATEGORIES = 30
Case = Mapping[str, Any]


class _Measure(NamedTuple):
    key: str
    name: str
    unit: str = MONEY
    show: Callable[[float], str] = money
    times: float = 1

    def with_unit(self, shown: str) -> str:
        return sentences(shown, when(self.unit != "%", self.unit))


_MEASURES = (
    _Measure("gain_over_static", "gain over static", "%", percent, 100),
    _Measure("welfare", "welfare"),
    _Measure("revenue", "revenue"),
    _Measure("price", "price", f"{MONEY}/round"),
    _Measure("blocking", "blocking", "%", percent, 100),
)


def report(result: Mapping[str, Any]) -> Report:
    cases, seeds, runs = result["cases"], result["seeds"], len(result["rows"])
    unit = money_unit(result.get("currency"))
    measures = [
        measure._replace(unit=measure.unit.replace(MONEY, unit))
        for measure in _MEASURES
        if any(case.get(measure.key) for case in cases)
    ]
    intervals = (
        f"Each mean is over {seeds:,} seeds; bars and ± are 95% intervals."
        if seeds > 1
        else "With one seed there are no intervals; “--seeds” adds them."
    )
    fields = [key for key, values in result["grid"].items() if len(values) > 1 and measures]
    failed = (
        f"{result['failed']:,} of the {count(runs, 'run')} failed, and the means leave them out."
    )
    basis = result.get("basis")  # which earlier releases did not store
    return Report(
        subject=f"Sweep of {result['scenario']}",
        basis=basis["summary"] if basis else "",
        headline=_range(cases, measures[0]) if measures else "Every run of this sweep failed",
        lead=sentences(
            *(_best(cases, measure) for measure in measures[:3]), when(measures, intervals)
        ),
        tiles={"cases": f"{len(cases):,}", "seeds": f"{seeds:,}", "runs": f"{runs:,}"},
        warning=when(result["failed"], failed),
        sections=[
            *([_assumptions(basis, fields)] if basis else []),
            *(Section(f"By {key}", [_against(result, key, m) for m in measures]) for key in fields),
            Section("Cases", [_table(result, measures)]),
            Section("Failures", _failures(result)),
        ],
    )


def _assumptions(basis: Mapping[str, Any], varied: Sequence[str]) -> Section:
    section = basis_section(basis)
    note = [Text(f"These are the settings of one case. The sweep varies {listed(varied)}.")]
    return replace(section, blocks=[*note * bool(varied), *section.blocks])


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _settings(case: Case) -> str:
    return listed(f"{key} = {_shown(value)}" for key, value in case["settings"].items())


def _range(cases: Sequence[Case], measure: _Measure) -> str:
    means = [case[measure.key]["mean"] for case in cases if case[measure.key]]
    low, high, name = measure.show(min(means)), measure.show(max(means)), capital(measure.name)
    if low == high:
        return f"{name} was {measure.with_unit(high)}" + when(
            len(means) > 1, f" in all {len(means):,} cases"
        )
    return f"{name} ranged from {low} to {measure.with_unit(high)} over {len(means):,} cases"


def _best(cases: Sequence[Case], measure: _Measure) -> str:
    known = [case for case in cases if case[measure.key]]
    best = max(known, key=lambda case: case[measure.key]["mean"])
    tied = sum(case[measure.key]["mean"] == best[measure.key]["mean"] for case in known)
    if tied == len(known):
        return ""
    also = when(tied > 1, f" (and in {count(tied - 1, 'other case')})")
    figure = measure.with_unit(spread(best[measure.key], measure.show))
    return f"{capital(measure.name)} was highest, {figure}, with {_settings(best)}{also}."


def _against(result: Mapping[str, Any], key: str, measure: _Measure) -> Chart:
    """A line for each setting of the other fields, so that every point is one case."""
    grid, cases = result["grid"], result["cases"]
    values, shape = grid[key], [len(values) for values in grid.values()]
    numbers = np.arange(len(cases)).reshape(shape)
    series = np.moveaxis(numbers, list(grid).index(key), -1).reshape(-1, len(values))
    # Colours follow the cases that ran, so that they are the same for every measure.
    series = series[[any(cases[n]["runs"] for n in own) for own in series]]
    shown = series[_evenly(len(series), len(HUES))]
    note = f"{len(shown)} of the other fields' {len(series):,} settings are drawn."
    note = when(len(shown) < len(series), note)

    is_numeric = all(type(value) in (int, float) for value in values)
    if is_numeric:
        order = np.argsort(values, kind="stable")
        x, dodge = np.array(values, float)[order], np.zeros(len(shown))
        ticks = {"tickvals": x.tolist()} if len(x) <= 8 else {}
        axis = Axis(key, log=bool(0 < 50 * x[0] <= x[-1]), settings={"zeroline": False, **ticks})
    else:
        order = _evenly(len(values), _MOST_CATEGORIES)
        x, dodge = np.arange(float(len(order))), (np.arange(len(shown)) - (len(shown) - 1) / 2) / 12
        axis = Axis(key, categories=[_shown(values[place]) for place in order])
        thinned = f"{len(order)} of the {len(values):,} values are drawn."
        note = sentences(note, when(len(order) < len(values), thinned))

    others = [other for other in grid if other != key and len(grid[other]) > 1]
    traces = []
    for number, own in enumerate(shown):
        name = ", ".join(_shown(cases[own[0]]["settings"][other]) for other in others)
        figures = [cases[case][measure.key] for case in own[order]]
        line = with_bars(name or measure.name, figures, hue(number), measure.times)
        line = replace(line, dash=dash(number))
        traces.append(charts.curve(x + dodge[number], line, joined=is_numeric))
    y = Axis(f"{capital(measure.name)} ({measure.unit})", settings={"rangemode": "normal"})
    figure = charts.figure(traces, axis, y, showlegend=bool(others))
    if not is_numeric:
        figure["layout"]["hovermode"] = "y"
    legend = f"The legend gives {listed(others)}." if others else ""
    return Chart(f"{capital(measure.name)} against {key}", figure, sentences(legend, note))


def _evenly(size: int, most: int) -> Any:
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def _table(result: Mapping[str, Any], measures: Sequence[_Measure]) -> Table:
    rows = [
        [
            *map(_shown, case["settings"].values()),
            f"{case['runs']:,}",
            *(spread(case[measure.key], measure.show) for measure in measures),
        ]
        for case in result["cases"]
    ]
    headers = [
        *result["grid"],
        "Runs",
        *(capital(m.name) + when(m.unit != "%", f" ({m.unit})") for m in measures),
    ]
    note = "sweep.csv has a row for every run, with each market's figures and each agent's profit."
    words = range(len(result["grid"]))
    return Table("Means over seeds", headers, rows, note, words, most_rows=_MOST_ROWS)


def _failures(result: Mapping[str, Any]) -> list[Block]:
    rows = result["rows"]
    errors = Counter((row["case"], row["error"]) for row in rows if row["error"] is not None)
    blocks: list[Block] = []
    troubles = {
        "rejections": "rejected orders",
        "faults": "faults",
        "unproved": "unproved outcomes",
    }
    found = {name: sum(bool(row.get(key)) for row in rows) for key, name in troubles.items()}
    if said := [f"{count(runs, 'run')} had {name}" for name, runs in found.items() if runs]:
        blocks.append(Text(f"Among those that finished, {listed(said)}."))
    if errors:
        failed = [
            [_settings(result["cases"][case]) or "the scenario", error, f"{runs:,}"]
            for (case, error), runs in errors.items()
        ]
        blocks.append(Table("Failed cases", ["Case", "Error", "Runs"], failed, words=(0, 1)))
    return blocks
