"""Which files of a run directory the run itself wrote. No other is ever removed."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from bandmarket.results import journal
from bandmarket.results.folders import Folder, LocalFolder


def remove_run(folder: Folder) -> None:
    """All but the manifest, which marks the folder as a run's until the next one replaces it."""
    tables = _tables_of(folder)
    exported = {"islands.geojson", *(f"{table}.csv" for table in tables)}
    for name in (
        journal.SUMMARY,
        journal.REPORT,
        *(
            f"{journal.EXPORT}/{name}"
            for name in _names(folder, journal.EXPORT)
            if name in exported
        ),
        *commits_from(0, folder, tables),
        journal.CHECKPOINT,
        journal.LOG,
        *_matching(folder, journal.CODE, r"[0-9a-f]{64}"),
    ):
        folder.remove(name)
    if isinstance(folder, LocalFolder):
        for name in (*(f"{journal.TABLES}/{t}" for t in tables), journal.EXPORT, journal.CODE):
            with suppress(OSError):  # it holds something of the user's
                (folder.path / name).rmdir()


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


def _tables_of(folder: Folder) -> list[str]:
    try:
        tables = json.loads(folder.read(journal.MANIFEST))["tables"]
    except (OSError, ValueError, KeyError, TypeError):
        tables = _names(folder, journal.TABLES)
    return [table for table in tables if re.fullmatch(r"\w+", str(table))]
