"""Columns of words that say what a row's figure is: its measure, its unit, its half of the day."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.validation import require_known
from bandmarket.readers.measures import are_unlike, says_traffic
from bandmarket.readers.notes import Caution, counted, listed
from bandmarket.readers.numbers import is_gap, parse_number
from bandmarket.readers.options import TrafficOptions
from bandmarket.readers.tables import Table, fold, folded
from bandmarket.readers.times import is_time

_MEASURE_HEADINGS = folded(
    "kpi kpiname metric metricname measure measurename indicator indicatorname counter "
    "countername kennzahl indicateur indicador"
)
_MOST_MEASURES = 200
_UNIT_HEADINGS = folded("unit units uom unitofmeasure einheit unité unidad unità")
_UNIT = re.compile(
    r"(?P<prefix>[kmgtp]?)(?P<binary>i?)(?P<base>bytes?|bits?|b|o)(?P<rate>ps|/s)?", re.IGNORECASE
)


def one_measure(
    table: Table, options: TrafficOptions, places: list[int], notes: list[str]
) -> Table:
    """The rows of `options.measure`. `places` are the columns that are known to name series."""
    others = [column for column in range(len(table.header)) if column not in places]
    if options.measure is not None:
        for column in others:
            if (rows := table.cells[:, column] == options.measure).any():
                if count := int((~rows).sum()):
                    notes.append(f"left out {counted(count, 'row')} of other measures")
                return table.keep(rows)
    for column in others:
        if not (names := _measures_in(table, column, options)):
            continue
        if options.measure is not None:
            require_known([options.measure], names, f"measure of {table.source}")
        # Series that are picked by name have their measure in that name.
        if len(names) > 1 and not (options.series and options.series_column is None):
            raise InputError(
                f"{table.source}: {table.label(column)} names different measures, "
                f"{listed(names)}; pick the traffic with --measure"
            )
    if options.measure is not None:
        raise InputError(f"{table.source} has no rows of {options.measure!r}; check --measure")
    return table


def _measures_in(table: Table, column: int, options: TrafficOptions) -> list[str]:
    if parse_number(table.cells[0, column]) is not None:
        return []
    names = sorted(set(table.texts(column)) - {""})
    if fold(table.header[column]) in _MEASURE_HEADINGS:
        return names
    # With a column of series given, rows such as `down` and `up` are parts of a sum.
    if options.series_column is not None or len(names) > _MOST_MEASURES:
        return []
    return names if are_unlike(names) and any(map(says_traffic, names)) else []


def unit_factors(table: Table, taken: list[int], notes: list[str]) -> Floats:
    """What brings each row to the commonest unit."""
    for column in (c for c in range(len(table.header)) if c not in taken):
        is_headed = fold(table.header[column]) in _UNIT_HEADINGS
        if not is_headed and not _UNIT.fullmatch(table.cells[0, column]):
            continue
        counts = Counter(text for text in table.texts(column) if not is_gap(text))
        sizes = {text: size for text in counts if (size := _unit_size(text))}
        is_known = len(sizes) == len(counts)
        if len(counts) < 2 or not (is_headed or is_known):
            continue
        if not is_known and len(set(map(str.casefold, counts))) == 1:
            continue
        if not is_known or len({is_rate for _, is_rate in sizes.values()}) > 1:
            raise InputError(
                f"{table.source}: {table.label(column)} has units that cannot be converted into "
                f"each other, {listed(sorted(counts))}; keep the rows of one with --measure, or "
                "if they are places, set --series-column"
            )
        usual = max(sorted(counts), key=counts.__getitem__)
        factors = {text: bits / sizes[usual][0] for text, (bits, _) in sizes.items()}
        rates = ", ".join(f"1 {u} as {factors[u]:g}" for u in sorted(factors) if u != usual)
        notes.append(Caution(f"converted the readings to {usual}, taking {rates}"))
        return np.array([factors.get(text, 1.0) for text in table.texts(column)])
    return np.ones(len(table))


def _unit_size(text: str) -> tuple[float, bool] | None:
    """In bits, and whether it is for each second."""
    if (unit := _UNIT.fullmatch(text)) is None:
        return None
    is_bits = unit["base"].lower().startswith("bit") or unit["base"] == "b"
    is_bits |= (unit["rate"] or "") == "PS"  # MBPS is Mbps in capitals
    power = " kmgtp".index(unit["prefix"].lower() or " ")
    return (1024.0 if unit["binary"] else 1000.0) ** power * (1 if is_bits else 8), bool(
        unit["rate"]
    )


def with_half_days(table: Table, clock_column: int) -> Table:
    """With the AM or PM of a column of its own written after each time."""
    for column in range(len(table.header)):
        if fold(table.cells[0, column]) not in ("am", "pm"):
            continue
        pairs = zip(table.texts(clock_column), table.texts(column), strict=True)
        times = [f"{time} {half}" for time, half in pairs]
        # 13:00 PM is no time, and needs no help.
        if all(map(is_time, set(times))):
            cells = table.cells.copy()
            cells[:, clock_column] = times
            return replace(table, cells=cells)
    return table
