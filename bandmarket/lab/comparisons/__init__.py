"""A base and its alternatives on the same seeds, so that their differences are paired."""

from collections.abc import Mapping, Sequence
from itertools import islice
from os import PathLike
from typing import Any

from bandmarket.common.errors import InputError, RunError, warn
from bandmarket.common.overrides import as_overrides
from bandmarket.common.result import Result
from bandmarket.common.validation import require_unique
from bandmarket.lab.cases import (
    Case,
    earlier_results_named,
    require_size,
    run_cases,
    warn_of_mishaps,
)
from bandmarket.lab.comparisons.alternatives import alternatives_of
from bandmarket.lab.comparisons.cautions import award_term, cautions, require_comparable
from bandmarket.lab.comparisons.differences import Runs, differences, survival
from bandmarket.lab.comparisons.stored_runs import are_stored_runs, stored_cases
from bandmarket.lab.comparisons.variations import Variation, variations_of
from bandmarket.lab.records import experiment_folder, keep
from bandmarket.markets.island_auction.report_settings import policy
from bandmarket.reports.basis import basis_of
from bandmarket.results.folders import Folder
from bandmarket.results.spreadsheet import csv_file
from bandmarket.runtime.driver import Progress
from bandmarket.runtime.hosting import Hosting

_USUAL_SEEDS = 5


def compare(
    base: Any = None,
    *others: Any,
    names: Sequence[str] | None = None,
    seeds: int | None = None,
    rounds: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    vary_assumptions: float | None = None,
    runtime: str = "ray",
    address: str | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a base and each of `others` on the same `seeds`, by default 5, and compare their figures.

    Each of `others` is a scenario, or changes to the base by dotted key; `names` are for them in
    order. `overrides` and `rounds` apply to all. If all are stored runs, they are compared as they
    are, seed by seed; but with an option that asks for new runs, each stands for its scenario.
    `vary` repeats the comparison with each value of each field in turn, and `vary_assumptions`
    with each main assumption multiplied and divided by that factor.

    The result's `differences` has a row for each alternative and figure, with the mean paired
    `difference` and its 95% interval from `low` to `high`.
    """
    hosting = Hosting(runtime, address)
    given = [one for other in others for one in (other if isinstance(other, list) else [other])]
    overrides = as_overrides(overrides)
    wants_new_runs = seeds is not None or rounds is not None or overrides or vary
    if not (wants_new_runs or vary_assumptions is not None) and are_stored_runs([base, *given]):
        stored = _named(stored_cases([base, *given]), names)
        with experiment_folder(out, "compare") as folder:
            return _kept(folder, stored, {})

    seeds = _USUAL_SEEDS if seeds is None else seeds
    alternatives = alternatives_of(base, given, overrides, rounds)
    cases = [alternative.case() for alternative in alternatives]
    pairs = zip(alternatives, cases, strict=True)
    stated = _named([Runs(own.name, case.scenario, {}) for own, case in pairs], names)
    require_comparable(stated)
    warn(*(text for case in cases for text in case.warnings))
    variations = variations_of(alternatives, cases, vary or {}, vary_assumptions)
    require_size(len(cases) * (1 + len(variations)), seeds)
    with experiment_folder(out, "compare") as folder:
        batches = [Variation("", cases), *variations]
        summaries = iter(_summaries(batches, stated, seeds, hosting, folder, fresh, progress))
        numbers = [cases[0].seeded(replication).scenario.seed for replication in range(seeds)]
        played = {
            batch.name: [
                runs._replace(by_seed=dict(zip(numbers, islice(summaries, seeds), strict=True)))
                for runs in stated
            ]
            for batch in batches
        }
        return _kept(folder, played.pop(""), played)


def _summaries(
    batches: list[Variation],
    stated: list[Runs],
    seeds: int,
    hosting: Hosting,
    folder: Folder | None,
    fresh: bool,
    progress: Progress | None,
) -> list[Any]:
    """A run that fails stops the comparison, since leaving its seed out would bias it."""
    seed, runs, whose = batches[0].cases[0].scenario.seed, [], dict[int, str]()
    for batch in batches:
        for case, own in zip(batch.cases, stated, strict=True):
            alike = Case(case.scenario.model_copy(update={"seed": seed}), case.code)
            runs += [alike.seeded(replication) for replication in range(seeds)]
            name = ", with ".join(filter(None, [own.name, batch.name]))
            whose |= dict.fromkeys(map(id, runs[-seeds:]), name)

    def stop(case: Case, error: str) -> None:
        raise RunError(f"{whose[id(case)]}, on seed {case.scenario.seed}: {error}")

    with earlier_results_named(folder, "compare"):
        outcomes = run_cases(runs, hosting, folder, progress, stop, fresh, by_seed=True)
    return [own.summary for own in outcomes]


def _named(cases: list[Runs], names: Sequence[str] | None) -> list[Runs]:
    if len(cases) < 2:
        raise InputError(
            "there is nothing to compare with: give another scenario or run, or a change such as "
            "--with auction.cap=0.4"
        )
    if names is not None:
        if isinstance(names, str) or len(names) != len(cases) - 1:
            raise InputError(f"give a list of {len(cases) - 1} names, one for each alternative")
        renamed = zip(cases[1:], names, strict=True)
        cases = [cases[0], *(case._replace(name=str(name)) for case, name in renamed)]
    require_unique((case.name for case in cases[1:]), "alternative")
    return cases


def _kept(folder: Folder | None, cases: list[Runs], varied: dict[str, list[Runs]]) -> Any:
    require_comparable(cases)
    base = cases[0].scenario
    summaries = [s for own in (cases, *varied.values()) for c in own for s in c.by_seed.values()]
    rows = differences(cases)
    sensitivity = [
        {"variation": name, **row} for name, own in varied.items() for row in differences(own)
    ]
    if varied:
        rows = survival(rows, sensitivity, list(varied))
    doubts = list(cautions(cases))
    warn(*doubts)
    warn_of_mishaps(summaries)
    result = {
        "scenario": base.name,
        "currency": next(filter(None, (case.scenario.currency for case in cases)), None),
        "minutes": award_term(base) or base.rounds * base.round_minutes,
        "round_minutes": base.round_minutes,
        "cases": [case.name for case in cases[1:]],
        "levers": {
            name: policy(scenario.auction) if scenario.auction else ""
            for name, scenario, _ in cases[1:]
        },
        "seeds": list(cases[0].by_seed),
        "runs": len(summaries),
        **{key: sum(own[key] for own in summaries) for key in ("rejections", "faults", "unproved")},
        "cautions": doubts,
        "basis": basis_of(base),
        "differences": rows,
        "variations": list(varied),
        "sensitivity": sensitivity,
    }
    columns = [key for key in rows[0] if key not in ("fails_with", "reversed_with")]
    table = csv_file(columns, ([row[key] for key in columns] for row in rows))
    return keep(folder, "compare", result, csv=table)
