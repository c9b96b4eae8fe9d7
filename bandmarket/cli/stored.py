"""The commands that read a run directory."""

from dataclasses import asdict

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, say


def audit(directory: options.RunDirectory, as_json: options.Json = False) -> None:
    """Recheck a stored run from its tables. Exit with 1 if anything is wrong."""
    from bandmarket.results.audit import audit as check

    found = check(directory)
    if as_json:
        print_json({"ok": found.ok, **asdict(found)})
    elif found.ok:
        rest = "" if found.complete else "; the run is not finished"
        say(f"{directory}: all {found.rounds:,} stored rounds are sound{rest}")
    else:
        say("\n".join(found.violations))
    raise typer.Exit(0 if found.ok else 1)
