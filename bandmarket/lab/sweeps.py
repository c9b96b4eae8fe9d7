"""A grid over any of a scenario's fields, times seeds, into one table."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from os import PathLike
from typing import Any

from bandmarket.common.errors import InputError, warn
from bandmarket.lab.cases import (
    Case,
    Outcome,
    earlier_results_named,
    require_size,
    run_cases,
    warn_of_mishaps,
)
from bandmarket.lab.records import experiment_folder, keep
from bandmarket.lab.statistics import interval
from bandmarket.results.spreadsheet import csv_file
from bandmarket.runtime.driver import Progress
from bandmarket.runtime.hosting import Hosting
from bandmarket.scenario.loading import Draft, ScenarioSource

HEADLINES = ("welfare", "revenue", "gain_over_static")


def sweep(
    scenario: ScenarioSource = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    *,
    seeds: int = 1,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "ray",
    address: str | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run every combination of `grid`, values by dotted key, with each of `seeds` seeds.

    The result's `rows` has a row per run, and its `cases` the means over seeds. Runs that `out`
    already holds are not made again, unless what decides them has changed or `fresh` is set.
    """
    hosting, grid = Hosting(runtime, address), dict(grid or {})
    _check_grid(grid, seeds)
    draft = Draft.of(scenario).changed(overrides)
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    variants = [_variant(draft, setting) for setting in settings]
    sound = [variant for variant in variants if isinstance(variant, Case)]
    if not sound:  # such as a misspelt key
        raise InputError(str(variants[0]))
    warn(*(text for case in sound for text in case.warnings))

    with experiment_folder(out, "sweep") as folder:
        runs = [case.seeded(replication) for case in sound for replication in range(seeds)]
        with earlier_results_named(folder, "sweep"):
            outcomes = run_cases(runs, hosting, folder, progress, fresh=fresh)
        warn_of_mishaps([outcome.summary for outcome in outcomes if outcome.summary])
        in_order = iter(outcomes)
        rows = []
        for number, (setting, variant) in enumerate(zip(settings, variants, strict=True)):
            for replication in range(seeds):
                ran = isinstance(variant, Case)
                seed = (variant if isinstance(variant, Case) else sound[0]).seeded(replication)
                outcome = next(in_order) if ran else Outcome(error=str(variant))
                rows.append(
                    {"case": number, **setting, "seed": seed.scenario.seed, **_row(outcome)}
                )
        columns = list(dict.fromkeys(column for row in rows for column in row))
        rows = [{column: row.get(column) for column in columns} for row in rows]
        result = {
            "scenario": sound[0].scenario.name,
            "grid": {key: list(values) for key, values in grid.items()},
            "seeds": seeds,
            "ran": sum(not outcome.reused for outcome in outcomes),
            "reused": sum(outcome.reused for outcome in outcomes),
            "failed": sum(row["error"] is not None for row in rows),
            "cases": [_means(s, rows[n * seeds : (n + 1) * seeds]) for n, s in enumerate(settings)],
            "rows": rows,
        }
        table = csv_file(columns, (list(row.values()) for row in rows))
        return keep(folder, "sweep", result, csv=table)


def _check_grid(grid: Mapping[str, Sequence[Any]], seeds: int) -> None:
    for key, values in grid.items():
        if key == "seed":
            raise InputError(
                "the seed is not a field of the grid; use --seeds, and --seed to start"
            )
        if isinstance(values, str) or not len(values):
            raise InputError(f"the grid needs a list of values for {key}")
        try:
            json.dumps(list(values), allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"the values for {key} must be fit for a scenario: {error}") from None
    require_size(math.prod(map(len, grid.values())), seeds)


def _variant(draft: Draft, setting: Mapping[str, Any]) -> Case | InputError:
    try:
        return Case.of(draft, setting)
    except InputError as error:
        return error


def _row(outcome: Outcome) -> dict[str, Any]:
    if (summary := outcome.summary) is None:
        return {"status": "failed", "error": outcome.error}
    plain = (*HEADLINES, "rejections", "faults", "unproved", "digest")
    return {
        "status": "ok",
        "error": None,
        **{key: summary[key] for key in plain},
        **{
            f"{key}_{market}": figure
            for market, figures in summary["markets"].items()
            for key, figure in figures.items()
            if not isinstance(figure, dict)
        },
        **{f"profit_{agent}": profit for agent, profit in summary["profit"].items()},
    }


def _means(setting: Mapping[str, Any], rows: list[dict[str, Any]]) -> dict[str, Any]:
    samples = {key: [row[key] for row in rows if row.get(key) is not None] for key in HEADLINES}
    figures = {key: interval(values) if values else None for key, values in samples.items()}
    return {"settings": dict(setting), "runs": len(samples["welfare"]), **figures}
