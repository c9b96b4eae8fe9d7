"""Which files of a run directory the run itself wrote. No other is ever removed."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from bandmarket.results import journal
from bandmarket.results.batch import Checkpoint
from bandmarket.results.folders import Folder, LocalFolder


def remove_run(folder: Folder) -> None:
    """All but the manifest, which marks the folder as a run's until the next one replaces it.

    At every step the folder holds a sound run: first with all its rounds, and then with none.
    """
    tables = _tables_of(folder)
    exported = {"islands.geojson", *(f"{table}.csv" for table in tables)}
    bidding = folder.inside(journal.BIDDING)
    has_bidding = _manifest_of(bidding).get("stage") == journal.BIDDING
    if has_bidding:
        exported |= {f"{name}.csv" for name in names_of_bidding(_tables_of(bidding), tables)}
    exports = [f"{journal.EXPORT}/{n}" for n in _names(folder, journal.EXPORT) if n in exported]
    for name in (journal.REPORT, *exports, journal.SUMMARY):
        folder.remove(name)
    no_rounds = journal.Head(0, journal.fingerprint(folder.read(journal.MANIFEST)), Checkpoint())
    folder.write(journal.CHECKPOINT, no_rounds.encode())
    for name in (journal.LOG, *commits_from(0, folder, tables), journal.CHECKPOINT):
        folder.remove(name)
    emptied = [*(f"{journal.TABLES}/{t}" for t in tables), journal.EXPORT, journal.CODE]
    if has_bidding:
        remove_run(bidding)
        bidding.remove(journal.MANIFEST)
        emptied += [f"{journal.BIDDING}/{n}" for n in (journal.TABLES, journal.COMMITS, "")]
    for name in _matching(folder, journal.CODE, r"[0-9a-f]{64}"):
        folder.remove(name)
    if isinstance(folder, LocalFolder):
        for name in emptied:
            with suppress(OSError):  # it holds something of the user's
                (folder.path / name).rmdir()


def names_of_bidding(tables: Iterable[str], later_tables: Collection[str]) -> dict[str, str]:
    """The bidding's tables, by their names in the whole run. Some, all stages have."""
    return {f"{journal.BIDDING}_{t}" if t in later_tables else t: t for t in tables}


def commits_from(first: int, folder: Folder, tables: Iterable[str]) -> Iterator[str]:
    """The files of that commit and of later ones, and drafts of any."""
    places = {journal.COMMITS: "json"} | {f"{journal.TABLES}/{t}": "parquet" for t in tables}
    for below, ending in places.items():
        yield from _matching(folder, below, rf"\.\d{{8}}(-\d+)?\.{ending}.*\.draft")
        for name in _matching(folder, below, rf"\d{{8}}(-\d+)?\.{ending}"):
            if int(name.rpartition("/")[2][:8]) >= first:
                yield name


def _matching(folder: Folder, below: str, pattern: str) -> list[str]:
    return [f"{below}/{name}" for name in _names(folder, below) if re.fullmatch(pattern, name)]


def _names(folder: Folder, below: str) -> list[str]:
    try:
        return folder.names(below)
    except ValueError:  # a file of the user's has that name
        return []


def _manifest_of(folder: Folder) -> dict[str, Any]:
    try:
        return dict(json.loads(folder.read(journal.MANIFEST)))
    except (OSError, ValueError, TypeError):
        return {}


def _tables_of(folder: Folder) -> list[str]:
    tables = _manifest_of(folder).get("tables") or _names(folder, journal.TABLES)
    return [table for table in tables if re.fullmatch(r"\w+", str(table))]
