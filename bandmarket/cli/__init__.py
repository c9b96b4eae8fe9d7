"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from bandmarket.cli import comparing, experiments, init, running, solving, stored, strategies
from bandmarket.cli.output import Warnings, complain
from bandmarket.common.errors import BandmarketError, InputError, RunError
from bandmarket.common.memory import collect_seldom
from bandmarket.common.signals import terminated_as_interrupted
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
    comparing.compare,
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
    """Simulate markets for radio spectrum, on one machine or on a cluster."""


def main() -> None:
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that the terminal cannot show
            stream.reconfigure(errors="backslashreplace")
    with _as_a_command():
        try:
            try:
                app(prog_name="bandmarket")
            finally:
                sys.stdout.flush()
        except BandmarketError as error:
            complain(error)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except Exception as error:
            if os.environ.get("BANDMARKET_TRACEBACK"):
                raise
            complain(_explained(error))
            _drop_unwritten_output()
            sys.exit(1)


@contextmanager
def _as_a_command() -> Iterator[None]:
    """The library's warnings are shown, and SIGTERM stops a run as cleanly as Ctrl-C does."""
    logger, warnings = logging.getLogger("bandmarket"), Warnings()
    level = logger.level
    logger.addHandler(warnings)
    logger.setLevel(logging.INFO)
    try:
        with terminated_as_interrupted():
            yield
    finally:
        logger.removeHandler(warnings)
        logger.setLevel(level)


def _explained(error: Exception) -> RunError:
    if isinstance(error, MemoryError):
        text = "memory ran out; use a smaller scenario, fewer --actors, or a larger machine"
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename or 'cannot write the output'}: {error.strerror}"
    else:
        text = (
            f"{type(error).__name__}: {error}\nThis is a fault in bandmarket. With "
            "BANDMARKET_TRACEBACK=1 set, the command shows where it happened"
        )
    explained = RunError(text)
    for note in getattr(error, "__notes__", ()):
        explained.add_note(note)
    return explained


def _drop_unwritten_output() -> None:
    """Or Python would try again as it exits, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
