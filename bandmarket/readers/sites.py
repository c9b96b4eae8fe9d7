"""Base-station sites, from a table or a GeoJSON file."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bandmarket.common.arrays import Array, Bools, Floats
from bandmarket.common.errors import InputError, suggest
from bandmarket.readers.options import SiteOptions
from bandmarket.readers.positions import NAME_HEADINGS, Located, read_positions
from bandmarket.readers.tables import Table, counted, fold, folded, words

__all__ = ["SiteOptions", "Sites", "read_sites"]

_OPERATOR_WORDS = folded(
    "operator operators opérateur operador operadora operatore operatör operaator operatorius "
    "betreiber netzbetreiber оператор 运营商 事業者 mno licensee exploitant"
)
_OPERATOR = _OPERATOR_WORDS + folded(
    "operatorname nomop nomopérateur carrier carriername provider networkname network admlbnom "
    "plmn mccmnc net mnc operatorid operatorcode codeop op company owner"
)
_TECHNOLOGY = folded(
    "technology technologies radio radiotype tech technologie tecnologia rat transtype "
    "generation networktype system standard type"
)
_GENERATIONS = {
    "2g": ("gsm", "gprs", "edge"),
    "3g": ("umts", "wcdma", "hspa", "cdma"),
    "4g": ("lte",),
    "5g": ("nr",),
}
_CODE_AS_FLOAT = re.compile(r"[0-9]{1,15}[.,]0|[0-9]\.[0-9]+E\+0[0-9]")
_YES = {"1", "1.0", "true", "yes", "y", "x", "oui", "ja"}
_ONLY_OPERATOR = "operator"
_UNKNOWN_OPERATOR = "unknown"
_LONGEST_NAME = 150


@dataclass(frozen=True)
class Sites:
    """One entry for each operator at each position, in the order of the file."""

    lon: Floats
    lat: Floats
    """WGS 84 degrees."""
    operator: Array
    name: Array
    """No two are the same."""
    rows: int
    """How many rows were read, before any were merged or left out."""
    columns: dict[str, str]
    """The headings used, by what they were used for."""
    notes: tuple[str, ...]
    """What was guessed, merged or left out."""

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def operators(self) -> list[str]:
        return sorted(set(self.operator.tolist()))

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        """West, south, east, north. West is the greater if the sites span the 180° line."""
        lon = np.unique(self.lon)
        gaps = np.diff(lon, prepend=lon[-1] - 360)
        west = int(gaps.argmax()) if gaps.max() > 180 else 0
        return float(lon[west]), float(self.lat.min()), float(lon[west - 1]), float(self.lat.max())


def read_sites(path: Path, options: SiteOptions | None = None) -> Sites:
    options = options or SiteOptions()
    located = read_positions(path, options, _OPERATOR + _TECHNOLOGY)
    table, columns, notes = located.table, located.columns, located.notes
    operators = _operators(table, options, columns, notes)
    wanted = np.flatnonzero(_wanted_rows(located, operators, options))
    firsts: dict[tuple[str, float, float], int] = {}
    # To a centimetre, so that the last digit of a conversion does not make a second site.
    lon, lat = located.lon.round(7).tolist(), located.lat.round(7).tolist()
    for row in wanted.tolist():
        firsts.setdefault((operators[row], lon[row], lat[row]), row)
    kept = np.array(list(firsts.values()))
    if merged := len(wanted) - len(kept):
        notes.append(
            f"merged {counted(merged, 'row')} into others of the same operator and position"
        )
    names = row_names(table.keep(kept), options.name_column, "site", columns)
    return Sites(
        lon=located.lon[kept],
        lat=located.lat[kept],
        operator=np.array([operators[row] for row in kept], dtype=table.cells.dtype),
        name=np.array(unique_names(names), dtype=table.cells.dtype),
        rows=located.rows,
        columns=columns,
        notes=tuple(notes),
    )


def row_names(table: Table, heading: str | None, noun: str, columns: dict[str, str]) -> list[str]:
    # Names decide nothing, so of two columns that would do, the first is as good as the other.
    headings = list(map(fold, table.header))
    usual = (headings.index(name) for name in NAME_HEADINGS if name in headings)
    column = next(usual, None) if heading is None else table.named(heading)
    if column is not None:
        columns["name"] = table.label(column)
    texts = [""] * len(table) if column is None else table.texts(column)
    return [_tidy(text) or f"{noun}-{at}" for at, text in enumerate(texts, start=1)]


def unique_names(names: list[str]) -> list[str]:
    """The names, with a number after each repeat."""
    taken, seen, unique = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        if seen[name] == 1:
            unique.append(name)
            continue
        while (numbered := f"{name}-{seen[name]}") in taken:
            seen[name] += 1
        taken.add(numbered)
        unique.append(numbered)
    return unique


def _tidy(name: str) -> str:
    name = " ".join(name.split())
    if not name.isprintable():
        name = "".join(filter(str.isprintable, name))
    # One empty cell makes pandas write every code in the column as 20801.0.
    if _CODE_AS_FLOAT.fullmatch(name):
        return f"{float(name.replace(',', '.')):.15g}"
    return name[:_LONGEST_NAME].strip()


def _operators(
    table: Table, options: SiteOptions, columns: dict[str, str], notes: list[str]
) -> list[str]:
    column = table.choose(options.operator_column, _OPERATOR)
    if column is None:
        # A longer heading, such as "Name of the operator".
        fitting = [h for h in table.header if not words(h).isdisjoint(_OPERATOR_WORDS)]
        if len(fitting) > 1:
            raise InputError(
                f"{table.source} has both {fitting[0]!r} and {fitting[1]!r}; "
                "pick one with --operator-column"
            )
        column = table.find(map(fold, fitting))
    if column is None:
        notes.append("found no column of operators, so all sites are one's; see --operator-column")
        return [_ONLY_OPERATOR] * len(table)
    columns["operator"] = table.label(column)
    texts = table.texts(column)
    spelling = _common_spellings(texts, notes)
    operators = [spelling[text] for text in texts]
    country = table.find(["mcc"]) if fold(table.header[column]) in ("net", "mnc") else None
    if country is not None and len(set(map(_tidy, set(table.texts(country)))) - {""}) > 1:
        # A network code is only unique within its country.
        columns["operator"] = f"{table.label(country)} and {table.label(column)}"
        pairs = zip(table.texts(country), operators, strict=True)
        operators = [net and f"{_tidy(mcc)}-{net}" for mcc, net in pairs]
    if "" in operators:
        rows = table.list_rows(np.array([not operator for operator in operators]))
        notes.append(f"no operator, so given to {_UNKNOWN_OPERATOR!r}: {rows}")
    return [operator or _UNKNOWN_OPERATOR for operator in operators]


def _common_spellings(texts: list[str], notes: list[str]) -> dict[str, str]:
    """Each name as it is most often written, where spellings differ only in case or spaces."""

    def key(text: str) -> str:
        return unicodedata.normalize("NFKC", _tidy(text)).casefold().removesuffix(".")

    counts = Counter(texts)
    chosen: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        chosen.setdefault(key(text), _tidy(text))
    spelling = {text: chosen[key(text)] for text in counts}
    if changed := [
        f"{text!r} as {name!r}" for text, name in spelling.items() if name != _tidy(text)
    ]:
        notes.append(f"read the operator {', '.join(changed[:5])}")
    return spelling


def _wanted_rows(located: Located, operators: list[str], options: SiteOptions) -> Bools:
    table = located.table
    filters = {}
    if options.bbox is not None:
        west, south, east, north = options.bbox
        lon, lat = located.lon, located.lat
        along = (lon >= west) & (lon <= east) if west <= east else (lon >= west) | (lon <= east)
        filters["outside the bounding box"] = along & (lat >= south) & (lat <= north)
    if options.operators:
        filters["of other operators"] = _of_operators(table, operators, options.operators)
    if options.technologies:
        filters["of other technologies, or of none"] = _of_technologies(located, options)
    wanted = np.ones(len(table), dtype=bool)
    for reason, passes in filters.items():
        if dropped := int((wanted & ~passes).sum()):
            located.notes.append(f"left out {counted(dropped, 'row')} {reason}")
        wanted &= passes
        if not wanted.any():
            span = located.lon.min(), located.lat.min(), located.lon.max(), located.lat.max()
            raise InputError(
                f"{table.source}: no site is left without those {reason}; the file's own box "
                f"(west, south, east, north) is {','.join(f'{edge:.4f}' for edge in span)}"
            )
    return wanted


def _of_operators(table: Table, operators: list[str], wanted: tuple[str, ...]) -> Bools:
    known = sorted(set(operators))
    chosen = set()
    for name in wanted:
        same = [operator for operator in known if operator.casefold() == name.casefold()]
        alike = same or [operator for operator in known if fold(operator) == fold(name)]
        if not alike:
            raise InputError(f"{table.source} has no operator {name!r}: {suggest(name, known)}")
        chosen.update(alike)
    return np.array([operator in chosen for operator in operators])


def _of_technologies(located: Located, options: SiteOptions) -> Bools:
    """By a column that lists each row's technologies, or by a column of ticks for each."""
    table = located.table
    column = table.choose(options.technology_column, _TECHNOLOGY)
    texts = [] if column is None else table.texts(column)
    listed = {text: {fold(text), *re.findall(r"\dg|[a-z]+", text.lower())} for text in set(texts)}
    passes = np.zeros(len(table), dtype=bool)
    used: dict[str, None] = {}
    for technology in options.technologies:
        names = _technology_names(fold(technology))
        ticks = table.find([prefix + name for name in names for prefix in ("", "site", "has")])
        if ticks is not None and options.technology_column is None:
            used[table.label(ticks)] = None
            passes |= np.array([text.lower() in _YES for text in table.texts(ticks)])
        elif column is None:
            raise InputError(
                f"{table.source} has no column of technologies, nor one headed {technology!r}; "
                "name it with --technology-column"
            )
        elif any(found := [not listed[text].isdisjoint(names) for text in texts]):
            used[table.label(column)] = None
            passes |= np.array(found)
        else:
            hint = suggest(technology, sorted(filter(None, listed)))
            raise InputError(f"{table.source} has no technology {technology!r}: {hint}")
    located.columns["technology"] = ", ".join(used)
    return passes


def _technology_names(name: str) -> list[str]:
    generations = [generation for generation, kinds in _GENERATIONS.items() if name in kinds]
    return [name, *_GENERATIONS.get(name, ()), *generations]
