"""`sweep`, `tournament`, `scale` and `replicate`: the commands that make many runs."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import percent, print_json, print_table, say, show, working
from bandmarket.cli.stored import add_report, shown_file
from bandmarket.common.errors import InputError

_Seeds = Annotated[
    int, typer.Option(metavar="N", help="How many seeds to run, starting at the scenario's.")
]


def _sizes(about: str) -> Any:
    return typer.Option(metavar="N,...", help=about)


def sweep(
    scenario: options.ScenarioName = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Values of a field, such as auction.bands=4,8."),
    ] = None,
    seeds: _Seeds = 1,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    runtime: options.Runtime = "ray",
    address: options.Address = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Where runs are kept; by default runs/SCENARIO-sweep."),
    ] = None,
    fresh: options.Fresh = False,
    as_json: options.Json = False,
) -> None:
    """Run every combination of some settings into one table, reusing the runs already made."""
    with working("runs") as progress:
        from bandmarket.common.validation import require_unique
        from bandmarket.lab import sweeps
        from bandmarket.readers.documents import parse_value

        axes = [options.split_setting(axis, "--grid") for axis in grid or ()]
        require_unique((key for key, _ in axes), "--grid key")
        out = out or options.usual_directory(scenario, "-sweep")
        result = sweeps.sweep(
            scenario,
            {key: parse_value(f"[{values}]") for key, values in axes},
            fresh=fresh,
            seeds=seeds,
            overrides=options.parse_settings(settings, rounds=rounds, seed=seed),
            runtime=runtime,
            address=address,
            out=out,
            progress=progress,
        )
        add_report(out)
    if as_json:
        print_json(result)
    else:
        cases = result["cases"]
        keys = [*sweeps.HEADLINES, *(k for k in sweeps.OF_MARKETS if any(c[k] for c in cases))]
        rows = (
            [*c["settings"].values(), c["runs"], *(_spread(c[k], k) for k in keys)] for c in cases
        )
        print_table([*result["grid"], "runs", *(key.replace("_", " ") for key in keys)], rows)
        say("{ran:,} run, {reused:,} already there, {failed:,} failed".format(**result))
        say(f"results  {shown_file(result['path'], 'sweep.csv')}")
    if result["failed"] == len(result["rows"]):
        raise typer.Exit(1)


def tournament(
    scenario: options.ScenarioName = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A strategy to compare, such as shading, mine.py:bid or '{name: shading, "
            "factor: 0.6}'. The first is the baseline.",
        ),
    ] = None,
    seats: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="The kind of agent that plays the strategies, such as cdma or leasing.pno.",
        ),
    ] = None,
    seeds: _Seeds = 5,
    search_runs: Annotated[
        int,
        typer.Option(
            metavar="N", help="The most further runs to spend on finding and checking equilibria."
        ),
    ] = 500,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    runtime: options.Runtime = "ray",
    address: options.Address = None,
    out: options.Out = None,
    fresh: options.Fresh = False,
    as_json: options.Json = False,
) -> None:
    """Compare strategies, with each agent playing each while its rivals play each in turn."""
    with working("runs") as progress:
        from bandmarket.lab import tournaments

        out = out or options.fresh_directory(scenario, "-tournament")
        result = tournaments.tournament(
            scenario,
            [options.parse_choice(entrant) for entrant in strategy or ()],
            seats=seats,
            seeds=seeds,
            search_runs=search_runs,
            fresh=fresh,
            overrides=options.parse_settings(settings, rounds=rounds, seed=seed),
            runtime=runtime,
            address=address,
            out=out,
            progress=progress,
        )
        add_report(out)
    if as_json:
        print_json(result)
    else:
        _print_tournament(result)


def _print_tournament(result: Mapping[str, Any]) -> None:
    from bandmarket.reports.experiments.profiles import PROFILE_HEADERS, SEAT_HEADERS, Profiles

    names = [entrant["name"] for entrant in result["strategies"]]
    print_table(
        ["strategy", "profit", "welfare if all play it", "revenue if all play it"],
        (
            [
                s["name"],
                _spread({**s, "mean": s["profit"]}),
                *(_spread(s[f"{figure}_effect"], signed=True) for figure in ("welfare", "revenue")),
            ]
            for s in result["strategies"]
        ),
        "{scenario}: the {seats} agents, {seeds} seeds, {runs:,} runs".format(**result),
    )
    say(f"± is a 95% interval. Welfare and revenue are changes from all playing {names[0]}.\n")
    differences = (
        [d["name"], d["against"], _spread(d, signed=True), d["low"] > 0 or d["high"] < 0]
        for d in result["differences"]
    )
    print_table(["strategy", "against", "profit", "significant"], differences, "paired differences")
    payoffs = (
        [n, *(f"{p:,.2f}" for p in row)] for n, row in zip(names, result["payoffs"], strict=True)
    )
    print_table(
        ["", *names], payoffs, "profit of the row's strategy when the others play the column's"
    )
    shares = map(percent, result["replicator"]["shares"][-1])
    print_table(["", *names], [["replicator dynamics end at", *shares]])
    profiles = Profiles(result)
    print_table([header.lower() for header in PROFILE_HEADERS], profiles.rows(), "equilibria")
    seats = profiles.seat_rows()
    print_table(
        [header.lower() for header in SEAT_HEADERS], seats, "each agent's gain from switching"
    )
    say(f"{profiles.seat_note()}\n{profiles.summary()}\n")
    say(f"{result['runs'] - result['reused']:,} run, {result['reused']:,} already there")
    say(f"results  {result['path']}")


def _spread(figure: Mapping[str, Any] | None, name: str = "", signed: bool = False) -> str:
    if figure is None:
        return "-"
    form = ".1%" if name.startswith(("gain", "blocking")) else ",.2f"
    if name == "price" and abs(figure["mean"]) < 1:
        form = ".3g"
    mean = format(figure["mean"], "+" * signed + form)
    return mean if figure["high"] is None else f"{mean} ± {figure['high'] - figure['mean']:{form}}"


def scale(
    islands: Annotated[str | None, _sizes("The number of islands. By default, 1000.")] = None,
    terminals: Annotated[
        str | None,
        _sizes("The number of users' devices in a round. By default, 100 for each island."),
    ] = None,
    agents: Annotated[
        str | None, _sizes("The number of mobile (CDMA) networks. By default, 4.")
    ] = None,
    actors: Annotated[
        str | None, _sizes("The number of Ray processes (actors) for the agents.")
    ] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="Rounds at each size.")] = 20,
    bands: Annotated[int, typer.Option(metavar="N", help="Bands on sale.")] = 20,
    runtime: options.Runtime = "ray",
    address: options.Address = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Time a generated market at every combination of the sizes given, or else at a few sizes."""
    if not (islands or terminals or agents or actors):
        islands, actors = "2000,4000", "1,2" if runtime == "ray" else None
    given = {"islands": islands, "terminals": terminals, "agents": agents, "actors": actors}
    sizes: dict[str, Any] = {key: _whole_numbers(key, text) for key, text in given.items() if text}
    with working("sizes") as progress:
        from bandmarket.lab import scaling
        from bandmarket.results.batch import PHASES

        out = out or options.fresh_directory("scale")
        result = scaling.scale(
            **sizes,
            rounds=rounds,
            bands=bands,
            runtime=runtime,
            address=address,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
        add_report(out)
    if as_json:
        print_json(result)
        return
    points, phases = result["points"], ("round", *PHASES)
    rows = [
        *([key, *(p[key] for p in points)] for key in given),
        ["terminals a second", *(round(p["terminals_per_s"]) for p in points)],
        *([f"{key}, ms", *(f"{1000 * p[f'{key}_s']:,.1f}" for p in points)] for key in phases),
        ["serial share", *(f"{p['serial_share']:.1%}" for p in points)],
        ["start-up, s", *(f"{p['startup_s']:.1f}" for p in points)],
        *([f"{key} a round", *(round(p[key]) for p in points)] for key in ("messages", "bytes")),
        ["peak memory, MB", *(round(p["peak_mb"]) for p in points)],
    ]
    for first in range(1, len(points) + 1, 5):
        print_table(None, ([row[0], *row[first : first + 5]] for row in rows))
    say(f"results  {result['path']}")


def _whole_numbers(option: str, text: str) -> list[int]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = [0.5]
    if not all(number.is_integer() for number in numbers):
        raise InputError(f"--{option} takes whole numbers, such as 1000,2000 or 1e6; not {text!r}")
    return [int(number) for number in numbers]


def replicate(
    paper: Annotated[
        str | None,
        typer.Argument(
            help="island-auction, merchant-leasing, station-auction, fair-share, merit-award or "
            "award; by default all."
        ),
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Run the source papers' tables and figures again, and say where we agree."""
    with working("papers") as progress:
        from bandmarket.lab import replication

        out = out or options.fresh_directory("replication")
        result = replication.replicate(paper, out, overwrite, progress)
        plots = add_report(out)
    if as_json:
        print_json(result)
        return
    keys = ("where", "subject", "paper", "ours")
    verdicts = {True: "yes", False: "no", None: "illustration"}
    for done in result["papers"]:
        rows = ([*(f[key] for key in keys), verdicts[f["agrees"]]] for f in done["findings"])
        print_table([*keys, "agrees"], rows, done["citation"], most_rows=None)
        for finding in done["findings"]:
            if not finding["agrees"]:
                say(f"{finding['where']}, {show(finding['subject'])}: {finding['cause']}\n")
    counts = Counter(f["agrees"] for done in result["papers"] for f in done["findings"])
    say(
        f"{counts[True]} of {counts[True] + counts[False]} agree; "
        f"{counts[None]} illustrations are not counted"
    )
    say(f"plots  {plots}")
