"""A grid over any of a scenario's fields, times seeds, into one table."""

import json
import math
from collections.abc import Iterable, Mapping, Sized
from itertools import product
from os import PathLike
from statistics import fmean
from typing import Any

from bandmarket.common.errors import InputError, warn
from bandmarket.common.frames import Labelled, plain
from bandmarket.common.overrides import taken_in
from bandmarket.common.result import Result
from bandmarket.common.user_code.objects import packed, with_titles
from bandmarket.common.validation import as_count, require_no_objects_by_name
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
from bandmarket.reports.basis import basis_of
from bandmarket.results.spreadsheet import csv_file
from bandmarket.runtime.driver import Progress
from bandmarket.runtime.hosting import Hosting
from bandmarket.scenario.loading import Draft, ScenarioSource

HEADLINES = ("welfare", "revenue", "gain_over_static")
OF_MARKETS = ("price", "blocking")
"""Each is that of the first market that has it."""
_MOST_ERRORS_SHOWN = 5
_Grid = dict[str, list[Any]]


def sweep(
    scenario: ScenarioSource = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 1,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "ray",
    address: str | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run every combination in `grid`, which maps dotted keys to values, on `seeds` seeds.

    The result's `rows` has a row per run, and its `cases` the means over seeds of `welfare`,
    `revenue`, `gain_over_static`, `price` and `blocking`. Runs that `out` already holds are not
    made again, unless what decides them has changed or `fresh` is set.
    """
    seeds = as_count(seeds, "seeds")
    hosting, (grid, shown) = Hosting(runtime, address), _checked_grid(grid, seeds)
    draft = Draft.of(scenario).changed(overrides)
    settings = _combinations(shown)
    variants = [_variant(draft, setting) for setting in _combinations(grid)]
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
        errors = list(dict.fromkeys(row["error"] for row in rows if row["error"]))
        warn(*(f"a case failed: {error}" for error in errors[:_MOST_ERRORS_SHOWN]))
        columns = list(dict.fromkeys(column for row in rows for column in row))
        rows = [{column: row.get(column) for column in columns} for row in rows]
        result = {
            "scenario": sound[0].scenario.name,
            "currency": sound[0].scenario.currency,
            "basis": basis_of(sound[0].scenario, [*draft.changed_keys, *grid]),
            "grid": shown,
            "seeds": seeds,
            "ran": sum(not outcome.reused for outcome in outcomes),
            "reused": sum(outcome.reused for outcome in outcomes),
            "failed": sum(row["error"] is not None for row in rows),
            "cases": [_means(s, rows[n * seeds : (n + 1) * seeds]) for n, s in enumerate(settings)],
            "rows": rows,
        }
        table = csv_file(columns, (list(row.values()) for row in rows))
        return keep(folder, "sweep", result, csv=table)


def _checked_grid(grid: Mapping[str, Iterable[Any]] | None, seeds: int) -> tuple[_Grid, _Grid]:
    """The values to run with, and the same as a table shows them."""
    if not isinstance(grid, Mapping | None):
        raise InputError(
            "the grid is a mapping from dotted keys to lists of values, such as "
            f"{{'auction.bands': [2, 3]}}, and not a {type(grid).__name__}"
        )
    given, shown = {}, {}
    for key, values in (grid or {}).items():
        if key == "seed":
            raise InputError(
                "the seed is not a field of the grid; use --seeds, and --seed to start"
            )
        if isinstance(values, Sized) and getattr(values, "ndim", 1) > 0:
            require_size(len(values), seeds)
        require_no_objects_by_name(values, f"the values for {key}")
        listed = plain(values)
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            listed = ()
        listed = list(listed.values() if isinstance(listed, Labelled) else listed)
        if not listed:
            raise InputError(f"the grid needs a list of values for {key}")
        given[key] = taken_in({key: [_with_objects_packed(own) for own in listed]})[key]
        shown[key] = with_titles(given[key])
        try:
            json.dumps(shown[key], allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"the values for {key} must be fit for a scenario: {error}") from None
    require_size(math.prod(map(len, given.values())), seeds)
    return given, shown


def _with_objects_packed(value: Any) -> Any:
    if type(value) is dict:
        return {key: _with_objects_packed(own) for key, own in value.items()}
    if type(value) is list:
        return list(map(_with_objects_packed, value))
    return packed(value) if callable(value) else value


def _combinations(grid: _Grid) -> list[dict[str, Any]]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _variant(draft: Draft, setting: Mapping[str, Any]) -> Case | InputError:
    try:
        return Case.of(draft, setting)
    except InputError as error:
        return error


def _row(outcome: Outcome) -> dict[str, Any]:
    if (summary := outcome.summary) is None:
        return {"status": "failed", "error": outcome.error}
    general = (*HEADLINES, "rejections", "faults", "unproved", "digest")
    return {
        "status": "ok",
        "error": None,
        **{key: summary[key] for key in general},
        **{
            f"{key}_{market}": figure
            for market, figures in summary["markets"].items()
            for key, figure in figures.items()
            if not isinstance(figure, dict)
        },
        **{f"profit_{agent}": profit for agent, profit in summary["profit"].items()},
        **_price_and_blocking(summary["markets"]),
    }


def _price_and_blocking(markets: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """A market's blocking is the plain mean over its agents, and each agent's is given too."""
    prices = (own[key] for own in markets.values() for key in ("price", "mean_price") if key in own)
    means: dict[str, float] = {}
    by_agent: dict[str, Any] = {}
    for market, figures in markets.items():
        blocking = figures.get("blocking")
        if isinstance(blocking, dict):
            by_agent |= {f"blocking_{market}_{agent}": own for agent, own in blocking.items()}
        shares = blocking.values() if isinstance(blocking, dict) else [blocking]
        if known := [share for share in shares if isinstance(share, int | float)]:
            means[f"blocking_{market}"] = round(fmean(known), 9)
    price = next((own for own in prices if isinstance(own, int | float | None)), None)
    return {"price": price, "blocking": next(iter(means.values()), None), **means, **by_agent}


def _means(setting: Mapping[str, Any], rows: list[dict[str, Any]]) -> dict[str, Any]:
    samples = {
        key: [row[key] for row in rows if row.get(key) is not None]
        for key in (*HEADLINES, *OF_MARKETS)
    }
    figures = {key: interval(values) if values else None for key, values in samples.items()}
    return {"settings": dict(setting), "runs": len(samples["welfare"]), **figures}
