"""The commands that read a run directory."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, results_kept_clean, say, warn


def audit(
    directory: options.RunDirectory,
    replay: Annotated[
        bool,
        typer.Option("--replay", help="Run the markets and rules of your own that the run names."),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Recheck a stored run from its tables. Exit with 1 if anything is wrong."""
    from bandmarket.results.audit import audit as check

    with results_kept_clean():
        found = check(directory, replay=replay)
    if found.not_replayed:
        warn(
            f"the outcomes of {' and '.join(found.not_replayed)} come from a user's code, and were "
            "not worked out again; if you trust that code, --replay runs it"
        )
    if as_json:
        print_json({"ok": found.ok, **asdict(found)})
    elif found.ok:
        extent = ", as far as can be told without --replay" if found.not_replayed else ""
        rest = "" if found.complete else "; the run is not finished"
        bidding = f" and {found.bidding_rounds:,} rounds of bidding" if found.bidding_rounds else ""
        say(f"{directory}: all {found.rounds:,} stored rounds{bidding} are sound{extent}{rest}")
    else:
        say("\n".join(found.violations))
    raise typer.Exit(0 if found.ok else 1)


def report(
    directory: options.RunDirectory,
    places: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Names for the maps: a table or a map of named points."),
    ] = None,
    boundaries: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Borders for the maps: areas or lines.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write DIR/report.html for a run or an experiment."""
    from bandmarket.reports import write_report

    path = write_report(directory, places, boundaries)
    if as_json:
        print_json({"path": path})
    else:
        say(path)


def shown_file(folder: str, name: str) -> str:
    from bandmarket.results.uris import Uri, is_uri

    return f"{Uri.of(folder).location if is_uri(folder) else folder}/{name}"


def add_report(directory: str) -> str | None:
    """The results are safe by now, so a report that cannot be written is only a warning."""
    from bandmarket.reports import write_report

    try:
        return write_report(directory)
    except Exception as error:
        warn(f"no report was written: {error!r}; `bandmarket report` tries again")
        return None


def export(
    directory: options.RunDirectory,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="DIR",
            help="Where files go, a path or URI; by default DIR/export, or ./export for a URI.",
        ),
    ] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="csv|geojson", help="By default both.")
    ] = None,
    tables: Annotated[
        list[str] | None, typer.Option("--table", metavar="NAME", help="By default all.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a run's tables as CSV, and its islands with their mean holdings as GeoJSON."""
    from bandmarket.results import export as exporting

    result = exporting.export(directory, out, formats or exporting.FORMATS, tables, overwrite)
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        print_json(result)
    else:
        say("\n".join(result["paths"]))
