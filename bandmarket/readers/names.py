"""The names of operators and series, which one file may spell in several ways."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

from bandmarket.readers.notes import loss

_CODE_AS_FLOAT = re.compile(r"[0-9]{1,15}[.,]0|[0-9]\.[0-9]+E\+0[0-9]")
_CODE = re.compile(r"[0-9]+(?:[-/ ][0-9]+)*")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_TYPOGRAPHY = str.maketrans("’‘“”‐‑–—−", "''\"\"-----")
_RESPELLINGS_SHOWN = 5


def tidy(name: str) -> str:
    name = " ".join(name.split())
    if not name.isprintable():
        name = "".join(filter(str.isprintable, _TERMINAL_COLOUR.sub("", name))).strip()
    # One empty cell makes pandas write every code in the column as 20801.0.
    if _CODE_AS_FLOAT.fullmatch(name):
        return f"{float(name.replace(',', '.')):.15g}"
    return name


def name_key(name: str) -> str:
    """The same for spellings that differ in case, spacing, typography or a code's leading zeros."""
    key = unicodedata.normalize("NFKC", tidy(name)).translate(_TYPOGRAPHY)
    key = key.casefold().removesuffix(".")
    return re.sub(r"\b0+(?=[0-9])", "", key) if _CODE.fullmatch(key) else key


def common_spellings(texts: Iterable[str]) -> dict[str, str]:
    """For each text, its name as that is most often written."""
    counts = Counter(texts)
    chosen: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        chosen.setdefault(name_key(text), tidy(text))
    return {text: chosen[name_key(text)] for text in counts}


def respelling_notes(noun: str, spelling: Mapping[str, str]) -> list[str]:
    changed = [f"{text!r} as {name!r}" for text, name in spelling.items() if name != tidy(text)]
    if not changed:
        return []
    hidden = len(changed) - _RESPELLINGS_SHOWN
    more = f" and {hidden:,} more" if hidden > 0 else ""
    note = f"read the {noun} {', '.join(changed[:_RESPELLINGS_SHOWN])}{more}"
    return [loss(note, len(changed), len(spelling))]
