"""A stored run as users open it."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import pyarrow as pa

from bandmarket.common.errors import InputError
from bandmarket.common.frames import as_list
from bandmarket.common.result import Shown
from bandmarket.common.validation import require_known
from bandmarket.markets.schema import Scenario
from bandmarket.results.archive import Archive
from bandmarket.results.archive import DamagedRunError as DamagedRunError  # released here
from bandmarket.results.folders import Folder, folder_at
from bandmarket.results.summary import Summary


class Run(Shown):
    """The committed rounds of a run directory. Made by `open_run`."""

    def __init__(self, archive: Archive) -> None:
        archive.commits  # noqa: B018 - reading them checks the manifest against its hash
        self._archive = archive

    @property
    def path(self) -> str:
        """Where the run is."""
        return self._archive.folder.result_path

    @property
    def manifest(self) -> dict[str, Any]:
        """The format's version, the resolved scenario, input hashes and package versions."""
        return self._archive.manifest

    @property
    def scenario(self) -> Scenario:
        """The scenario, with every default filled in."""
        return self._archive.scenario

    @property
    def rounds(self) -> int:
        """How many rounds are committed. Those of `bidding` are not among them."""
        return self._archive.head.checkpoint.rounds

    @property
    def complete(self) -> bool:
        """Whether those are all the scenario's rounds, or for an award alone, whether it closed."""
        return self._archive.is_complete

    @property
    def bidding(self) -> "Run | None":
        """The award that came before the other markets, if there is one, as a run of its own."""
        return Run(self._archive.bidding) if self._archive.bidding else None

    @property
    def digest(self) -> str:
        """The hash of the committed rounds' awards and charges."""
        return self._archive.latest.head.checkpoint.digest

    @property
    def summary(self) -> Summary:
        """The figures of the committed rounds."""
        return self._archive.summary()

    @property
    def tables(self) -> list[str]:
        """The tables' names. An earlier award's `charges` are `bidding_charges`, and so on."""
        return list(self._archive.homes_of_tables())

    def table(self, name: str | None = None, columns: Sequence[str] | None = None) -> pa.Table:
        """One table, whole, in Arrow's form. Without a name, a row for each agent."""
        if name is None:
            return super().table(None, columns)
        require_known([name], self.tables, "table")
        archive, name = self._archive.homes_of_tables()[name]
        if not archive.commits:
            archive.require_rounds()
        columns = None if columns is None else as_list(columns)
        require_known(columns or (), next(archive.parts(name)).column_names, "column")
        return pa.concat_tables(archive.parts(name, columns)).unify_dictionaries()


RunSource = str | PathLike[str] | Summary | Run


def open_run(path: RunSource) -> Run:
    """Open a run, given as a directory, as a URI that pyarrow knows, or as its summary."""
    return Run(Archive(folder_of(path)))


def folder_of(source: RunSource) -> Folder:
    if isinstance(source, Run):
        return source._archive.folder
    if not isinstance(source, Summary):
        return folder_at(source)
    if hasattr(source, "_folder_of"):
        folder = source._folder_of(source)
    elif source.path:
        folder = folder_at(source.path)
    else:
        raise InputError(
            "a copy of a summary has no tables, unless its run was stored; give run() a directory "
            "as out=, or read the tables before the summary is copied or pickled"
        )
    archive = Archive(folder)
    stages = filter(None, (archive, archive.bidding))
    if source.digest not in (commit.digest for stage in stages for commit in stage.commits):
        raise InputError(f"{folder.location} now holds another run than that of this summary")
    return folder
