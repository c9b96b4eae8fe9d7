"""Stored runs, sorted into a base and its alternatives, and paired by their seeds."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from bandmarket.common.errors import InputError, warn
from bandmarket.lab.comparisons.differences import Runs
from bandmarket.results import journal
from bandmarket.results.archive import Archive
from bandmarket.results.folders import folder_at
from bandmarket.results.scratch import ScratchFolder
from bandmarket.results.stored import Run, folder_of
from bandmarket.results.summary import Summary


def archives_at(given: Any) -> list[Archive]:
    """A run, or those in a folder of runs. A scenario has none."""
    if isinstance(given, Run | Summary):
        return [Archive(folder_of(given))]
    if not isinstance(location := given, str | PathLike):
        return []
    if "://" in str(location):
        return [Archive(folder_at(location))]
    if not (path := Path(location).expanduser()).is_dir():
        return []
    if (path / journal.MANIFEST).exists():
        return [Archive(folder_at(path))]
    runs = sorted(path.glob(f"*/{journal.MANIFEST}"))
    return [Archive(folder_at(manifest.parent)) for manifest in runs]


def are_stored_runs(given: Sequence[Any]) -> bool:
    return all(map(archives_at, given))


def stored_cases(given: Sequence[Any]) -> list[Runs]:
    """Runs that differ only in their seeds are one case, and the first case is the base."""
    cases: list[tuple[Any, Runs]] = []
    for archive in (archive for each in given for archive in archives_at(each)):
        scenario, where = archive.scenario, archive.folder.location
        if not Run(archive).complete:
            raise InputError(f"{where} is unfinished; `bandmarket resume` finishes it")
        settings = scenario.model_dump(exclude={"seed", "name", "description", "faults", "sources"})
        # A second run of one seed, such as with an edited strategy, begins another case.
        alike = (c for own, c in cases if own == settings and scenario.seed not in c.by_seed)
        if (case := next(alike, None)) is None:
            name = f"run {len(cases) + 1}" if isinstance(archive.folder, ScratchFolder) else where
            cases.append((settings, case := Runs(name, scenario, {})))
        case.by_seed[scenario.seed] = archive.summary().to_dict()
    found = [
        case._replace(name=f"{case.name} and its other seeds") if len(case.by_seed) > 1 else case
        for _, case in cases
    ]
    shared = sorted(set.intersection(*(set(case.by_seed) for case in found)))
    if not shared:
        seeds = "; ".join(f"{c.name} has {', '.join(map(str, c.by_seed))}" for c in found)
        raise InputError(f"the runs have no seed in common, so none can be paired: {seeds}")
    if unpaired := sum(len(case.by_seed) - len(shared) for case in found):
        warn(f"{unpaired:,} of the runs are left out, since not every case has their seed")
    return [case._replace(by_seed={seed: case.by_seed[seed] for seed in shared}) for case in found]
