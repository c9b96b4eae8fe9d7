"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import logging
import sys
from typing import Annotated

import typer

from bandmarket.cli import experiments, init, running, solving, stored, strategies
from bandmarket.cli.output import Warnings, complain
from bandmarket.common.errors import BandmarketError, InputError
from bandmarket.common.memory import collect_seldom
from bandmarket.common.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    running.run,
    init.init,
    running.examples,
    solving.solve,
    running.resume,
    stored.audit,
    stored.report,
    stored.export,
    experiments.sweep,
    experiments.tournament,
    strategies.strategies,
    strategies.check,
    strategies.regret,
    experiments.scale,
    experiments.replicate,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bandmarket {VERSION}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A distributed multi-agent market for radio spectrum."""


def main() -> None:
    collect_seldom()
    logger, warnings = logging.getLogger("bandmarket"), Warnings()
    logger.addHandler(warnings)
    try:
        app(prog_name="bandmarket")
    except BandmarketError as error:
        complain(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        logger.removeHandler(warnings)
