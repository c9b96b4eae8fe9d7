"""Numbers as people write them: decimal commas, grouped thousands, and words for a gap."""

import math
import re
from collections.abc import Iterable

_GAPS = {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"}
# What network counters and spreadsheets write where they have no value.
_GAPS |= {"nil", "/0", "#div/0!"}
_PLAIN = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?")
_NUMBER_START = re.compile(r"[-+−]?[.,]?\d")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[ \xa0\u202f\u2009'’](?=[0-9]{3}(?![0-9]))")
# Groups of two are for lakhs and crores.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}


def is_gap(text: str) -> bool:
    return text.casefold() in _GAPS


def starts_as_a_number(text: str) -> bool:
    """True of dates, times and angles too."""
    return _NUMBER_START.match(text) is not None


def reads_either_way(text: str) -> bool:
    """Whether the one mark in a number could end its thousands or its units, as in 1,234."""
    return _EITHER_WAY.fullmatch(text) is not None


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The finite number in `text`, or None.

    `decimal` is the decimal mark, "." or ",". It matters only for numbers such as 1,234, whose
    mark is taken as decimal without it.
    """
    text = _tidy(text)
    mark = (decimal if reads_either_way(text) else None) or _own_mark(text)
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("." if mark == "," else ",", "")
    text = text.replace(mark, ".")
    if not _PLAIN.fullmatch(text):
        return None
    return number if math.isfinite(number := float(text)) else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[str] = set()
    for cell in cells:
        if "." in cell or "," in cell:
            mark = _own_mark(cell)
            if mark in marks or reads_either_way(_tidy(cell)):
                continue
            if parse_number(cell) is not None:
                marks.add(mark)
    return marks


def _tidy(text: str) -> str:
    # Spreadsheets put an apostrophe before a number that is kept as text.
    text = text.strip().removeprefix("'").replace("−", "-").replace("–", "-")
    return _SPACED_THOUSANDS.sub("", text)


def _own_mark(text: str) -> str:
    last = "," if text.rfind(",") > text.rfind(".") else "."
    if text.count(last) > 1:
        return "." if last == "," else ","
    return last
