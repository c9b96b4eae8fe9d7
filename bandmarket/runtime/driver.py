"""Starting, storing and finishing a run."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from time import perf_counter
from typing import Any

from bandmarket.common.errors import InputError, RunError, warn
from bandmarket.common.overrides import apply_overrides, with_options
from bandmarket.common.signals import interrupts_remembered, stop_if_interrupted
from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.files import UNSTEADY
from bandmarket.common.user_code.objects import with_objects
from bandmarket.common.validation import validate
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.results.batch import Checkpoint, Collector
from bandmarket.results.code_finding import code_to_resume
from bandmarket.results.folders import Folder, folder_at
from bandmarket.results.given_objects import Objects, matched
from bandmarket.results.stored import Archive
from bandmarket.results.summary import Summary, summarise
from bandmarket.results.totals import RunningTotals
from bandmarket.results.writer import Writer, locked, require_vacant
from bandmarket.runtime.base import Runtime
from bandmarket.runtime.hosting import Hosting
from bandmarket.scenario.loading import Draft, ScenarioSource

Progress = Callable[[int, int], None]
"""Told how many steps are done, and of how many."""


def load_scenario(
    scenario: ScenarioSource = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read and check a scenario: a file, a bundled example's name, or a mapping.

    `overrides` sets fields by dotted key, as `--set` does.
    """
    return Plan.of(Draft.of(scenario).changed(overrides)).scenario


