"""`strategies`, `check` and `regret`: the commands that examine a strategy, a rule or a market."""

from typing import Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, say, show, working


def strategies(
    strategy: Annotated[
        str | None, typer.Argument(help="One to check, such as mine.py:bid; else list them all.")
    ] = None,
    role: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The role to check it in, if no annotation says."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the strategies, or check that your own conforms. Exit with 1 if it does not."""
    with working("checks"):
        from bandmarket.lab import strategy_check

        if strategy is None:
            result = strategy_check.catalogue()
        else:
            result = strategy_check.check_strategy(options.parse_choice(strategy), role=role)
    if as_json:
        print_json(result)
    elif strategy is None:
        keys = ("role", "name", "parameters", "description")
        print_table(keys, ([row[key] for key in keys] for row in result["strategies"]), None, None)
    else:
        _print_checks(result, "{name} as a {role}".format(**result))
    raise typer.Exit(0 if result.get("ok", True) else 1)


def check(
    scenario: options.ScenarioName = None,
    rounds: Annotated[
        int | None, typer.Option(metavar="N", help="By default the first 12.")
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    runtime: Annotated[
        str, typer.Option(metavar="ray|local", help="With local, the check on Ray is left out.")
    ] = "ray",
    address: options.Address = None,
    as_json: options.Json = False,
) -> None:
    """Check that a scenario's markets and rules conform. Exit with 1 if they do not."""
    with working("checks") as progress:
        from bandmarket.lab.conformance import check_market

        overrides = options.parse_settings(settings, seed=seed)
        result = check_market(
            scenario,
            rounds=rounds,
            overrides=overrides,
            runtime=runtime,
            address=address,
            progress=progress,
        )
    if as_json:
        print_json(result)
    else:
        _print_checks(result, f"{show(result['markets'])}, for {result['rounds']:,} rounds")
    raise typer.Exit(0 if result["ok"] else 1)


def _print_checks(result: dict[str, Any], title: str) -> None:
    rows = ([each["check"], each["passed"], each["detail"]] for each in result["checks"])
    print_table(["check", "passed", ""], rows, title)


def regret(
    source: Annotated[
        str | None,
        typer.Argument(help="An island_auction problem, a scenario, or a run directory."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="The payment rule, if not the source's own.")
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Rounds to look at.")] = 4,
    trials: Annotated[
        int, typer.Option(metavar="N", help="Bids to try, a network and round.")
    ] = 2000,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Find how much each network could have gained by another bid, the others held fixed."""
    with working("networks") as progress:
        from bandmarket.lab import regrets

        overrides = options.parse_settings(settings, rounds=rounds, seed=seed)
        result = regrets.regret(
            source,
            method=method and options.parse_choice(method),
            samples=samples,
            trials=trials,
            overrides=overrides,
            progress=progress,
        )
    if as_json:
        print_json(result)
        return
    rows = (
        [a["name"], a["profit"], a["regret"], dict(list(a["largest"]["better_bids"].items())[:1])]
        for a in result["agents"]
    )
    title = f"a round under {result['method']}, from rounds {show(result['rounds'])}"
    print_table(["network", "profit", "regret", "a better bid"], rows, title)
    say("Each gain was found by search, so the true regret is at least this.")
