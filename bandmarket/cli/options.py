"""Arguments and options that several commands share."""

import os
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from bandmarket.common.errors import InputError

_TEXT_FIELDS = ("name", "description", "profile", "file")
"""They take text wherever they occur, so what is given for them is not read as YAML."""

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
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a field of the scenario or problem, such as auction.bands=12.",
    ),
]
Rounds = Annotated[int | None, typer.Option(metavar="N", help="How many rounds to run.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="The seed of all random draws.")]
Runtime = Annotated[
    str,
    typer.Option(
        metavar="ray|local",
        help="Spread the work over processes with Ray, or do it all in this one.",
    ),
]
Address = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT", help="Join this Ray cluster instead of starting a local Ray."
    ),
]
Zones = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The most parts to split the map into, each with its own broker. By default, a "
        "large market has one for each CPU.",
    ),
]
Actors = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The most Ray processes (actors) for the agents. By default, two for each CPU, "
        "and at least 8.",
    ),
]
Out = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        help="The folder for the results, as a path or a URI. By default, it is under runs/.",
    ),
]
Fresh = Annotated[
    bool, typer.Option("--fresh", help="Make every run again, even if --out already holds it.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results that --out holds.")]


def split_setting(setting: str, option: str = "--set") -> tuple[str, str]:
    from bandmarket.common.overrides import split_at_equals

    key, equals, value = split_at_equals(setting)
    if not key.strip() or not equals:
        raise InputError(f"{option} {setting}: write it as KEY=VALUE, such as auction.bands=12")
    return key.strip(), value


def parse_settings(settings: list[str] | None, **shorthands: Any) -> dict[str, Any]:
    """Overrides from `--set`, and from options such as `--rounds` that were given."""
    from bandmarket.common.overrides import with_options
    from bandmarket.readers.documents import parse_value

    parsed: dict[str, Any] = {}
    for key, text in map(split_setting, settings or ()):
        parsed.pop(key, None)  # so that it is applied after those in between
        is_text = key.rpartition(".")[2] in _TEXT_FIELDS and not re.fullmatch(
            r"""(["']).*\1""", text.strip()
        )
        parsed[key] = text.strip() if is_text else parse_value(text)
    return with_options(parsed, **shorthands)


def parse_choice(text: str) -> Any:
    from bandmarket.readers.documents import parse_value

    return parse_value(text) if text.lstrip().startswith("{") else text


def usual_directory(scenario: str | None, suffix: str = "") -> str:
    from bandmarket.scenario.examples import DEFAULT_EXAMPLE

    name = re.sub(r"[^\w.-]+", "-", Path(scenario or DEFAULT_EXAMPLE).stem)
    return f"runs/{name}{suffix}"


def fresh_directory(scenario: str | None, suffix: str = "") -> str:
    """The process's number keeps apart two runs that start in the same second."""
    return f"{usual_directory(scenario, suffix)}-{datetime.now():%Y%m%d-%H%M%S}-{os.getpid()}"