def run(
    scenario: ScenarioSource = None,
    *,
    rounds: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "ray",
    address: str | None = None,
    actors: int | None = None,
    zones: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Summary:
    """Run a scenario, by default the `city` example. Without `out`, nothing is stored.

    `zones` is the most brokers to split the map among. It changes no result. By default a large
    market on Ray has one for each CPU.
    If the program has already called `ray.init`, that Ray is used, and left running.
    """
    started = perf_counter()
    hosting = Hosting(runtime, address, actors, zones)
    plan = Plan.of(Draft.of(scenario).changed(with_options(overrides, rounds=rounds, seed=seed)))
    warn(*plan.warnings)
    return run_plan(plan, hosting, out, overwrite, progress, started)


@interrupts_remembered()
def run_plan(
    plan: Plan,
    hosting: Hosting,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    started: float | None = None,
) -> Summary:
    started = started or perf_counter()
    if out is None:
        with hosting.ready():
            runtime = hosting.runtime_for(plan, Checkpoint(), stores=False)
            return _play(plan, *runtime, Checkpoint(), None, progress, started)
    folder = folder_at(out)
    require_vacant(folder, overwrite)
    # Nothing is written or replaced until there is a Ray to run on.
    with hosting.ready():
        runtime = hosting.runtime_for(plan, Checkpoint())
        with locked(folder):
            require_vacant(folder, overwrite)
            writer = Writer(folder, plan)
            writer.begin()
            return _play(plan, *runtime, Checkpoint(), writer, progress, started)


@interrupts_remembered()
def resume(
    path: str | PathLike[str],
    *,
    runtime: str = "ray",
    address: str | None = None,
    actors: int | None = None,
    zones: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    objects: Objects = (),
    allow_changed: bool = False,
    progress: Progress | None = None,
) -> Summary:
    """Finish an interrupted run, on any runtime, with the digest that it would have had.

    `overrides` may set the fields under `faults`. `allow_changed` goes on although an input file
    has changed, as it has when a strategy was mended; the change is recorded.
    `objects` are the functions, classes and instances that the run was given, in any order.
    """
    started, folder = perf_counter(), folder_at(path)
    hosting = Hosting(runtime, address, actors, zones)
    Archive(folder)  # so that no lock is left in a directory that is not a run's
    with locked(folder):
        archive = Archive(folder)
        if damage := next(archive.damage(), None):
            raise damage
        stored, is_whole = archive.stored_summary()
        if is_whole or (stored and not archive.seals_summary):
            return archive.summary()
        record, inputs = archive.code_record, archive.changed_inputs()
        given = matched(archive, objects, f"bandmarket.resume({folder.address!r}, objects=[...])")
        inputs |= given.changed
        code, changed = UserCode(), list(inputs)
        if record:
            code, record, mended = code_to_resume(archive, record, allow_changed)
            changed += mended
        if changed and not allow_changed:
            raise InputError(
                f"{', '.join(changed)} changed since the run began. Put it back, or pass "
                f"{'allow_changed=True' if given.objects else '--allow-changed'} "
                "to go on with the stored scenario and your code as it is now"
            )
        code.is_mended = bool(changed or (allow_changed and given.objects))
        document = with_objects(archive.manifest["scenario"], given.objects)
        plan = _stored_plan(document, folder, overrides or {}, code)
        archive.require_same_tables(plan)
        # A mended market may keep other totals.
        has_totals = archive.has_totals and not (changed and plan.scenario.markets)
        start = archive.head.checkpoint if has_totals else archive.added_up(plan)
        writer = Writer(folder, plan)
        writer.go_on(archive.head, inputs, record)
        if start.rounds == plan.scenario.rounds:  # only the summary is missing
            hosting = Hosting("local")
        with hosting.ready():
            return _play(plan, *hosting.runtime_for(plan, start), start, writer, progress, started)


def _stored_plan(
    document: Any, folder: Folder, overrides: Mapping[str, Any], code: UserCode
) -> Plan:
    for key in overrides:
        if key.partition(".")[0] != "faults":
            raise InputError(f"cannot set {key}: a resumed run may change only the `faults` fields")
    scenario = validate(Scenario, apply_overrides(document, overrides), folder.location)
    try:
        return Plan(scenario, code).with_strategies()
    except InputError as error:
        raise InputError(f"{folder.location}: {error}") from None


def _load_kernels(plan: Plan) -> None:
    no_rounds = Collector(plan.layouts).drain()
    for market in map(plan.markets.__getitem__, plan.scenario.sections):
        market.totals(no_rounds | market.measure(no_rounds))


def _play(
    plan: Plan,
    runtime: Runtime,
    unsplit: dict[str, str],
    start: Checkpoint,
    writer: Writer | None,
    progress: Progress | None,
    started: float,
) -> Summary:
    end, totals = start, RunningTotals(plan, start.totals)
    costs: Counter[str] = Counter()
    report = progress or (lambda done, total: None)
    try:
        _load_kernels(plan)
        runtime.start()
        stop_if_interrupted()
        ready = perf_counter()
        report(start.rounds, plan.scenario.rounds)
        for batch in runtime.batches():
            arrived = perf_counter()
            if not batch.zones:
                batch = replace(batch, tables=plan.measured(batch.tables))
            measured = perf_counter()
            totals.add(batch)
            is_last = batch.end.rounds == plan.scenario.rounds
            end = replace(batch.end, totals=totals.for_checkpoint(is_last))
            if writer:
                writer.commit(replace(batch, end=end))
            costs.update(batch.costs)
            costs.update({"sensing": measured - arrived, "storing": perf_counter() - measured})
            report(end.rounds, plan.scenario.rounds)
            stop_if_interrupted()
        finished = perf_counter()
        peaks = runtime.peak_bytes()
        costs.update(actor_peak_bytes=sum(peaks), largest_actor_bytes=max(peaks, default=0))
    except (Exception, KeyboardInterrupt) as error:
        if writer:
            error.add_note(writer.advice())
            with suppress(RunError):
                writer.write_log()
        raise
    finally:
        runtime.stop()
    if unsteady := [path for path, own in plan.code.fingerprints.items() if own == UNSTEADY]:
        warn(
            f"{', '.join(unsteady)} changed during the run, or differs between nodes, "
            "so the run cannot be repeated"
        )
    summary = replace(
        summarise(plan, end),
        actors=runtime.actors,
        zones=runtime.zones,
        unsplit=unsplit,
        recoveries=runtime.recoveries,
        startup_s=ready - started,
        rounds_s=finished - ready,
        costs=dict(costs),
        path=writer.location if writer else None,
    )
    if writer:
        writer.finish(summary)
    return summary
