"""Rechecking a stored run from its tables alone. No user's code is run unless that is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.common.result import Shown
from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.objects import with_objects
from bandmarket.common.validation import validate
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.results import journal
from bandmarket.results.archive import Archive, DamagedRunError
from bandmarket.results.batch import Checkpoint
from bandmarket.results.bidding import handover_of
from bandmarket.results.code_finding import code_to_replay
from bandmarket.results.given_objects import Objects, matched
from bandmarket.results.round_checks import RoundChecker
from bandmarket.results.stored import RunSource, folder_of
from bandmarket.results.summary import Summary, summarise, unfounded
from bandmarket.results.totals import tally

_MOST_VIOLATIONS = 100
_SHARES = ("blocking", "utilisation", "jain_index", "static_gap")
"""How the names of built-in figures begin that are shares of a whole."""


@dataclass(frozen=True, repr=False)
class Audit(Shown):
    """What an audit found."""

    violations: list[str]
    """What is wrong; at most the first 100."""
    rounds: int
    """The committed rounds, which are the ones checked."""
    complete: bool
    """Whether those are all the scenario's rounds. An unfinished run can be sound."""
    not_replayed: list[str] = field(default_factory=list)
    """The markets whose outcomes were taken as stored, since they come from a user's code."""
    bidding_rounds: int = 0
    """The rounds of an award that came before those, which were checked too."""

    @property
    def ok(self) -> bool:
        """Whether nothing is wrong."""
        return not self.violations


def audit(path: RunSource, *, replay: bool = False, objects: Objects = ()) -> Audit:
    """Check a run's files, its accounts, each market's rules, and that outcomes follow from orders.

    `replay` does this for users' own markets and rules too, by running the code that the run names.
    A rule that was given as a Python object must then be given again, in `objects`.
    """
    try:
        archive = Archive(folder_of(path))
        own = _of_stage(archive, replay, objects)
        if not archive.bidding:
            return own
        bidding = _of_stage(archive.bidding, replay, objects, archive.handover)
    except DamagedRunError as error:
        return Audit([str(error)], 0, complete=False)
    found = [f"{journal.BIDDING}: {fault}" for fault in bidding.violations] + own.violations
    not_replayed = bidding.not_replayed + own.not_replayed
    return Audit(found[:_MOST_VIOLATIONS], own.rounds, own.complete, not_replayed, bidding.rounds)


def _of_stage(
    archive: Archive, replay: bool, objects: Objects, handed: Handover | None = None
) -> Audit:
    rounds, complete = archive.head.checkpoint.rounds, archive.is_complete
    if damage := list(islice(_damage(archive), _MOST_VIOLATIONS)):
        return Audit(damage, rounds, complete)
    plan = _with_plug_ins(archive, objects) if replay else archive.plan
    found = list(islice(_violations(archive, plan, handed), _MOST_VIOLATIONS))
    if found and replay and (mended := _mended_at(archive)):
        found.insert(
            0, f"the code was mended at round {mended}, and the replay ran it as it is now"
        )
    return Audit(found, rounds, complete, _not_replayed(plan))


def _with_plug_ins(archive: Archive, objects: Objects) -> Plan:
    if not _not_replayed(archive.plan):
        return archive.plan
    record = archive.code_record
    call = f"bandmarket.audit({archive.folder.address!r}, replay=True, objects=[...])"
    given = matched(archive, objects, call, only_rules=True)
    if given.changed:
        raise InputError(f"{', '.join(given.changed)} has changed since the run; put it back")
    document = with_objects(archive.manifest["scenario"], given.objects)
    scenario = validate(Scenario, document, archive.folder.location)
    plan = archive.plan_with(code_to_replay(archive, record) if record else UserCode(), scenario)
    archive.require_same_tables(plan)
    return plan


def _mended_at(archive: Archive) -> int | None:
    known = set((archive.manifest.get("code") or {}).get("files", ()))
    return next(
        (c.first_round for c in archive.commits if known & set(c.code.get("files", ()))), None
    )


