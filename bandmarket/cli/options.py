"""Arguments and options that several commands share."""

from typing import Annotated, Any

import typer

from bandmarket.common.errors import InputError

ScenarioName = Annotated[
    str | None,
    typer.Argument(
        metavar="[SCENARIO]",
        help="A YAML, TOML or JSON file, or a bundled example; by default `city`.",
    ),
]
RunDirectory = Annotated[str, typer.Argument(metavar="DIR", help="A run directory: path or URI.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a field, such as auction.bands=12."),
]
Rounds = Annotated[int | None, typer.Option(metavar="N", help="How many rounds to run.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="The seed of all random draws.")]
Runtime = Annotated[
    str, typer.Option(metavar="ray|local", help="Run on Ray, or all in this process.")
]
Address = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT", help="Join this Ray cluster instead of starting a local Ray."
    ),
]
Actors = Annotated[
    int | None,
    typer.Option(metavar="N", help="The most actors for agents; by default 2 a CPU, at least 8."),
]


def split_setting(setting: str, option: str = "--set") -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not key.strip() or not equals:
        raise InputError(f"{option} {setting}: write it as KEY=VALUE, such as auction.bands=12")
    return key.strip(), value


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    from bandmarket.readers.documents import parse_value

    return {key: parse_value(value) for key, value in map(split_setting, settings or ())}
