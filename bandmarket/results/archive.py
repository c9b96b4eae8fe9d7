"""Reading and checking the files of a run directory, finished or not."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import msgpack
import numpy as np
import pyarrow as pa

from bandmarket.common.errors import InputError, RunError, warn
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import validate
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.ordering import place_of
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.readers.inputs import fingerprint as file_fingerprint
from bandmarket.results import journal
from bandmarket.results.batch import Checkpoint
from bandmarket.results.code_record import CodeRecord
from bandmarket.results.folders import Folder
from bandmarket.results.journal import Commit, Head, fingerprint
from bandmarket.results.own_files import names_of_bidding
from bandmarket.results.parquet import ParquetCodec, read_parquet, stored_columns
from bandmarket.results.scratch import ScratchFolder
from bandmarket.results.summary import Summary, before_time_passes, summarise, unfounded
from bandmarket.results.totals import tally

_Content = TypeVar("_Content")
_UNREADABLE = (ValueError, TypeError, KeyError, OSError, msgpack.UnpackException, pa.ArrowException)


class DamagedRunError(RunError):
    """A file of a run directory is missing, or is not what was written."""


class Archive:
    """The files of a run, each checked against its hash as it is read."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        try:
            names = folder.names()
        except OSError as error:
            raise InputError(f"cannot read {folder.location}: {error.strerror or error}") from None
        if journal.MANIFEST not in names and journal.CHECKPOINT not in names:
            raise InputError(f"{folder.location} is not a run directory: it has no manifest.json")
        self.manifest, self._manifest_hash = self._load(journal.MANIFEST, _parse_manifest)
        if (found := self.manifest["format_version"]) > journal.RUN_FORMAT_VERSION:
            raise InputError(
                f"{folder.location} has run format version {found}, and this release reads up to "
                f"{journal.RUN_FORMAT_VERSION}; upgrade bandmarket"
            )
        # Before its first checkpoint, a run can have written no commit but commit 0.
        if journal.CHECKPOINT in names or journal.SUMMARY in names or self._has_later_commits():
            self.head = self._load(journal.CHECKPOINT, Head.decode)
        else:
            self.head = Head(0, self._manifest_hash, Checkpoint())

    def _has_later_commits(self) -> bool:
        return len([n for n in self.folder.names(journal.COMMITS) if n.endswith(".json")]) > 1

    def _load(
        self, name: str, parse: Callable[[bytes], _Content], expected: str | None = None
    ) -> _Content:
        try:
            content = self.folder.read(name)
            if expected is None or fingerprint(content) == expected:
                return parse(content)
            fault = "has changed since it was written"
        except FileNotFoundError:
            fault = "is missing"
        except _UNREADABLE as error:
            fault = f"cannot be read: {error}"
        raise DamagedRunError(f"{self.folder.location}: {name} {fault}")

    @cached_property
    def commits(self) -> list[Commit]:
        commits, expected = [], self.head.last_commit
        for number in reversed(range(self.head.commits)):
            commits.append(self._load(journal.commit_name(number), Commit.decode, expected))
            expected = commits[-1].previous
        self._load(journal.MANIFEST, bytes, expected)
        return commits[::-1]

    @cached_property
    def scenario(self) -> Scenario:
        return validate(Scenario, self.manifest["scenario"], f"{self.folder.location}: scenario")

    @cached_property
    def plan(self) -> Plan:
        """It runs none of the code that the scenario names."""
        return self.plan_with(None)

    def plan_with(self, code: UserCode | None, scenario: Scenario | None = None) -> Plan:
        """Of this folder's own rounds."""
        return Plan(
            scenario or self.scenario,
            code,
            self.manifest.get("markets"),
            handover=self.handover,
            skips_bidding=self.follows_bidding,
        )

    @property
    def follows_bidding(self) -> bool:
        return self.manifest.get("stage") == journal.AFTER_BIDDING

    @property
    def is_part_of_run(self) -> bool:
        return self.manifest.get("stage") == journal.BIDDING

    @cached_property
    def bidding(self) -> "Archive | None":
        """The rounds of the market that came before this folder's, once they have begun."""
        if not self.follows_bidding:
            return None
        folder = self.folder.inside(journal.BIDDING)
        if journal.MANIFEST not in folder.names():
            if self.head.checkpoint.rounds:
                raise DamagedRunError(f"{folder.location}: {journal.MANIFEST} is missing")
            return None
        bidding = Archive(folder)
        # `resume` may have been given other `faults`.
        own, other = ({**a.manifest["scenario"], "faults": None} for a in (self, bidding))
        if own != other or (
            self.handover and self.handover.digest != bidding.head.checkpoint.digest
        ):
            raise DamagedRunError(f"{folder.location} is not the bidding of this run")
        return bidding

    @cached_property
    def handover(self) -> Handover | None:
        if not (self.follows_bidding and self.head.checkpoint.rounds):
            return None
        return validate(Handover, self.commits[1].handover, f"{self.folder.location}: handover")

    @property
    def latest(self) -> "Archive":
        """The stage that the run has reached."""
        return self if self.head.checkpoint.rounds else self.bidding or self

    @property
    def is_complete(self) -> bool:
        end = self.head.checkpoint
        if self.manifest.get("stage") in (journal.BIDDING, journal.BIDDING_ALONE):
            return end.is_closed
        return end.rounds == self.manifest["scenario"]["rounds"]

    def progress(self) -> str:
        """Which rounds of an unfinished run are stored, in words."""
        rounds = self.latest.head.checkpoint.rounds
        if self.latest.plan.is_bidding:
            return f"only {rounds:,} of its rounds of bidding"
        return f"{rounds:,} of its {self.scenario.rounds:,} rounds"

    def homes_of_tables(self) -> dict[str, tuple["Archive", str]]:
        """For each table of the whole run: the stage that has it, and its name there."""
        homes = {name: (self, name) for name in self.manifest["tables"]}
        if not (bidding := self.bidding):
            return homes
        names = names_of_bidding(bidding.manifest["tables"], homes)
        return homes | {name: (bidding, own) for name, own in names.items()}

    def require_same_tables(self, plan: Plan) -> None:
        """For a plan that was made with the user's code as it is now."""
        for name, now in plan.descriptions.items():
            if _shape(now) != _shape(self.manifest["markets"][name]):
                raise InputError(
                    f"the market {name} now has other tables, labels or agents than "
                    f"{self.folder.location} holds; put them back, or start a new run"
                )

    @cached_property
    def _codec(self) -> ParquetCodec:
        return ParquetCodec(self.plan.labels)

    @property
    def inputs(self) -> dict[str, str]:
        """The hashes of the files that the latest rounds were run with."""
        inputs = dict(self.manifest["inputs"])
        for commit in self.commits:
            inputs |= commit.changed_inputs
        return inputs

    @property
    def known_faults(self) -> list[str]:
        """What the release that began this run is known to have got wrong in it."""
        if self.manifest["format_version"] > 1:
            return []
        markets = self.plan.markets.items()
        return [f"{name}: {fault}" for name, m in markets for fault in m.faults_of_first_release()]

    def changed_inputs(self) -> dict[str, str]:
        """Other than recorded code. A file that is gone has not changed: the manifest has it."""
        now = {
            path: file_fingerprint(Path(path))
            for path in self.inputs
            if Path(path).is_file() and not (self.manifest.get("code") and path.endswith(".py"))
        }
        return {path: current for path, current in now.items() if current != self.inputs[path]}

    @property
    def code_record(self) -> CodeRecord | None:
        """As of the latest rounds. Runs of release 0.1 have none."""
        if not self.manifest.get("code"):
            return None
        record = validate(CodeRecord, self.manifest["code"], f"{self.folder.location}: code")
        for commit in self.commits:
            record.add(commit.code)
        return record

    def kept_file(self, recorded: str) -> bytes | None:
        """The run's copy of the user's file that has this hash, if it kept one."""
        if recorded not in self.folder.names(journal.CODE):
            return None
        return self._load(f"{journal.CODE}/{recorded}", bytes, recorded)

    def part(self, key: str, commit: int, parse: Callable[[bytes], _Content]) -> _Content:
        return self._load(journal.part_name(key, commit), parse, self.commits[commit].parts[key])

    def damage(self) -> Iterator[DamagedRunError]:
        for number, commit in enumerate(self.commits):
            for key in commit.parts:
                try:
                    self.part(key, number, bytes)
                except DamagedRunError as error:
                    yield error

    def parts(self, table: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """One for each commit that has rows, and an empty one first."""
        for number, commit in enumerate(self.commits):
            keys = commit.keys_of(table)
            parts = [self.part(key, number, partial(read_parquet, columns=columns)) for key in keys]
            if len(parts) > 1:
                places = self._zones_rows(table, number, ())
                order = self.plan.orderings[table].keys(places).argsort(kind="stable")
                parts = [pa.concat_tables(parts).combine_chunks().take(order)]
            yield from parts

    def rows(self, table: str, commit: int, columns: Collection[str] | None = None) -> Rows:
        """A table's rows in one commit, with numbers for names, as one broker would order them."""
        # Commit 0 has every table that the run's release had, with no rows.
        parts = self._zones_rows(table, commit, columns) or self._zones_rows(table, 0, columns)
        if not parts:
            return {"round": np.empty(0, np.int32), **self.plan.layouts[table].empty()}
        return parts[0] if len(parts) == 1 else self.plan.orderings[table].merged(parts)

    def _zones_rows(self, table: str, commit: int, columns: Collection[str] | None) -> list[Rows]:
        layout, names = self.plan.layouts[table], None
        if columns is not None:
            wanted = {place_of(layout), *columns}
            layout = replace(layout, columns=[c for c in layout.columns if c.name in wanted])
            names = [column.name for column in stored_columns(layout)]
        return [
            self.part(key, commit, lambda raw: self._codec.decode(layout, read_parquet(raw, names)))
            for key in self.commits[commit].keys_of(table)
        ]

    def batches(self, tables: Sequence[str] | None = None) -> Iterator[tuple[range, Tables]]:
        """The run a commit at a time, so that its length does not decide the memory needed."""
        for number, commit in enumerate(self.commits):
            if commit.rounds:
                rounds = range(commit.first_round, commit.first_round + commit.rounds)
                yield rounds, {t: self.rows(t, number) for t in tables or self.plan.layouts}

    def stored_summary(self) -> tuple[Summary | None, bool]:
        """What summary.json says, if it can be read; and whether its checksum vouches for it."""
        if journal.SUMMARY not in self.folder.names():
            return None, False
        try:
            fields, is_whole = journal.unsealed(
                self.folder.read(journal.SUMMARY), self.head.last_commit
            )
            return Summary(**fields), is_whole
        except _UNREADABLE:
            return None, False

    @property
    def is_older(self) -> bool:
        return self.manifest["format_version"] < journal.RUN_FORMAT_VERSION

    @property
    def seals_summary(self) -> bool:
        """Release 0.1 kept no checksum in summary.json."""
        return self.manifest["format_version"] > 1

    def require_rounds(self) -> None:
        if not self.head.checkpoint.rounds:
            where = self.folder.location
            if self.latest.head.checkpoint.rounds:
                raise RunError(f"{where} has only its bidding; `bandmarket resume` runs the rest")
            raise RunError(f"{where} has no rounds yet; `bandmarket resume` runs them")

    @cached_property
    def checkpoint(self) -> Checkpoint:
        return self.head.checkpoint if self.has_totals else self.added_up(self.plan)

    @property
    def has_totals(self) -> bool:
        """Those of an earlier format may lack some that markets now keep."""
        return bool(self.head.checkpoint.totals) and not self.is_older

    def added_up(self, plan: Plan) -> Checkpoint:
        totals: dict[str, Any] = {}
        for _, tables in self.batches():
            totals = tally(plan, tables, totals)
        return replace(self.head.checkpoint, totals=totals)

    def summary(self) -> Summary:
        if self.latest is not self:
            so_far = before_time_passes(self.latest.summary(), self.plan.world.agents)
            return self._as_ours(so_far)
        self.require_rounds()
        warn(*self.known_faults)
        summary, is_whole = self.stored_summary()
        if summary is None or not is_whole or self.is_older:
            summary = self._checked(summary, is_whole, summarise(self.plan, self.checkpoint))
        return self._as_ours(summary)

    def _as_ours(self, summary: Summary) -> Summary:
        path = None if isinstance(self.folder, ScratchFolder) else self.folder.result_path
        folder = self.folder
        return replace(summary, path=path)._reading(lambda _: folder)

    def _checked(self, stored: Summary | None, is_whole: bool, fresh: Summary) -> Summary:
        # The figures of release 0.1 stand if they follow from the tables, or if they show a known
        # fault. Those that an earlier format lacked are added.
        if stored and not self.seals_summary:
            is_whole = is_whole or bool(self.known_faults) or not unfounded(stored, fresh, True)
        if stored and is_whole:
            return replace(
                stored, markets={m: own | stored.markets[m] for m, own in fresh.markets.items()}
            )
        if journal.SUMMARY in self.folder.names():
            warn(
                f"{self.folder.location}: {journal.SUMMARY} is not as it was written, "
                "so its figures were worked out again"
            )
        return fresh


def _shape(description: Any) -> Any:
    if isinstance(description, dict):
        return [
            (key, _shape(part))
            for key, part in description.items()
            if key not in ("about", "nouns")
        ]
    return list(map(_shape, description)) if isinstance(description, list) else description


def _parse_manifest(content: bytes) -> tuple[dict[str, Any], str]:
    manifest = json.loads(content)
    if not isinstance(manifest["format_version"], int):
        raise ValueError("format_version is not a whole number")
    if manifest["format_version"] <= journal.RUN_FORMAT_VERSION:
        for key, kind in {
            "scenario": dict,
            "tables": list,
            "inputs": dict,
            "packages": dict,
        }.items():
            if not isinstance(manifest.get(key), kind):
                raise ValueError(f"it has no `{key}`")
    return manifest, fingerprint(content)
