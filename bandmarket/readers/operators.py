"""Whose site each row is."""

import ast
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.readers.names import common_spellings, name_key, respelling_notes, tidy
from bandmarket.readers.notes import Caution, listed, loss
from bandmarket.readers.numbers import is_gap, parse_number
from bandmarket.readers.positions import Located
from bandmarket.readers.tables import Table, fold, folded, words

_WORDS = folded(
    "operator operators opérateur operador operadora operatore operatör operaator operatorius "
    "betreiber netzbetreiber оператор 运营商 事業者 mno licensee exploitant"
)
OPERATOR_HEADINGS = _WORDS + folded(
    "operatorname nomop nomopérateur carrier carriername provider networkname network admlbnom "
    "plmn mccmnc net mnc operatorid operatorcode codeop op company owner"
)
# Inflected forms, and words for the holder of a licence, which count only if nothing else does.
_WEAKER_WORDS = folded(
    "operatora operatorzy operatörü operaattori operatør operatoriaus оператора provozovatel "
    "beneficiario titular concesionario concessionária prestadora titulaire gestore "
    "vergunninghouder zuteilungsinhaber licenceholder licenseholder"
)
_ONLY_OPERATOR = "operator"
_UNKNOWN_OPERATOR = "unknown"
_LONGEST_NAME = 150
_USUAL_OPERATORS = 20
_LONGEST_LIST = 2000
_HTML_ENTITY = re.compile(r"&#?\w+;")


def operator_column(table: Table, name: str | None) -> int | None:
    column = table.choose(name, OPERATOR_HEADINGS)
    for known in (_WORDS, _WEAKER_WORDS):
        if column is None:
            # A longer heading, such as "Name of the operator".
            fitting = [h for h in table.header if not words(h).isdisjoint(known)]
            if len(fitting) > 1:
                raise InputError(
                    f"{table.source} has both {fitting[0]!r} and {fitting[1]!r}; "
                    "pick one with --operator-column"
                )
            column = table.find(map(fold, fitting))
    return column


def with_a_row_for_each_operator(located: Located, column: int) -> Located:
    """A shared mast is a site of each operator that its row lists."""
    table, texts = located.table, located.table.texts(column)
    lists = {text: _operators_in(text) for text in set(texts)}
    if all(names == [text] for text, names in lists.items()):
        return located
    counts = np.array([len(lists[text]) for text in texts])
    if (counts > 1).any():
        shared = table.list_rows(counts > 1)
        located.notes.append(f"several operators, so read as a site of each: {shared}")
    rows = np.repeat(np.arange(len(table)), counts)
    table = table.keep(rows)
    table.cells[:, column] = [name for text in texts for name in lists[text]]
    return replace(located, table=table, lon=located.lon[rows], lat=located.lat[rows])


def _operators_in(text: str) -> list[str]:
    """Not by commas or slashes, which companies have in their names."""
    names = [text]
    if text.startswith("[") and text.endswith("]") and len(text) <= _LONGEST_LIST:
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            names = [str(name) for name in ast.literal_eval(text) if name is not None]
    elif ";" in text and not _HTML_ENTITY.search(text):
        names = text.split(";")
    return list(dict.fromkeys(filter(None, map(str.strip, names)))) or [""]


def row_operators(
    table: Table, column: int | None, columns: dict[str, str], notes: list[str]
) -> list[str]:
    if column is None:
        notes.append(_no_column_note(table))
        return [_ONLY_OPERATOR] * len(table)
    columns["operator"] = table.label(column)
    texts = table.texts(column)
    spelling = common_spellings(texts)
    notes += respelling_notes("operator", spelling)
    operators = [spelling[text][:_LONGEST_NAME].strip() for text in texts]
    country = table.find(["mcc"]) if fold(table.header[column]) in ("net", "mnc") else None
    codes = {} if country is None else common_spellings(table.texts(country))
    if country is not None and len(set(codes.values()) - {""}) > 1:
        # A network code is only unique within its country.
        columns["operator"] = f"{table.label(country)} and {table.label(column)}"
        pairs = zip(table.texts(country), operators, strict=True)
        operators = [net and f"{codes[mcc]}-{net}"[:_LONGEST_NAME] for mcc, net in pairs]
    if blank := operators.count(""):
        rows = table.list_rows(np.array([not operator for operator in operators]))
        notes.append(
            loss(f"no operator, so given to {_UNKNOWN_OPERATOR!r}: {rows}", blank, len(table))
        )
    # NA may be somebody's initials, so it is kept.
    if marks := sorted(name for name in set(operators) if name and is_gap(name)):
        notes.append(Caution(f"took {listed(marks)} for an operator, though it may mean none"))
    return [operator or _UNKNOWN_OPERATOR for operator in operators]


def unplaced_operators(placed: Table, unplaced: Table, column: int) -> list[str]:
    """Those that only have rows with no position."""
    kept = {"", *map(name_key, set(placed.texts(column)))}
    names = (name for text in set(unplaced.texts(column)) for name in _operators_in(text))
    return sorted({tidy(text) for text in names if name_key(text) not in kept})


def _no_column_note(table: Table) -> str:
    note = "found no column of operators, so all sites are one's"
    likely = []
    for column in range(len(table.header)):
        names = set(table.texts(column)) - {""}
        repeated = 1 < len(names) <= min(_USUAL_OPERATORS, len(table) - 1)
        if repeated and any(parse_number(name) is None for name in names):
            likely.append(f"{table.label(column)!r} ({listed(sorted(names)[:3])})")
    if not likely:
        return f"{note}; see --operator-column"
    return Caution(f"{note}; if they are in {' or '.join(likely[:4])}, set --operator-column")
