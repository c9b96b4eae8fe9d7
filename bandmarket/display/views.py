"""What each kind of result shows of itself: little enough to take in at a glance."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bandmarket.common.result import Result, Shown
from bandmarket.display.sheets import Number, Sheet, View, cell
from bandmarket.display.tables import as_rows, rows_of
from bandmarket.markets.figures import FIGURES, SHARE
from bandmarket.reports.experiments.compare import HEADERS, cells
from bandmarket.reports.experiments.intervals import difference, spread
from bandmarket.reports.words import capital, count, money, percent, when
from bandmarket.results.audit import Audit
from bandmarket.results.stored import Run
from bandmarket.results.summary import Summary

_INTERVALS = "± is a 95% interval over seeds."
_MOST_LISTED = 40
_MOST_NOTES = 3
_MOST_SHEETS = 5
_COMPARED = (
    "welfare",
    "revenue",
    "price",
    "hhi",
    "utilisation",
    "population_covered_by_sale",
    "traffic_unserved_share",
    "rate_worst_tenth_mbps",
)


def view_of(result: Shown) -> View:
    if isinstance(result, Run):
        return _run(result)
    if isinstance(result, Summary):
        return _summary(result)
    if isinstance(result, Audit):
        return _audit(result)
    assert isinstance(result, Result)
    with suppress(LookupError, TypeError, ValueError):  # its owner may have changed the dictionary
        return _VIEWS.get(result._kind, _any)(result)
    return _any(result)


def _is_share(key: str) -> bool:
    is_listed = key in FIGURES and FIGURES[key].unit == SHARE
    return is_listed or key.startswith(("blocking", "gain_over", "population_covered"))


def _figure(key: str, value: Any) -> Any:
    return Number(percent(value)) if _is_share(key) and isinstance(value, float) else value


def _spread(key: str, figure: Mapping[str, Any] | None) -> Number:
    return Number(spread(figure, percent if _is_share(key) else money))


def _summary(summary: Summary, notes: tuple[str, ...] = ()) -> View:
    wanted = {"agent", "profit", *(f"blocking_{market}" for market in summary.markets)}
    agents = [
        {key: _figure(key, value) for key, value in row.items() if key in wanted}
        for row in rows_of(summary)["agents"]
    ]
    markets = summary.markets.items()
    figures = [
        {"figure": key} | {market: _figure(key, own.get(key)) for market, own in markets}
        for key in FIGURES
        if any(isinstance(own.get(key), int | float) for _, own in markets)
    ]
    mishaps = (
        (summary.rejections, "orders were rejected; the table rejections says why."),
        (summary.faults, "rounds were missed; the table faults says why."),
        (summary.unproved, "outcomes were not proved best; the table solves has their gaps."),
    )
    return View(
        f"{summary.scenario}: {count(summary.rounds, 'round')}, {count(summary.agents, 'agent')}",
        [Sheet("", figures, len(FIGURES)), Sheet("", agents)],
        [
            *(f"{number:,} {what}" for number, what in mishaps if number),
            *notes,
            f"Digest {summary.digest}",
        ],
    )


def _run(run: Run) -> View:
    """Its summary is shown only if it is stored, since working it out reads every table."""
    held = count(run.rounds, "round") if run.complete else run._archive.progress()
    notes = (
        f"Stored in {run.path}: {held}.",
        f"Tables: {cell(run.tables, 280)}",
    )
    summary, is_whole = run._archive.stored_summary()
    return _summary(summary, notes) if summary and is_whole else View("A stored run", (), notes)


def _audit(audit: Audit) -> View:
    rounds = count(audit.rounds, "stored round")
    return View(
        f"Nothing is wrong in the {rounds}" if audit.ok else "The audit found faults",
        (),
        [
            *audit.violations[:10],
            when(len(audit.violations) > 10, "The list `violations` has more."),
            when(audit.ok and not audit.complete, "The run is not finished."),
            when(audit.not_replayed, f"Not worked out again: {cell(audit.not_replayed)}."),
        ],
    )


def _sweep(result: Result) -> View:
    cases = result["cases"]
    keys = [
        key for key in cases[0] if key not in ("settings", "runs") and any(c[key] for c in cases)
    ]
    rows = [
        case["settings"]
        | ({"runs": case["runs"]} if result["failed"] else {})  # a mean may be of fewer seeds
        | {key: _spread(key, case[key]) for key in keys}
        for case in cases
    ]
    errors = Counter(row["error"] for row in result["rows"] if row["error"])
    return View(
        f"Sweep of {result['scenario']}: {count(len(cases), 'case')}, "
        f"{count(result['seeds'], 'seed')}",
        [Sheet("", rows, 20)],
        [
            when(result["seeds"] > 1, _INTERVALS),
            when(result["reused"], f"Reused: {count(result['reused'], 'run')}."),
            *(f"{count(n, 'run')} failed: {error}" for error, n in errors.most_common(_MOST_NOTES)),
        ],
    )


def _tournament(result: Result) -> View:
    entrants = result["strategies"]
    standings = [
        {"strategy": own["name"], "profit": Number(spread({**own, "mean": own["profit"]}))}
        | {key: Number(difference(own[key])) for key in ("welfare_effect", "revenue_effect")}
        for own in entrants
    ]
    differences = [
        {"strategy": own["name"], "against": own["against"], "profit": Number(difference(own))}
        | {"significant": own["low"] > 0 or own["high"] < 0}
        for own in result["differences"]
    ]
    held = sum(profile["verdict"] == "holds" for profile in result["profiles"])
    return View(
        f"Tournament of {result['scenario']}, among the {result['seats']} agents: "
        f"{count(result['seeds'], 'seed')}, {count(result['runs'], 'run')}",
        [Sheet("", standings), Sheet("Paired differences", differences)],
        [
            f"{_INTERVALS} An effect is the change when all play a strategy instead "
            f"of {entrants[0]['name']}.",
            f"Equilibria shown to hold: {held}. The table profiles has the candidates.",
        ],
    )


def _comparison(result: Result) -> View:
    def sheet(case: str) -> Sheet:
        rows = (row for row in result["differences"] if row["case"] == case)
        main = (row for row in rows if row["figure"].rpartition(".")[2] in _COMPARED)
        return Sheet(case, [dict(zip(HEADERS, cells(row), strict=True)) for row in main])

    cases = result["cases"]
    return View(
        f"Differences from {result['scenario']}, on {count(len(result['seeds']), 'seed')}",
        list(map(sheet, cases[:_MOST_SHEETS])),
        [
            *(f"{capital(caution)}." for caution in result["cautions"]),
            when(len(cases) > _MOST_SHEETS, f"The first {_MOST_SHEETS} of {len(cases):,} cases."),
            "These are the main figures. The table differences has them all.",
        ],
    )


def _regret(result: Result) -> View:
    rows = [
        {key: own[key] for key in ("name", "kind", "profit", "regret")}
        | {"which is": "exact" if own["exact"] else "a lower bound"}
        for own in rows_of(result)["regrets"]
    ]
    rule = when(result["method"], f", under {result['method']}")
    return View(f"What another order would have gained in a round{rule}", [Sheet("", rows)])


def _checks(result: Result) -> View:
    subject = ("{name}, in the role {role}," if "role" in result else "{scenario}").format(**result)
    rows = [{"check": own["check"], "passed": own["passed"]} for own in result["checks"]]
    return View(
        f"{subject} {'passes every check' if result['ok'] else 'fails a check'}",
        [Sheet("", rows, _MOST_LISTED)],
        [own["detail"] for own in result["checks"] if not own["passed"]],
    )


def _scale(result: Result) -> View:
    keys = ("islands", "terminals", "agents", "actors", "terminals_per_s", "round_s", "peak_mb")
    rows = [{key: point[key] for key in keys} for point in result["points"]]
    return View(f"Scaling test of {count(result['rounds'], 'round')}", [Sheet("", rows)])


def _replication(result: Result) -> View:
    verdicts = {"agree": True, "disagree": False, "illustrations": None}
    rows = [
        {"paper": paper["paper"]}
        | {
            word: sum(f["agrees"] is own for f in paper["findings"])
            for word, own in verdicts.items()
        }
        for paper in result["papers"]
    ]
    return View("Replication", [Sheet("", rows, _MOST_LISTED)], ["The table findings has each."])


def _catalogue(result: Result) -> View:
    ((key, rows),) = result.items()
    return View(capital(key), [Sheet("", rows, _MOST_LISTED)])


def _any(result: Result) -> View:
    def is_table(value: Any) -> bool:
        first = value[0] if isinstance(value, list) and value else value
        return bool(value) and isinstance(first, Mapping)

    parts = {key: value for key, value in result.items() if key != "warnings"}
    single = [{"field": key, "value": value} for key, value in parts.items() if not is_table(value)]
    tables = [key for key, value in parts.items() if is_table(value)]
    sheets = [Sheet(key, as_rows(key, parts[key]) or []) for key in tables[:_MOST_SHEETS]]
    warnings = result.get("warnings")
    return View(
        capital(result._kind or "result"),
        [Sheet("", single, 20), *sheets],
        [
            when(len(sheets) < len(tables), f"Also: {cell(tables[_MOST_SHEETS:])}."),
            *(warnings[:_MOST_NOTES] if isinstance(warnings, list) else ()),
        ],
    )


_VIEWS: dict[str, Callable[[Result], View]] = {
    "sweep": _sweep,
    "tournament": _tournament,
    "compare": _comparison,
    "regret": _regret,
    "check": _checks,
    "scale": _scale,
    "replication": _replication,
    "catalogue": _catalogue,
}
