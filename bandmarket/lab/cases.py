"""Many runs of one scenario's variants, each kept so that it need not be run again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from operator import attrgetter
from typing import Any

from bandmarket.common.errors import BandmarketError, InputError, RunError, warn
from bandmarket.common.signals import interrupts_remembered, stop_if_interrupted
from bandmarket.common.user_code.files import changed_files
from bandmarket.common.user_code.output import Output
from bandmarket.common.version import package_fingerprint
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.results.folders import Folder
from bandmarket.results.journal import fingerprint, sealed, to_json, unsealed
from bandmarket.results.writer import writing
from bandmarket.runtime.driver import Progress, run_plan
from bandmarket.runtime.hosting import Hosting
from bandmarket.runtime.tasks import run_jobs
from bandmarket.scenario.loading import Draft

CASES = "cases"
MOST_CASES = 1_000_000
_TIMELESS = ("startup_s", "rounds_s", "costs", "path", "actors", "recoveries")


@dataclass(frozen=True)
class Case(Recipe):
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, draft: Draft, overrides: Mapping[str, Any]) -> "Case":
        plan = Plan.of(draft.changed(overrides))
        return cls(plan.scenario, plan.code, tuple(plan.warnings))

    def seeded(self, replication: int) -> "Case":
        """Every variant gets the same seeds, so that they meet the same terminals."""
        seed = (self.scenario.seed + replication) % 2**63
        return Case(self.scenario.model_copy(update={"seed": seed}), self.code)

    @property
    def key(self) -> str:
        """Of what is known before the run. The files that it goes on to read are checked apart."""
        folder = self.code.first_working_folder if self.code.is_used else ""
        scenario = self.scenario.model_dump(mode="json")
        parts = [package_fingerprint(), scenario, folder, *self.code.fingerprints.values()]
        return fingerprint(to_json(parts))[:24]


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any] | None = None
    error: str | None = None
    reused: bool = False
    files: dict[str, str] = field(default_factory=dict)
    """The hashes of all that the user's code imported or read."""
    inherited: dict[str, str] = field(default_factory=dict)
    """Those of the other files that users' code had read in its process."""
    printed: str = ""


def require_size(variants: int, seeds: int) -> None:
    if seeds < 1:
        raise InputError(f"--seeds must be at least 1, not {seeds}")
    if variants * seeds > MOST_CASES:
        raise InputError(f"{variants * seeds:,} runs are more than the limit of {MOST_CASES:,}")


def run_cases(
    cases: Sequence[Case],
    hosting: Hosting,
    folder: Folder | None,
    progress: Progress | None = None,
    on_failure: Callable[[Case, str], None] | None = None,
    fresh: bool = False,
    by_seed: bool = False,
) -> list[Outcome]:
    """Run what `folder` does not have yet. A failed case is not kept, so it is tried again.

    With `by_seed`, a seed's cases follow each other in one process, and share their radio work.
    """
    keys = [case.key for case in cases]
    outcomes = _stored(folder, set(keys)) if folder and not fresh else {}
    output = Output()
    missing = list(
        {k: case for k, case in zip(keys, cases, strict=True) if k not in outcomes}.items()
    )
    if missing:
        work = partial(_run_case, is_heard=hosting.runtime == "local")
        kind_of = attrgetter("scenario.seed") if by_seed else None
        jobs = run_jobs(work, [case for _, case in missing], hosting, kind_of)
        with (
            interrupts_remembered(),
            closing(jobs) as answers,
        ):
            for done, (number, answer) in enumerate(answers, 1):
                stop_if_interrupted()  # or the signal's effects would pass for the case's outcome
                key, case = missing[number]
                outcome = Outcome(error=str(answer)) if isinstance(answer, RunError) else answer
                outcomes[key] = replace(outcome, printed="")
                output.relay(outcome.printed)
                if outcome.error and on_failure:
                    on_failure(case, outcome.error)
                if folder and outcome.summary:
                    kept = {"summary": outcome.summary, "files": outcome.inherited | outcome.files}
                    with writing(folder):
                        folder.write(f"{CASES}/{key}.json", sealed(kept, key))
                if progress:
                    progress(done, len(missing))
        _warn_of_cached_files([outcomes[key] for key, _ in missing])
    return [outcomes[key] for key in keys]


def _warn_of_cached_files(outcomes: Sequence[Outcome]) -> None:
    inherited = {file for outcome in outcomes for file in outcome.inherited.items()}
    opened = {path for outcome in outcomes for path in outcome.files}
    unread = {path: own for path, own in inherited if path not in opened}
    if changed := changed_files(unread):
        warn(
            f"{', '.join(sorted(changed))} changed after your code read it in this process, and no "
            "run opened it again; if a library keeps its old contents, restart Python or Ray"
        )


@contextmanager
def earlier_results_named(folder: Folder | None, kind: str) -> Iterator[None]:
    """If an experiment stops early, its folder still shows what the one before it found."""
    names = folder.names() if folder else []
    earlier = [name for name in (f"{kind}.csv", f"{kind}.json", "report.html") if name in names]
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if folder and earlier:
            error.add_note(
                f"{', '.join(earlier)} in {folder.location} are still those of the earlier {kind}; "
                "the same command finishes this one and replaces them"
            )
        raise


def _stored(folder: Folder, keys: set[str]) -> dict[str, Outcome]:
    """One that is damaged, or whose files have changed, is run again."""
    outcomes = {}
    is_current = cache(lambda files: not changed_files(dict(files)))
    for key in keys & {name.removesuffix(".json") for name in folder.names(CASES)}:
        try:
            kept, is_whole = unsealed(folder.read(f"{CASES}/{key}.json"), key)
        except (ValueError, TypeError):
            continue
        if is_whole and is_current(tuple(kept["files"].items())):
            outcomes[key] = Outcome(kept["summary"], reused=True)
    return outcomes


def _run_case(_: None, case: Case, is_heard: bool) -> Outcome:
    plan = None
    try:
        plan = case.plan(is_heard)
        summary = run_plan(plan, Hosting("local")).to_dict()
        timeless = {key: value for key, value in summary.items() if key not in _TIMELESS}
        files = plan.code.fingerprints
        earlier = plan.code.opened.read_in_process if plan.code.is_used else {}
        inherited = {path: own for path, own in earlier.items() if path not in files}
        outcome = Outcome(timeless, files=files, inherited=inherited)
    except BandmarketError as error:
        outcome = Outcome(error=str(error))
    except Exception as error:
        outcome = Outcome(error=f"{type(error).__name__}: {error}")
    return replace(outcome, printed=plan.code.output.drain()) if plan and not is_heard else outcome


def warn_of_mishaps(summaries: Sequence[Mapping[str, Any]]) -> None:
    for key, what in (
        ("rejections", "orders were rejected"),
        ("faults", "rounds were sat out"),
        ("unproved", "outcomes were not proved best"),
    ):
        if counts := [summary[key] for summary in summaries if summary[key]]:
            warn(
                f"{sum(counts):,} {what}, in {len(counts):,} of {len(summaries):,} runs; "
                "`bandmarket run` on one of them stores the causes"
            )
    if stopped := sum(map(was_cut_short, summaries)):
        warn(f"award.most_rounds stopped the bidding in {stopped:,} of {len(summaries):,} runs")


def was_cut_short(summary: Mapping[str, Any]) -> bool:
    return bool(summary["markets"].get("award", {}).get("cut_short"))
