"""`solve`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, results_kept_clean, warn


def solve(
    file: Annotated[
        Path,
        typer.Argument(
            help="A problem in YAML, TOML or JSON; a DIMACS graph; a table of pairwise "
            "judgments; or package bids from the Combinatorial Auction Test Suite (CATS)."
        ),
    ],
    method: Annotated[
        str | None,
        typer.Option(metavar="M", help="A method of the problem's kind, or your own rule."),
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Solve one problem, without agents or Ray."""
    from bandmarket.markets import solving

    with results_kept_clean():
        result = solving.solve(
            file,
            method and options.parse_choice(method),
            overrides=options.parse_settings(settings),
        )
    for warning in result.get("warnings", ()):
        warn(warning)
    if as_json:
        print_json(result)
        return
    parts = {key.replace("_", " "): value for key, value in result.items() if key != "warnings"}
    print_table(None, [(key, value) for key, value in parts.items() if not _is_table(value)])
    for key, value in parts.items():
        if _is_table(value):
            _print_part(key, value)


def _is_table(value: Any) -> bool:
    rows = value if isinstance(value, list) else [value]
    return bool(value) and all(isinstance(row, Mapping) for row in rows)


def _print_part(title: str, part: Any) -> None:
    if isinstance(part, Mapping):
        print_table(None, part.items(), title)
    else:
        keys = list(dict.fromkeys(key for row in part for key in row))
        rows = ([row.get(key) for key in keys] for row in part)
        print_table([key.replace("_", " ") for key in keys], rows, title)
