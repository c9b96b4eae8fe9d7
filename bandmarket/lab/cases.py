"""Many runs of one scenario's variants, each kept so that it need not be run again."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from bandmarket.common.errors import BandmarketError, InputError, RunError
from bandmarket.common.version import VERSION
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.results.folders import Folder
from bandmarket.results.journal import to_json
from bandmarket.results.writer import writing
from bandmarket.runtime.driver import Hosting, Progress, run_plan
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
        parts = (VERSION, self.scenario.model_dump_json(), *self.code.fingerprints.values())
        return sha256("\n".join(parts).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any] | None = None
    error: str | None = None
    reused: bool = False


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
) -> list[Outcome]:
    """Run what `folder` does not have yet. A failed case is not kept, so it is tried again."""
    keys = [case.key for case in cases]
    outcomes = _stored(folder, set(keys)) if folder else {}
    missing = list(
        {k: case for k, case in zip(keys, cases, strict=True) if k not in outcomes}.items()
    )
    if missing:
        with closing(run_jobs(_run_case, (case for _, case in missing), hosting)) as answers:
            for done, (number, answer) in enumerate(answers, 1):
                key, case = missing[number]
                outcome = Outcome(error=str(answer)) if isinstance(answer, RunError) else answer
                outcomes[key] = outcome
                if outcome.error and on_failure:
                    on_failure(case, outcome.error)
                if folder and outcome.summary:
                    with writing(folder):
                        folder.write(f"{CASES}/{key}.json", to_json(outcome.summary))
                if progress:
                    progress(done, len(missing))
    return [outcomes[key] for key in keys]


def _stored(folder: Folder, keys: set[str]) -> dict[str, Outcome]:
    outcomes = {}
    for key in keys & {name.removesuffix(".json") for name in folder.names(CASES)}:
        try:
            outcomes[key] = Outcome(json.loads(folder.read(f"{CASES}/{key}.json")), reused=True)
        except ValueError:
            continue  # damaged, so it is run again
    return outcomes


def _run_case(_: None, case: Case) -> Outcome:
    try:
        summary = run_plan(case.plan(), Hosting("local")).to_dict()
    except BandmarketError as error:
        return Outcome(error=str(error))
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}")
    return Outcome({key: value for key, value in summary.items() if key not in _TIMELESS})