def _not_replayed(plan: Plan) -> list[str]:
    return [name for name, m in plan.markets.items() if m.plug_in and not plan.runs_plug_ins]


def _damage(archive: Archive) -> Iterator[str]:
    parts = [(table, n) for n, commit in enumerate(archive.commits) for table in commit.parts]
    yield from map(str, archive.damage())
    if not archive.commits:  # --overwrite was stopped while it removed the files of its rounds
        return
    # pandas would read these with the rest. A crash can leave parts of the next commit only.
    unfinished = not archive.is_complete
    expected = {journal.part_name(table, number) for table, number in parts}
    for table in archive.manifest["tables"]:
        excused = journal.part_name(table, len(archive.commits)).removesuffix(".parquet")
        for name in archive.folder.names(f"{journal.TABLES}/{table}"):
            path = f"{journal.TABLES}/{table}/{name}"
            is_excused = name.startswith((".", "_")) or (unfinished and path.startswith(excused))
            if path not in expected and not is_excused:
                yield f"{path} belongs to no commit"


def _violations(archive: Archive, plan: Plan, handed: Handover | None) -> Iterator[str]:
    end, checker, done = archive.head.checkpoint, RoundChecker(plan, _not_replayed(plan)), 0
    totals: dict[str, Any] = {}
    yield from archive.known_faults
    for rounds, tables in archive.batches():
        strays = [t for t, rows in tables.items() if not np.isin(rows["round"], rounds).all()]
        if rounds.start != done or strays:
            yield f"rounds are missing, repeated or out of place at round {done} {strays or ''}"
            return
        yield from checker.violations(rounds, tables)
        totals, done = tally(plan, tables, totals), rounds.stop
    yield from checker.violations_of_bidding()
    if done != end.rounds or (done and checker.digest != end.digest):
        yield "the digest is not that of the rounds' outcomes"
    if not done:
        return
    if checker.is_closed not in (None, end.is_closed) or (handed and not end.is_closed):
        yield "the bidding did not close in the round in which its orders close it"
    elif handed:
        yield from _wrongly_handed(plan, handed, handover_of(plan, replace(end, totals=totals)))
    fresh, (stored, is_whole) = (
        summarise(plan, Checkpoint(done, end.digest, totals)),
        archive.stored_summary(),
    )
    yield from _impossible_shares(plan, stored or fresh)
    lacks_figures = archive.is_older or any(m in plan.scenario.markets for m in _not_replayed(plan))
    wrong = unfounded(stored, fresh, lacks_figures) if stored else []
    yield from (f"{journal.SUMMARY}: {figure} does not follow from the tables" for figure in wrong)
    is_trusted = is_whole or (stored and not archive.seals_summary)
    if not wrong and not is_trusted and journal.SUMMARY in archive.folder.names():
        yield f"{journal.SUMMARY} is not as it was written; `bandmarket resume` mends it"


def _wrongly_handed(plan: Plan, stored: Handover, fresh: Handover) -> Iterator[str]:
    is_replayed = not _not_replayed(plan)
    compared = ["charges", "holdings", "term_minutes"] if is_replayed else ["charges"]
    wrong = [name for name in compared if getattr(stored, name) != getattr(fresh, name)]
    wrong += unfounded(Summary(**stored.summary), Summary(**fresh.summary), not is_replayed)
    yield from (f"what was handed on as its {name} does not follow from it" for name in wrong)


def _impossible_shares(plan: Plan, summary: Summary) -> Iterator[str]:
    for market in plan.scenario.sections:
        for name, figure in summary.markets.get(market, {}).items():
            if name.startswith(_SHARES):
                by_agent = figure if isinstance(figure, dict) else {"": figure}
                for agent, share in by_agent.items():
                    if share is not None and not 0 <= share <= 1:
                        what = f"{name} of {agent}" if agent else name
                        yield f"{market}: {what} is {share:.1%}, and a share must be from 0 to 100%"
