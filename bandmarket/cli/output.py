"""Results on standard output, all else on standard error. Users' text is never read as markup."""

import json
import logging
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from bandmarket.common.signals import INTERRUPTED_STATUS, interrupts_remembered, stop_if_interrupted

SECONDS_BETWEEN_LINES = 15.0
LONGEST_SILENCE_S = 15.0
_MOST_ROWS = 40
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def printable(text: str) -> str:
    """A name in a file must not be able to steer the terminal."""
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def say(text: str) -> None:
    print(printable(text))


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


class Warnings(logging.Handler):
    """Shows what the library logs as the commands' own warnings are shown, each once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._shown:
            self._shown.add(text)
            if record.levelno >= logging.WARNING:
                warn(text)
            else:
                print(printable(text), file=sys.stderr, flush=True)


def complain(error: BaseException) -> None:
    first = "interrupted" if isinstance(error, KeyboardInterrupt) else f"error: {error}"
    print(printable("\n".join([first, *getattr(error, "__notes__", ())])), file=sys.stderr)


def show(value: Any) -> str:
    """A value as people read it in a table."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {show(part)}" for key, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(show, value))
    return printable(str(value))


def percent(share: float | None, signed: bool = False) -> str:
    return "-" if share is None else f"{share:{'+' if signed else ''}z.1%}"


def print_table(
    headers: Sequence[str] | None,
    rows: Iterable[Sequence[Any]],
    title: str | None = None,
    most_rows: int | None = _MOST_ROWS,
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    cells = [[show(value) for value in row] for row in listed[:most_rows]]
    table = Table(
        box=box.SIMPLE_HEAD if headers else None, show_header=bool(headers), show_edge=False
    )
    for column, header in enumerate(headers or [""] * len(listed[0])):
        numeric = all(re.fullmatch(r"[-+]?[\d,.e-]*%?", row[column]) for row in cells)
        table.add_column(
            Text(show(header)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in cells:
        table.add_row(*map(Text, row))
    # Into a pipe or a file, nothing should be folded to fit a screen.
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
    if len(listed) > len(cells):
        console.print(f" and {len(listed) - len(cells):,} more; --json has them all")
    console.print()


@contextmanager
def results_kept_clean() -> Iterator[None]:
    """Meanwhile, nothing that a user's code or its subprocesses print can spoil the result."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(OSError, AttributeError):
            sys.__stdout__.flush()  # type: ignore[union-attr]
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def working(label: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar on a terminal, and a line now and then in a log."""
    try:
        shown = _bar(label) if sys.stderr.isatty() else _Lines(label)
        with (
            interrupts_remembered(),
            results_kept_clean(),
            shown as show_progress,
        ):

            def progress(done: int, total: int) -> None:
                stop_if_interrupted()
                show_progress(done, total)

            yield progress
    except KeyboardInterrupt as interrupt:
        complain(interrupt)
        sys.exit(INTERRUPTED_STATUS)


class _Lines:
    """A thread speaks up while one step takes long."""

    def __init__(self, label: str) -> None:
        # The stream as it is now: while a user's code runs, sys.stderr copies into the run's log.
        self._label, self._stream = label, sys.stderr
        self._line, self._last = "still working", time.monotonic()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._break_silences, daemon=True)

    def __enter__(self) -> Callable[[int, int], None]:
        self._thread.start()
        return self._report

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def _report(self, done: int, total: int) -> None:
        self._line = f"{done:,} of {total:,} {self._label}"
        if 0 < done < total and time.monotonic() - self._last >= SECONDS_BETWEEN_LINES:
            self._say()

    def _break_silences(self) -> None:
        while not self._ended.wait(self._last + LONGEST_SILENCE_S - time.monotonic()):
            if time.monotonic() - self._last >= LONGEST_SILENCE_S:
                with suppress(OSError, ValueError):  # the command itself reports a closed stream
                    self._say()

    def _say(self) -> None:
        self._last = time.monotonic()
        self._stream.write(f"{self._line}\n")
        self._stream.flush()


@contextmanager
def _bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    bar = progress.Progress(*columns, console=console, transient=True, refresh_per_second=4)
    task = bar.add_task("starting", total=None)
    with bar:
        yield lambda done, total: bar.update(task, description=label, completed=done, total=total)
