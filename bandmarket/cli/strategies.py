"""`strategies`, `check` and `regret`: the commands that examine a strategy, a rule or a market."""

from typing import Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, say, show, working


def strategies(
    strategy: Annotated[
        str | None,
        typer.Argument(
            help="A strategy to check, such as mine.py:bid. Without one, all are listed."
        ),
    ] = None,
    role: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The role to check it in, such as bidder, if its type annotation does not say.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the strategies, or check that your own keeps the rules. Exit with 1 if it does not."""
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
        _print_checks(result, "{name} in the role {role}".format(**result))
    raise typer.Exit(0 if result.get("ok", True) else 1)


def check(
    scenario: options.ScenarioName = None,
    rounds: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many rounds to check. By default, the first 12."),
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    runtime: Annotated[
        str, typer.Option(metavar="ray|local", help="With local, the check on Ray is left out.")
    ] = "ray",
    address: options.Address = None,
    as_json: options.Json = False,
) -> None:
    """Test a scenario's markets and rules, including your own. Exit with 1 if any test fails."""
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
    priority: Annotated[
        str | None,
        typer.Option(
            metavar="P", help="The rule that orders the buyers in leasing, if not the source's own."
        ),
    ] = None,
    market: Annotated[
        str | None, typer.Option(metavar="auction|leasing", help="By default both.")
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many rounds to look at.")] = 4,
    trials: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="How many orders to try for each agent in each round. More may find a larger "
            "gain.",
        ),
    ] = 2000,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Find how much each agent could have gained by another order, the others held fixed."""
    with working("agents") as progress:
        from bandmarket.lab import regrets

        overrides = options.parse_settings(settings, rounds=rounds, seed=seed)
        result = regrets.regret(
            source,
            method=method and options.parse_choice(method),
            priority=priority and options.parse_choice(priority),
            market=market,
            samples=samples,
            trials=trials,
            overrides=overrides,
            progress=progress,
        )
    if as_json:
        print_json(result)
    else:
        _print_regret(result)


def _print_regret(result: dict[str, Any]) -> None:
    rounds = f"from rounds {show(result['rounds'])}"
    pnos, snos = ([o for o in result["operators"] if o["kind"] == k] for k in ("pno", "sno"))
    for agents, noun, order, market in (
        (result["agents"], "network", "bid", f"under {result['method']}"),
        (pnos, "PNO", "price", "of leasing"),
        (snos, "SNO", "demand", "of leasing"),
    ):
        rows = [
            [
                agent["name"],
                agent["profit"],
                agent["regret"],
                "exact" if agent["exact"] else "a lower bound",
                dict(list(agent["largest"][f"better_{order}s"].items())[:1]),
            ]
            for agent in agents
        ]
        if rows:
            headers = [noun, "profit", "regret", "which is", f"a better {order}"]
            print_table(headers, rows, f"a round {market}, {rounds}")
    if not all(agent["exact"] for agent in result["agents"] + result["operators"]):
        say("A lower bound was found by search, so the true regret is at least that.")
    if unbounded := [pno["name"] for pno in pnos if pno["unbounded"]]:
        say(
            f"SNOs would pay {show(unbounded)} any price in some cells. There, prices were tried "
            "only up to the highest value_per_erlang of an SNO."
        )
