"""One HTML file, which works offline, on a run or an experiment."""

from os import PathLike
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.reports.experiments import EXPERIMENTS, experiment_report
from bandmarket.reports.page import Report, render
from bandmarket.reports.run import run_report
from bandmarket.results import journal
from bandmarket.results.archive import Archive
from bandmarket.results.folders import Folder, folder_at
from bandmarket.results.writer import writing

_File = str | PathLike[str] | None


def write_report(path: str, places: _File = None, boundaries: _File = None) -> str:
    """Write report.html in a directory, given as a path or a URI, and say where it is."""
    folder = folder_at(path)
    page = render(report_on(folder, places, boundaries))
    with writing(folder):
        folder.write(journal.REPORT, page)
    return f"{folder.location}/{journal.REPORT}"


def report_on(folder: Folder, places: Any = None, boundaries: Any = None) -> Report:
    """`places` is a table or a map of named points, and `boundaries` a map of areas or lines."""
    if places is None and boundaries is None:
        return _report_on(folder)
    from bandmarket.reports.backdrop import Backdrop

    return Backdrop.read(places, boundaries).behind(_report_on(folder))


def _report_on(folder: Folder) -> Report:
    try:
        names = folder.names()
    except OSError as error:
        raise InputError(f"cannot read {folder.location}: {error.strerror or error}") from None
    if journal.MANIFEST in names or journal.CHECKPOINT in names:
        return run_report(Archive(folder))
    for kind in EXPERIMENTS:
        if f"{kind}.json" in names:
            return experiment_report(folder, kind)
    wanted = ", ".join([journal.MANIFEST, *(f"{kind}.json" for kind in EXPERIMENTS)])
    found = f"has none of {wanted}" if names else "is empty or does not exist"
    raise InputError(
        f"{folder.location} {found}; give the --out directory of a run, or of a finished sweep, "
        "tournament, scaling test or replication"
    )
