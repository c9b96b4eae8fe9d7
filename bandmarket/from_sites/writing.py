"""A blueprint as a commented YAML file."""

import os
import re
import shutil
import textwrap
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import jinja2
import numpy as np
import yaml

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.from_sites.blueprint import Blueprint
from bandmarket.from_sites.sources import sources_of
from bandmarket.readers import limits
from bandmarket.readers.sites import unique_names
from bandmarket.scenario.clock import MINUTES_PER_DAY

_WIDTH = 100
_ROUND_MINUTES = 15
_INVENTED_AGENTS = ("DVB-1", "DVB-2", "SNO-1", "SNO-2", "PNO-1", "PNO-2")


def check_destination(out: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    if re.match(r"[A-Za-z][\w+.-]+:/", str(out)):
        raise InputError(
            "--out must be a file on this machine, and not a URI; upload it afterwards"
        )
    if out.suffix.lower() in (".json", ".toml", ".gz"):
        raise InputError(f"--out {out}: the scenario is written in YAML, so end its name in .yaml")
    if os.path.isdir(out):  # noqa: PTH112 - Path.is_dir raises on a name that is too long.
        raise InputError(f"--out {out} is a folder; give a file, such as {out / 'scenario.yaml'}")
    if not os.path.lexists(out):
        return
    if any(os.path.realpath(path) == os.path.realpath(out) for path in inputs):
        raise InputError(f"--out {out} is one of the files to read; give another name")
    if not overwrite:
        raise InputError(f"{out} exists already; give another --out, or --overwrite to replace it")


def write_scenario(text: str, out: Path) -> None:
    """The file appears whole or not at all."""
    data = text.encode()
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        if out.exists() and not out.is_file():  # A device or a pipe must not be replaced.
            out.write_bytes(data)
        else:
            _replace(out.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".bandmarket-{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            if path.exists():  # before the data, which may be private
                shutil.copymode(path, draft)
            file.write(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"quoted": _quoted, "comment": _comment, "flow": _flow}
    environment.filters |= {"rounded": _rounded, "counts": _counts, "folded": _folded}
    return environment.from_string(Path(__file__).with_name("template.yaml").read_text("utf-8"))


def render_scenario(blueprint: Blueprint) -> str:
    islands, load, operators = blueprint.islands, blueprint.load, list(blueprint.shares)
    assert islands.lon_lat is not None
    minutes = min(load.minutes, MINUTES_PER_DAY) if load else MINUTES_PER_DAY
    # An operator may be called SNO-1 too, and one name would be one account.
    invented = unique_names([*operators, *_INVENTED_AGENTS])[len(operators) :]
    text = _template().render(
        {name: getattr(blueprint, name) for name in dir(blueprint) if not name.startswith("_")},
        sources=sources_of(blueprint),
        profiled=blueprint.mobile.load if blueprint.mobile else load,
        rounds=max(1, int(minutes // _ROUND_MINUTES)),
        round_minutes=_ROUND_MINUTES,
        island_rows=zip(
            islands.names, islands.lon_lat.tolist(), islands.weights.tolist(), strict=True
        ),
        agents=dict(zip(_INVENTED_AGENTS, invented, strict=True)),
    )
    if len(text.encode()) > limits.DOCUMENT_BYTES:
        raise InputError(
            f"the scenario would be over the limit of {limits.DOCUMENT_BYTES // limits.MEGABYTE} "
            "MB; raise --island-km, or keep a part with --bbox"
        )
    return text


def _rounded(values: Floats, decimals: int) -> list[str]:
    return [f"{value:.{decimals}f}".rstrip("0").rstrip(".") for value in values.tolist()]


def _counts(values: Floats) -> list[str]:
    """Rounded along their running sum, so that a raster's fractions of people are not lost."""
    return _rounded(np.diff(np.cumsum(values).round(2), prepend=0), 2)


def _folded(text: str, indent: int) -> str:
    """Quoted text over several lines, which YAML joins again with a space."""
    margin = "\n" + " " * indent
    quoted = _quoted(" ".join(text.split()))
    lines = textwrap.wrap(quoted, _WIDTH - 12, break_long_words=False, break_on_hyphens=False)
    return margin.join(lines)


def _quoted(text: str) -> str:
    """Always in quotes, so that NO, 010 and 1e3 are names to every reader of YAML."""
    text = text.encode(errors="replace").decode()
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=2**31).rstrip()


def _comment(text: str, indent: str = "") -> str:
    # A line break in a file's name or heading would end the comment.
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.fill(
        printable,
        _WIDTH,
        initial_indent=f"# {indent}",
        subsequent_indent=f"# {indent * 2}",
        break_on_hyphens=False,
    )


def _flow(items: Iterable[object] | dict[str, float], indent: int) -> str:
    """A list or a mapping of our own plain names and numbers, many to a line."""
    if isinstance(items, dict):
        brackets, texts = "{}", [f"{key}: {value:g}" for key, value in items.items()]
    else:
        brackets, texts = "[]", list(map(str, items))
    a_line = max(1, (_WIDTH - indent - 2) // (max(map(len, texts), default=0) + 2))
    lines = [", ".join(texts[at : at + a_line]) for at in range(0, len(texts), a_line)]
    if len(texts) <= a_line * 3 // 4:
        return brackets[0] + "".join(lines) + brackets[1]
    margin = "\n" + " " * indent
    return brackets[0] + ",".join(f"{margin}  {line}" for line in lines) + margin + brackets[1]
