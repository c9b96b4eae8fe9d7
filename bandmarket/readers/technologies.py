"""Which rows have a radio technology."""

import re
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools
from bandmarket.common.errors import InputError, suggest
from bandmarket.readers.numbers import is_gap, parse_number
from bandmarket.readers.tables import Table, fold, folded, words
from bandmarket.readers.times import is_time

TECHNOLOGY_HEADINGS = folded(
    "technology technologies radio radiotype tech technologie tecnologia rat transtype "
    "generation networktype system standard type"
)
_GENERATIONS = {
    "2g": ("gsm", "gprs", "edge"),
    "3g": ("umts", "wcdma", "hspa", "cdma"),
    "4g": ("lte",),
    "5g": ("nr",),
}
_NO_GENERATION = re.compile(
    r"(?:wi-?fi|wlan)[ _-]?[\d.]+ ?g(?:hz)?"
    r"|(?:\d+\.|\b\d,)?\d+ ?g(?:hz|b)|(?:\d\.|\b\d,)\d+g|\d\d+g",
    re.IGNORECASE,
)
"""Frequencies, speeds and steps between generations: 5GHz, 2.4G, 5Gbps, 3.5G."""
_HALF_GENERATION = re.compile(r"(?<![\d.])([2-5])[.,](5|75|9)g\b")
_YES = {"1", "1.0", "true", "yes", "y", "x", "oui", "ja", "si", "sí", "sim", "tak", "✓"}
_NO = {"0", "0.0", "false", "no", "n", "non", "nein", "não", "nie"}
# A date under such a heading is not one since which the site has had the technology.
_NOT_IN_SERVICE = folded(
    "end off switchoff shutdown closed closure removed expiry planned forecast fin arrêt "
    "extinction prévue prévu prévisionnelle abschaltung geplant baja"
)


class Technologies(NamedTuple):
    wanted: Bools
    """The rows that have one of the technologies asked for."""
    unstated: Bools
    """The other rows for which the file names no technology at all."""
    columns: list[int]


def find_technologies(table: Table, wanted: tuple[str, ...], heading: str | None) -> Technologies:
    """By a column that lists each row's technologies, and by columns of ticks or dates for each."""
    column = table.choose(heading, TECHNOLOGY_HEADINGS)
    texts = [""] * len(table) if column is None else table.texts(column)
    listed = {text: _named_in(text) for text in set(texts)}
    passes = np.zeros(len(table), dtype=bool)
    used: list[int] = []
    for technology in wanted:
        names = _names(fold(technology))
        own = [c for c in _own_columns(table, names) if heading is None or c == column]
        for ticks in own:
            has = {text: _is_ticked(text) for text in set(table.texts(ticks))}
            passes |= np.array([has[text] for text in table.texts(ticks)])
        used += own
        found = [not listed[text].isdisjoint(names) for text in texts]
        if column is not None and any(found):
            used.append(column)
            passes |= np.array(found)
        elif column is None and not own:
            raise InputError(
                f"{table.source} has no column of technologies, nor one headed {technology!r}; "
                "name it with --technology-column"
            )
        elif not own:
            hint = suggest(technology, sorted(filter(None, listed)))
            raise InputError(f"{table.source} has no technology {technology!r}: {hint}")
    blank = np.array([is_gap(text) for text in texts]) & (column in used)
    return Technologies(passes, blank & ~passes, list(dict.fromkeys(used)))


def _names(name: str) -> set[str]:
    generations = [generation for generation, kinds in _GENERATIONS.items() if name in kinds]
    return {name, *_GENERATIONS.get(name, ()), *generations}


def _named_in(text: str) -> set[str]:
    text = text.lower()
    named = {fold(text), *re.findall(r"[a-z]+", text)}
    named.update(re.findall(r"\dg|[a-z]+", _NO_GENERATION.sub(" ", text)))
    # Beside a word, as in "NR 3.5G", it may be a frequency.
    if not re.search("[a-z]{2}", text):
        for whole, part in _HALF_GENERATION.findall(text):
            named |= {f"{whole}g", f"{whole}{part}g"}
    return named


def _own_columns(table: Table, names: set[str]) -> list[int]:
    """The columns that are about this technology alone, such as "5G" or "5G on air since"."""
    columns = []
    for column, heading in enumerate(table.header):
        said = words(_NO_GENERATION.sub(" ", heading)) | _named_in(heading)
        plain = re.sub("^(?:site|has)", "", fold(heading)) in names
        if not plain and (said.isdisjoint(names) or not said.isdisjoint(_NOT_IN_SERVICE)):
            continue
        cells = [text.lower() for text in set(table.texts(column)) if not is_gap(text)]
        ticks = sum(text in _YES or text in _NO for text in cells)
        dates = sum(map(is_time, cells))
        # "Nr" also heads a row's number, and "Nr date" may be about anything.
        if said & names <= {"nr", "edge"}:
            fits = plain and ticks + dates == len(cells)
        else:
            fits = plain or 2 * (ticks + dates) > len(cells)
        if cells and fits:
            columns.append(column)
    return columns


def _is_ticked(text: str) -> bool:
    """A yes, a date, or a number such as that of the site's cells."""
    return text.lower() in _YES or is_time(text) or (parse_number(text) or 0) > 0
