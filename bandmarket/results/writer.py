"""Writing a run directory so that whatever stops the run leaves every committed round whole."""

import platform
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.version import VERSION
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan
from bandmarket.protocols.messages import WIRE_VERSION
from bandmarket.results import journal
from bandmarket.results.batch import Batch, Checkpoint, Collector, Encoded
from bandmarket.results.code_record import CodeRecord
from bandmarket.results.folders import LOCK, Folder
from bandmarket.results.journal import Commit, Head, fingerprint, to_json
from bandmarket.results.own_files import commits_from, remove_run
from bandmarket.results.parquet import ParquetCodec
from bandmarket.results.summary import Summary

_PACKAGES = ("msgpack", "numba", "numpy", "ortools", "pyarrow", "pydantic", "ray", "scipy")
_MOST_BYTES_INDENTED = 200_000  # Python takes ten times as long to write indented JSON


@cache  # a process goes on with the packages that it has loaded
def _versions() -> dict[str, str]:
    own = {"bandmarket": VERSION, "python": platform.python_version()}
    return own | {package: version(package) for package in _PACKAGES}


def require_vacant(folder: Folder, overwrite: bool) -> None:
    with writing(folder):
        names = [
            name
            for name in folder.names()
            if not name.startswith(LOCK) and not name.endswith(".draft")
        ]
        is_run = journal.MANIFEST in names and b'"wire_version"' in folder.read(journal.MANIFEST)
    if names and not is_run:
        raise InputError(
            f"{folder.location} holds other files; give --out a new or empty directory"
        )
    if names and not overwrite:
        raise InputError(
            f"{folder.location} already holds a run; give another --out, "
            "finish that run with `bandmarket resume`, or replace it with --overwrite"
        )


