"""`run`, `resume` and `examples`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, say, warn, working
from bandmarket.cli.stored import add_report

if TYPE_CHECKING:
    from bandmarket.results.summary import Summary

_Report = Annotated[bool, typer.Option(help="Write report.html in the run directory.")]
_SHARES = ("blocking", "covered", "utilisation", "gain_over", "checked_gain_over", "static_gap")
"""How the names of figures begin that are shown in per cent."""


def run(
    scenario: options.ScenarioName = None,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    runtime: options.Runtime = "ray",
    address: options.Address = None,
    actors: options.Actors = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    report: _Report = True,
    as_json: options.Json = False,
) -> None:
    """Run a market, store it, and print its summary."""
    out = out or options.fresh_directory(scenario)
    with working("rounds") as progress:
        from bandmarket.runtime import driver

        summary = driver.run(
            scenario,
            rounds=rounds,
            seed=seed,
            overrides=options.parse_settings(settings),
            runtime=runtime,
            address=address,
            actors=actors,
            zones=zones,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
        if report:
            add_report(out)
    _present(summary, as_json)


def resume(
    directory: options.RunDirectory,
    runtime: options.Runtime = "ray",
    address: options.Address = None,
    actors: options.Actors = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    allow_changed: Annotated[
        bool, typer.Option("--allow-changed", help="Go on although an input file has changed.")
    ] = False,
    report: _Report = True,
    as_json: options.Json = False,
) -> None:
    """Finish an interrupted run. --set may change the fields under `faults`."""
    with working("rounds") as progress:
        from bandmarket.runtime import driver

        summary = driver.resume(
            directory,
            runtime=runtime,
            address=address,
            actors=actors,
            zones=zones,
            overrides=options.parse_settings(settings),
            allow_changed=allow_changed,
            progress=progress,
        )
        if report:
            add_report(directory)
    _present(summary, as_json)


def examples(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and edit.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or print one."""
    from bandmarket.common.validation import require_known
    from bandmarket.readers.documents import read_document
    from bandmarket.scenario.examples import examples as bundled

    paths = bundled()
    if name is not None:
        require_known([name], paths, "example")
        if as_json:
            print_json(read_document(paths[name]))
        else:
            print(paths[name].read_text(encoding="utf-8"), end="")
        return
    about = {name: read_document(path)["description"] for name, path in paths.items()}
    if as_json:
        print_json({"examples": [{"name": n, "description": d} for n, d in about.items()]})
    else:
        print_table(["example", "what it is"], about.items())


def _present(summary: "Summary", as_json: bool) -> None:
    follows_bidding = any("share_of_term" in figures for figures in summary.markets.values())

    def table(name: str) -> str:
        return f"the table `{name}`" + f" or `bidding_{name}`" * follows_bidding

    for number, what in (
        (summary.rejections, f"orders were rejected; {table('rejections')} says why"),
        (summary.faults, f"rounds were sat out; {table('faults')} says why"),
        (summary.unproved, f"outcomes were not proved best; {table('solves')} has their gaps"),
        (summary.recoveries, "times actors were lost, and the run went on from its checkpoint"),
    ):
        if number:
            warn(f"{number:,} {what}")
    if as_json:
        print_json(summary.to_dict())
        return
    where = f"on {summary.actors} Ray actors" if summary.actors else "in one process"
    where += f", in {summary.zones} zones" * (summary.zones > 1)
    currency = _currency(summary)
    headline = [
        (key, _figure(key, getattr(summary, key), currency)) for key in ("welfare", "revenue")
    ]
    title = f"{summary.scenario}: {summary.rounds:,} rounds, {summary.agents:,} agents {where}"
    every = ", all markets" * (len(summary.markets) > 1)
    print_table(None, [(name + every, figure) for name, figure in headline], title)
    for market, figures in summary.markets.items():
        # LTE and NR networks count traffic, and no terminals.
        own = [
            (_label(key), _figure(key, value, currency, market))
            for key, value in figures.items()
            if not isinstance(value, dict) and (value or key != "terminals")
        ]
        print_table(None, own, _label(market))
        _print_by_agent(figures, currency, market)
    _print_agents(summary, currency)
    for market, reason in summary.unsplit.items():
        say(f"zones    {_label(market)} is cleared in one place: {reason}")
    say(f"digest   {summary.digest}")
    say(f"time     {summary.startup_s:.1f} s to start, {summary.rounds_s:.1f} s of rounds")
    say(f"results  {summary.path}")


def _currency(summary: "Summary") -> str | None:
    from bandmarket.results.stored import open_run

    return open_run(summary).manifest["scenario"].get("currency")


def _print_agents(summary: "Summary", currency: str | None) -> None:
    rows = ([name, _figure("welfare", own, currency)] for name, own in summary.profit.items())
    print_table(["agent", "profit" + ", all markets" * (len(summary.markets) > 1)], rows)


def _print_by_agent(figures: dict[str, Any], currency: str | None, market: str) -> None:
    """A table for each market, since one agent may have a figure of one name in several."""
    columns = {key: own for key, own in figures.items() if isinstance(own, dict) and own}
    names = dict.fromkeys(name for own in columns.values() for name in own)
    rows = [
        [name, *(_figure(key, own.get(name), currency, market) for key, own in columns.items())]
        for name in names
    ]
    if rows:
        print_table(["", *map(_label, columns)], rows)


def _label(key: str) -> str:
    return key.replace("_", " ")


def _figure(key: str, value: object, currency: str | None, market: str = "") -> object:
    """Rounded as in the report, since --json has every digit. Money of no currency has no unit."""
    from bandmarket.markets.figures import MONEY, SHARE, figure_named
    from bandmarket.reports.words import with_unit

    if not isinstance(value, float):
        return value
    is_gain = "gain_over" in key
    if key.startswith(_SHARES) and (is_gain or 0 <= value <= 1):
        return with_unit(value, SHARE, signed=is_gain)
    figure = figure_named(key, market)
    is_bare = figure.unit == MONEY and not currency
    return with_unit(value, "" if is_bare else figure.unit_in(currency))
