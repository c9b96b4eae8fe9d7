"""Starting, storing and finishing a run."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from time import perf_counter, process_time
from typing import Any, NamedTuple

from bandmarket.common.errors import InputError, RunError, warn
from bandmarket.common.overrides import apply_overrides, as_overrides, with_options
from bandmarket.common.signals import interrupts_remembered, stop_if_interrupted
from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.files import UNSTEADY
from bandmarket.common.user_code.objects import with_objects
from bandmarket.common.validation import validate
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.results.archive import Archive
from bandmarket.results.batch import Checkpoint, Collector
from bandmarket.results.bidding import handover_of
from bandmarket.results.code_finding import code_to_resume
from bandmarket.results.code_record import CodeRecord
from bandmarket.results.folders import folder_at
from bandmarket.results.given_objects import Matched, Objects, matched
from bandmarket.results.stored import RunSource, folder_of
from bandmarket.results.summary import Summary, summarise
from bandmarket.results.totals import RunningTotals
from bandmarket.results.writer import Writer, locked, require_vacant
from bandmarket.runtime.base import Runtime
from bandmarket.runtime.hosting import Hosting
from bandmarket.runtime.unstored import BiddingOver, Unstored, Witness
from bandmarket.scenario.loading import Draft, ScenarioSource

Progress = Callable[[int, int], None]
"""Told how many steps are done, and of how many. The total grows while an award is open."""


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
    """Run a scenario, by default the `city` example. Without `out`, no file is left.

    The summary gives the run's tables, charts and report, with `out` or without.
    `rounds` are those in which time passes. An award's rounds of bidding come before them.
    `zones` is the most brokers to split the map among. It changes no result. By default a large
    market on Ray has one for each CPU.
    If the program has already called `ray.init`, that Ray is used, and left running.
    """
    started = perf_counter()
    hosting = Hosting(runtime, address, actors, zones)
    plan = Plan.of(Draft.of(scenario).changed(with_options(overrides, rounds=rounds, seed=seed)))
    warn(*plan.warnings)
    if out is not None:
        return run_plan(plan, hosting, out, overwrite, progress, started)
    whole = replace(hosting, zones=1)
    unstored = Unstored(plan, lambda again, keep: run_plan(again, whole, witness=keep))
    summary = run_plan(plan, hosting, None, False, progress, started, unstored.keep)
    return summary._reading(unstored.folder, unstored.tables)


@interrupts_remembered()
def run_plan(
    plan: Plan,
    hosting: Hosting,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    started: float | None = None,
    witness: Witness | None = None,
) -> Summary:
    started = started or perf_counter()
    folder = None if out is None else folder_at(out)
    if folder:
        require_vacant(folder, overwrite)
    # Nothing is written or replaced until there is a Ray to run on.
    with hosting.ready():
        runtime = hosting.runtime_for(plan, Checkpoint(), stores=bool(folder))
        if not folder:
            legs = [_Leg(stage, Checkpoint(), None, witness) for stage in plan.stages]
            return _play_all(legs, hosting, progress, started, runtime)
        with locked(folder):
            require_vacant(folder, overwrite)
            writer = Writer(folder, plan)
            writer.begin()
            legs = [_Leg(plan.stages[-1], Checkpoint(), writer)]
            if plan.later:
                legs.insert(0, _new_bidding(plan, writer))
            summary = _play_all(legs, hosting, progress, started, runtime)
    return summary._reading(lambda _: folder)  # which stays right if the working folder changes


@interrupts_remembered()
def resume(
    path: RunSource,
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
    has changed, as it has when you fix a strategy; the change is recorded. `objects` are the
    functions, classes and instances that the run was given, in any order.
    """
    if isinstance(path, Summary) and path.path is None:
        raise InputError("this run was not stored, so it cannot be resumed; give run() an out=")
    started, folder = perf_counter(), folder_of(path)
    hosting = Hosting(runtime, address, actors, zones)
    if Archive(folder).is_part_of_run:  # before the lock, so that none is left in a wrong folder
        raise InputError(f"{folder.location} is part of a run; resume the directory that holds it")
    with locked(folder):
        archive = Archive(folder)
        for stage in filter(None, (archive.bidding, archive)):
            if damage := next(stage.damage(), None):
                raise damage
        stored, is_whole = archive.stored_summary()
        if is_whole or (stored and not archive.seals_summary):
            return archive.summary()
        legs = _legs_left(archive, as_overrides(overrides), allow_changed, objects)
        if legs[-1].is_over:  # only the summary is missing
            hosting = Hosting("local")
        with hosting.ready():
            return _play_all(legs, hosting, progress, started)


class _Leg(NamedTuple):
    """What is left to play of one stage: the bidding, or the markets in which time passes."""

    plan: Plan
    start: Checkpoint
    writer: Writer | None
    witness: Witness | None = None

    @property
    def is_over(self) -> bool:
        return self.plan.is_over(self.start.rounds, self.start.is_closed)


def _new_bidding(plan: Plan, outer: Writer) -> _Leg:
    writer = outer.of_bidding(plan)
    writer.begin()
    return _Leg(plan, Checkpoint(), writer)


def _legs_left(
    archive: Archive, overrides: Mapping[str, Any], allow_changed: bool, objects: Objects
) -> list[_Leg]:
    call = f"bandmarket.resume({archive.folder.address!r}, objects=[...])"
    given = matched(archive, objects, call)
    bidding = None if archive.handover else archive.bidding
    # Both stages are checked before either is written to.
    first = bidding and _reopened(bidding, overrides, allow_changed, given)
    plan, start, inputs, record = _reopened(archive, overrides, allow_changed, given)
    writer = Writer(archive.folder, plan)
    writer.go_on(archive.head, inputs, record)
    last = _Leg(plan, start, writer)
    if bidding and first:
        inner = writer.of_bidding(first.plan)
        inner.go_on(bidding.head, first.changed_inputs, first.record)
        return [_Leg(first.plan, first.start, inner), last]
    if archive.follows_bidding and not archive.handover:
        whole = Plan(plan.scenario, plan.code).with_strategies()
        whole.inputs = archive.inputs | inputs
        return [_new_bidding(whole, writer), last]
    return [last]


