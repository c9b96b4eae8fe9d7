"""`compare`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, say, working
from bandmarket.cli.stored import add_report, shown_file
from bandmarket.common.errors import InputError


def compare(
    base: Annotated[
        str, typer.Argument(metavar="BASE", help="A scenario, an example, or a stored run.")
    ],
    others: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[OTHER]...", help="The alternatives, each given in one of the same ways."
        ),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="KEY=VALUE",
            help="One alternative: the base with this change, or several as '{KEY: VALUE, ...}'.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Compare again with each of these values."),
    ] = None,
    vary_assumptions: Annotated[
        float | None,
        typer.Option(
            metavar="FACTOR",
            help="Compare again with each main assumption multiplied, and then divided, by this.",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How many seeds to run, starting at the base's. By default, 5."
        ),
    ] = None,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    runtime: options.Runtime = "ray",
    address: options.Address = None,
    out: options.Out = None,
    fresh: options.Fresh = False,
    as_json: options.Json = False,
) -> None:
    """Run a base and its alternatives on the same seeds, and give each figure's difference."""
    with working("runs") as progress:
        from bandmarket.common.validation import require_unique
        from bandmarket.lab import comparisons
        from bandmarket.readers.documents import parse_value

        axes = [options.split_setting(axis, "--vary") for axis in vary or ()]
        require_unique((key for key, _ in axes), "--vary key")
        out = out or options.fresh_directory(base, "-compare")
        result = comparisons.compare(
            base,
            *others or (),
            *map(_parse_changes, changes or ()),
            seeds=seeds,
            rounds=rounds,
            overrides=options.parse_settings(settings, seed=seed),
            vary={key: parse_value(f"[{values}]") for key, values in axes},
            vary_assumptions=vary_assumptions,
            runtime=runtime,
            address=address,
            out=out,
            fresh=fresh,
            progress=progress,
        )
        add_report(out)
    if as_json:
        print_json(result)
    else:
        _present(result)


def _parse_changes(text: str) -> Any:
    from bandmarket.lab.comparisons.alternatives import Changes

    if not text.lstrip().startswith("{"):
        options.split_setting(text, "--with")
        return Changes(options.parse_settings([text]))
    if not isinstance(changes := options.parse_choice(text), dict) or None in changes.values():
        raise InputError(f"--with {text}: write it as '{{auction.cap: 0.4, auction.bands: 8}}'")
    return Changes(changes)


def _present(result: Mapping[str, Any]) -> None:
    from bandmarket.reports.experiments.compare import HEADERS, ROBUSTNESS, VALUE, cells
    from bandmarket.reports.words import NO_RETAIL_PRICES, count, duration

    for case in result["cases"]:
        rows = [cells(row) for row in result["differences"] if row["case"] == case]
        print_table([header.lower() for header in HEADERS], rows, case, most_rows=None)
        if levers := result["levers"][case]:
            say(f"{levers}\n")
    say(
        f"Totals are for {duration(result['minutes'])}, as means over "
        f"{count(len(result['seeds']), 'seed')}. Intervals allow for chance alone."
    )
    say(VALUE)
    if result["variations"]:
        say(ROBUSTNESS)
    say(NO_RETAIL_PRICES)
    say(f"report  {shown_file(result['path'], 'report.html')}")