@contextmanager
def writing(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write to {folder.location}: {error.strerror or error}") from None


@contextmanager
def locked(folder: Folder) -> Iterator[None]:
    with writing(folder):
        folder.lock()
    try:
        yield
    finally:
        folder.unlock()


class Writer:
    """The caller holds the folder's lock.

    Bidding that other markets follow is a run of its own in a subfolder, with the whole run's
    writer as its `outer` one.
    """

    def __init__(self, folder: Folder, plan: Plan, outer: "Writer | None" = None) -> None:
        self._folder, self.location, self._outer = folder, folder.result_path, outer
        self._plan = plan if outer else plan.stages[-1]
        self._descriptions = plan.descriptions
        self._stage = journal.BIDDING_ALONE if plan.is_bidding else None
        if plan.later:
            self._stage = journal.BIDDING if outer else journal.AFTER_BIDDING
        self._handover: dict[str, Any] = {}
        self._rounds = 0
        self._codec = ParquetCodec(self._plan.labels)
        self._commits, self._last_commit = 0, ""
        self._changed_inputs: dict[str, str] = {}
        self._record: CodeRecord | None = None
        self._old_run_stands = self._is_removing_old_run = False
        self._log: bytes | None = None

    def of_bidding(self, plan: Plan) -> "Writer":
        return Writer(self._folder.inside(journal.BIDDING), plan, self)

    def hand_over(self, handover: Handover) -> None:
        self._handover = handover.model_dump(mode="json")

    def begin(self) -> None:
        """A run that is there stays until this one has a round to store."""
        with writing(self._folder):
            self._old_run_stands = (
                self._outer._old_run_stands
                if self._outer
                else journal.MANIFEST in self._folder.names()
            )
        try:
            if not self._old_run_stands:
                self._write_manifest()
        except KeyboardInterrupt as interrupt:
            if self._last_commit:  # the manifest is there, so the run can be resumed
                interrupt.add_note(self.advice())
            raise

    def _write_manifest(self) -> None:
        if self._outer and self._outer._old_run_stands:
            self._outer._write_manifest()
            self._old_run_stands = False
        code = self._plan.code
        record = CodeRecord.begin(code, self._folder) if code.is_used else None
        fields = {
            "format_version": journal.RUN_FORMAT_VERSION,
            "wire_version": WIRE_VERSION,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "packages": _versions(),
            "stage": self._stage,
            "inputs": self._plan.inputs,
            "code": record and record.model_dump(),
            "tables": list(self._plan.layouts),
            "markets": self._descriptions,
            "scenario": self._plan.scenario.model_dump(mode="json"),
        }
        if len(manifest := to_json(fields, indent=None)) <= _MOST_BYTES_INDENTED:
            manifest = to_json(fields)
        with writing(self._folder):
            if self._old_run_stands:
                self._is_removing_old_run = True
                remove_run(self._folder)
            self._folder.write(journal.MANIFEST, manifest)
            self._old_run_stands = self._is_removing_old_run = False
        self.go_on(Head(0, fingerprint(manifest), Checkpoint()), {}, record)

    def go_on(self, head: Head, changed_inputs: dict[str, str], record: CodeRecord | None) -> None:
        """Drop what was written after the last commit, and continue from it."""
        self._commits, self._last_commit, self._record = head.commits, head.last_commit, record
        self._rounds, self._changed_inputs = head.checkpoint.rounds, changed_inputs
        with writing(self._folder):
            for name in list(commits_from(head.commits, self._folder, self._plan.layouts)):
                self._folder.remove(name)
            self._keep_copies(record.files if record and not head.commits else {})
        if not head.commits:
            self.commit(Batch(range(0), Collector(self._plan.layouts).drain(), Checkpoint(), {}))

    def commit(self, batch: Batch) -> None:
        if self._old_run_stands:
            self._write_manifest()
        number, parts = self._commits, {}
        news = self._record.news(self._plan.code) if self._record else {}
        with writing(self._folder):
            for key, part in self._parts_of(batch):
                self._folder.write(journal.part_name(key, number), part.content)
                parts[key] = part.hash
            self._keep_copies(news.get("files", {}))
            commit = Commit(
                batch.rounds.start,
                len(batch.rounds),
                batch.end.digest,
                self._last_commit,
                parts,
                self._changed_inputs,
                news,
                self._handover,
            ).encode()
            self._folder.write(journal.commit_name(number), commit)
            head = Head(number + 1, fingerprint(commit), batch.end)
            self._folder.write(journal.CHECKPOINT, head.encode())
        self._commits, self._last_commit, self._changed_inputs = head.commits, head.last_commit, {}
        self._rounds, self._handover = batch.end.rounds, {}
        if self._record:
            self._record.add(news)
        self.write_log()

    def _parts_of(self, batch: Batch) -> Iterator[tuple[str, Encoded]]:
        for table, rows in batch.tables.items():
            if len(rows["round"]) or not self._commits:
                yield table, self._codec.part(self._plan.layouts[table], rows)
        for zone in batch.zones:
            yield from zone.parts.items()

    def _keep_copies(self, files: dict[str, str]) -> None:
        for name, content in self._record.copies(files, self._plan.code) if self._record else ():
            self._folder.write(f"{journal.CODE}/{name}", content)

    def write_log(self) -> None:
        """Add what the user's code has printed since."""
        if self._old_run_stands or not (printed := self._plan.code.output.drain()):
            return
        with writing(self._folder):
            if self._log is None:
                is_there = journal.LOG in self._folder.names()
                self._log = self._folder.read(journal.LOG) if is_there else b""
            self._log += printed.encode(errors="backslashreplace")
            self._folder.write(journal.LOG, self._log)

    def finish(self, summary: Summary) -> None:
        content = journal.sealed({**summary.to_dict(), "path": None}, self._last_commit)
        with writing(self._folder):
            self._folder.write(journal.SUMMARY, content)
        self.write_log()

    def advice(self) -> str:
        outer = self._outer or self
        whole = outer._folder
        if outer._is_removing_old_run:
            return f"the run in {whole.location} was being replaced; give the same command again"
        if outer._old_run_stands:
            return f"no round was stored, so {whole.location} still holds the run that it held"
        stored = f"{self._rounds} of {self._plan.scenario.rounds} rounds are stored"
        if self._plan.is_bidding:
            stored = f"{self._rounds} rounds of bidding are stored"
        if self._plan.code.has_objects:
            return (
                f"{stored}, without the Python objects that the run was given; with them, "
                f"`bandmarket.resume({whole.address!r}, objects=[...])` runs the rest"
            )
        return f"{stored}; `bandmarket resume {shlex.quote(whole.address)}` runs the rest"