class _Reopened(NamedTuple):
    plan: Plan
    start: Checkpoint
    changed_inputs: dict[str, str]
    record: CodeRecord | None


def _reopened(
    archive: Archive, overrides: Mapping[str, Any], allow_changed: bool, given: Matched
) -> _Reopened:
    record, inputs = archive.code_record, archive.changed_inputs() | given.changed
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
    plan = _stored_plan(archive, document, overrides, code)
    archive.require_same_tables(plan)
    # A mended market may keep other totals.
    has_totals = archive.has_totals and not (changed and plan.scenario.markets)
    start = archive.head.checkpoint if has_totals else archive.added_up(plan)
    return _Reopened(plan, start, inputs, record)


def _stored_plan(
    archive: Archive, document: Any, overrides: Mapping[str, Any], code: UserCode
) -> Plan:
    for key in overrides:
        if key.partition(".")[0] != "faults":
            raise InputError(f"cannot set {key}: a resumed run may change only the `faults` fields")
    where = archive.folder.location
    scenario = validate(Scenario, apply_overrides(document, overrides), where)
    try:
        return archive.plan_with(code, scenario).with_strategies()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


_Hosted = tuple[Runtime, dict[str, str]]


def _play_all(
    legs: list[_Leg],
    hosting: Hosting,
    progress: Progress | None,
    started: float,
    first_runtime: _Hosted | None = None,
) -> Summary:
    def runtime_for(leg: _Leg) -> _Hosted:
        where = Hosting("local") if leg.is_over else hosting
        return where.runtime_for(leg.plan, leg.start, stores=bool(leg.writer))

    leg = legs[0]
    summary, end = _play(leg, first_runtime or runtime_for(leg), progress, started)
    if len(legs) > 1:
        bidding, started = summary, perf_counter()
        _finish(leg, bidding)
        handover, leg = handover_of(leg.plan, end), legs[1]
        if leg.writer:
            leg.writer.hand_over(handover)
        if leg.witness:
            leg.witness(BiddingOver(bidding, handover))
        leg = leg._replace(plan=leg.plan.with_handover(handover))
        summary, _ = _play(leg, runtime_for(leg), progress, started)
        summary = _with_costs_of(bidding, summary)
    _finish(leg, summary)
    return summary


def _finish(leg: _Leg, summary: Summary) -> None:
    if leg.writer:
        leg.writer.finish(summary)


def _with_costs_of(bidding: Summary, later: Summary) -> Summary:
    """The stages' actors never live at once, so their memory is not added."""
    costs = dict(later.costs)
    for name, cost in bidding.costs.items():
        own = costs.get(name, 0)
        costs[name] = max(own, cost) if "actor" in name else own + cost
    return replace(
        later,
        actors=max(bidding.actors, later.actors),
        recoveries=bidding.recoveries + later.recoveries,
        startup_s=bidding.startup_s + later.startup_s,
        rounds_s=bidding.rounds_s + later.rounds_s,
        costs=costs,
    )


def _rounds_done(plan: Plan, end: Checkpoint) -> tuple[int, int]:
    """Bidding counts too. While it goes on, it is taken to need one more round."""
    if plan.is_bidding:
        later = plan.scenario.rounds if plan.later else 0
        return end.rounds, end.rounds + (not end.is_closed) + later
    earlier = plan.handover.summary["rounds"] if plan.handover else 0
    return earlier + end.rounds, earlier + plan.scenario.rounds


def _load_kernels(plan: Plan) -> None:
    no_rounds = Collector(plan.layouts).drain()
    for name, market in plan.markets.items():
        if name in plan.scenario.sections:
            market.totals(no_rounds | market.measure(no_rounds))


def _play(
    leg: _Leg, hosted: _Hosted, progress: Progress | None, started: float
) -> tuple[Summary, Checkpoint]:
    (plan, start, writer, witness), (runtime, unsplit) = leg, hosted
    end, totals = start, RunningTotals(plan, start.totals)
    costs: Counter[str] = Counter()
    report = progress or (lambda done, total: None)
    try:
        _load_kernels(plan)
        runtime.start()
        stop_if_interrupted()
        ready, cpu_when_ready = perf_counter(), process_time()
        report(*_rounds_done(plan, start))
        for batch in runtime.batches():
            arrived = perf_counter()
            if not batch.zones:
                batch = replace(batch, tables=plan.measured(batch.tables))
            measured = perf_counter()
            totals.add(batch)
            is_last = plan.is_over(batch.end.rounds, batch.end.is_closed)
            end = replace(batch.end, totals=totals.for_checkpoint(is_last))
            if writer:
                writer.commit(replace(batch, end=end))
            if witness:
                witness(batch)
            costs.update(batch.costs)
            costs.update({"sensing": measured - arrived, "storing": perf_counter() - measured})
            report(*_rounds_done(plan, end))
            stop_if_interrupted()
        finished, own_s = perf_counter(), process_time() - cpu_when_ready
        cpu_s = [own_s, *runtime.cpu_seconds()]
        costs.update({"cpu_s": sum(cpu_s), "serial_cpu_s": sum(cpu_s[:2])})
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
    return summary, end
