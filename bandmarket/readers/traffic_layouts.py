"""Which cells of a traffic table are its times, its series and its readings."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.readers.measures import are_unlike, may_be_traffic, says_traffic
from bandmarket.readers.names import common_spellings, respelling_notes, tidy
from bandmarket.readers.notes import Caution, listed
from bandmarket.readers.numbers import is_gap, parse_number
from bandmarket.readers.options import TrafficOptions
from bandmarket.readers.tables import TOTALS, Table, fold, folded
from bandmarket.readers.times import DAY_S, Clock, Times, is_time, read_times
from bandmarket.readers.traffic_labels import unit_factors, with_half_days
from bandmarket.readers.traffic_parts import summed_parts
from bandmarket.readers.weekdays import successive_days, weekday_column, weekday_numbers

_CLOCK = folded(
    "time timeofday starttime zeit uhrzeit hour hourofday hours hr heure stunde hora ora"
)
_TIME = (
    *folded("datetime timestamp dateandtime dateheure horodatage zeitstempel"),
    *folded("date datum fecha jour day"),
    *_CLOCK,
    *folded("timeinterval periodstart start unixtime epoch ts t minute minutes"),
    *folded("periodstarttime begintime resulttime"),
)
_SERIES = folded(
    "series squareid cellid cellname cell siteid site station island operator network gridid "
    "area region name id"
)
_VALUE = folded(
    "traffic internettraffic internet offeredload load erlang erlangs trafic verkehr tráfico "
    "traffico volume throughput demand value"
)
_NO_READINGS = {
    *("", *_TIME, *_SERIES),
    *folded("unnamed0 index row year month week weekday dayofweek lon lng lat longitude latitude"),
}
HEADINGS = frozenset(_TIME + _SERIES + _VALUE + folded("weekday dayofweek wochentag tag"))
_UNLIKE_SIZES = 100


@dataclass(frozen=True)
class Readings:
    """One entry for each figure in the file, gaps included."""

    names: list[str]
    series: Ints
    times: Times
    values: Floats
    rows: Ints
    """Where each stands in the table."""
    columns: dict[str, str]
    """The headings used, by what they were used for."""
    unused: list[str]
    """Other columns of figures."""
    notes: list[str]


def place_columns(table: Table, options: TrafficOptions) -> list[int]:
    """Those that name series, by the user's word or else by their headings."""
    if options.series_column is not None:
        return [table.named(options.series_column)]
    return [column for column, heading in enumerate(table.header) if fold(heading) in _SERIES]


def find_readings(table: Table, options: TrafficOptions, clock: Clock) -> Readings:
    across = [column for column, heading in enumerate(table.header) if is_time(heading)]
    if len(across) > 1 and options.time_column is None:
        return _times_across(table, across, options, clock)
    notes: list[str] = []
    times, time_columns = _times(table, options, clock)
    is_one_day = not times.dated and np.ptp(times.seconds) <= DAY_S
    if is_one_day and (week := _weekdays(table, options, time_columns, notes)):
        times = replace(times, seconds=times.seconds + week.seconds)
        time_columns = [week.column, *time_columns]
    keys = _series_columns(table, options, times.seconds, time_columns)
    figures = _figure_columns(table, time_columns + keys)
    chosen = _value_columns(table, options, figures, long=bool(keys))
    columns = {"time": _labels(table, time_columns), "traffic": _labels(table, chosen)}
    unused = [table.label(column) for column in figures if column not in chosen]
    values = np.concatenate([_loads(table, column, options) for column in chosen])
    rows = np.tile(np.arange(len(table)), len(chosen))
    values *= unit_factors(table, time_columns + chosen + _named_series(table, options), notes)[
        rows
    ]
    times = replace(times, seconds=times.seconds[rows])
    headings = [table.label(column) for column in chosen]
    odd = [table.label(column) for column in chosen if not may_be_traffic(table.header[column])]
    if odd and options.value_column is None and not options.series:
        notes.append(Caution(f"took {listed(odd)} for traffic; if it is not, set --value-column"))
    if keys:
        names, series = _distinct(_series_names(table, keys, times.seconds, notes))
        columns["series"] = _labels(table, keys)
    elif (
        is_one_day
        and len(chosen) > 1
        and not options.series
        and (days := weekday_numbers(headings))
    ):
        names, series = ["traffic"], np.zeros(len(rows), dtype=np.int64)
        starts = np.repeat(successive_days(headings, days, notes), len(table))
        times = replace(times, seconds=times.seconds + starts)
    else:
        names, by_column = _distinct(headings)
        series = np.repeat(by_column, len(table))
        notes += _doubts_on_sizes(table, chosen, values) if not options.series else []
    if options.series_column is not None:
        values = summed_parts(table, series, time_columns, chosen[0], values, notes)
    return Readings(names, series, times, values, rows, columns, unused, notes)


class _RowTimes(NamedTuple):
    """The part of each row's time that one column holds."""

    column: int
    seconds: Floats


def _named_series(table: Table, options: TrafficOptions) -> list[int]:
    return [] if options.series_column is None else [table.named(options.series_column)]


def _weekdays(
    table: Table, options: TrafficOptions, taken: list[int], notes: list[str]
) -> _RowTimes | None:
    """Unless the user asks for the days as series."""
    found = weekday_column(table, taken + _named_series(table, options))
    if found is None or weekday_numbers(options.series):
        return None
    column, days = found
    return _RowTimes(column, successive_days(table.texts(column), days, notes))


def _other_half_of_times(
    table: Table, across: list[int], times: Times, options: TrafficOptions, clock: Clock
) -> _RowTimes | None:
    """Dates down the side of a header of hours, or hours down the side of a header of dates."""
    if any(map(is_time, options.series)) or (times.dated and (times.seconds % DAY_S).any()):
        return None
    taken = {*across, *_named_series(table, options)}
    for column in (c for c in range(len(table.header)) if c not in taken):
        is_clock = times.dated and fold(table.header[column]) in _CLOCK
        if is_clock or all(map(is_time, table.texts(column))):
            own = read_times(table, column, Clock(clock.date_order))
            if own.dated != times.dated and not (own.dated and (own.seconds % DAY_S).any()):
                return _RowTimes(column, own.seconds)
    return None


def _on_the_clock(table: Table, seconds: Floats, clock: Clock) -> Times:
    """Dates and times of day that were read apart, moved to the market's zone together."""
    stamps = np.datetime_as_string(seconds.astype("datetime64[s]")).tolist()
    return read_times(_one_column(table, "time", stamps), 0, clock)


def _series_names(table: Table, keys: list[int], seconds: Floats, notes: list[str]) -> list[str]:
    """One name for all spellings of a series. Two that are read at the same times stay two."""
    texts = _joined(table, keys, "/")
    spelling = common_spellings(texts)
    shared = {name for name, count in Counter(spelling.values()).items() if count > 1}
    moments: dict[str, set[float]] = defaultdict(set)
    if shared:
        for text, moment in zip(texts, seconds.tolist(), strict=True):
            if spelling[text] in shared:
                moments[tidy(text)].add(moment)
    for text, name in spelling.items():
        own = moments[tidy(text)]
        if tidy(text) != name and 2 * len(own & moments[name]) > len(own):
            spelling[text] = tidy(text)
            notes.append(f"took {text!r} and {name!r} for two series, since their times overlap")
    notes += respelling_notes("series", spelling)
    if len(spelling) > 1 and "" in texts:
        blank = np.array([not text for text in texts])
        notes.append(Caution(f"no name, so taken for a series apart: {table.list_rows(blank)}"))
    return [spelling[text] for text in texts]


def _doubts_on_sizes(table: Table, columns: list[int], values: Floats) -> list[str]:
    """Headings in any language may hide different measures, but their sizes seldom agree."""
    peaks = np.nan_to_num(values).reshape(len(columns), -1).max(axis=1)
    smallest = int(np.where(peaks > 0, peaks, np.inf).argmin())
    if peaks.max() <= _UNLIKE_SIZES * peaks[smallest]:
        return []
    large, small = (table.label(columns[at]) for at in (int(peaks.argmax()), smallest))
    return [
        Caution(
            f"took each column for the traffic of one place, but {large!r} is over "
            f"{_UNLIKE_SIZES} times {small!r}; if they measure different things, set --value-column"
        )
    ]


def _times_across(
    table: Table, across: list[int], options: TrafficOptions, clock: Clock
) -> Readings:
    """A row for each series and a column for each time."""
    headings = np.array([[table.header[column]] for column in across], dtype=table.cells.dtype)
    header = Table(table.source, ("heading",), headings, np.array(across) + 1, row_word="column")
    as_written = read_times(header, 0, Clock(clock.date_order, zone=UTC if clock.zone else None))
    notes: list[str] = []
    rows = np.tile(np.arange(len(table)), len(across))
    times = read_times(header, 0, clock)
    times = replace(times, seconds=np.repeat(times.seconds, len(table)))
    if side := _other_half_of_times(table, across, as_written, options, clock):
        seconds = np.repeat(as_written.seconds, len(table)) + side.seconds[rows]
        times = _on_the_clock(replace(table, row_numbers=table.row_numbers[rows]), seconds, clock)
    elif not times.dated and (side := _weekdays(table, options, across, notes)):
        times = replace(times, seconds=times.seconds + side.seconds[rows])
    key = table.choose(options.series_column, _SERIES)
    if key is None:
        labels = [c for c in range(across[0]) if not side or _names_places(table, c, side)]
        key = max(labels, default=-1)
    # Two rows with the same times and unlike spellings are two series.
    moments = side.seconds if side else np.zeros(len(table))
    named = _series_names(table, [key], moments, notes) if key >= 0 else None
    names, series = _distinct(named or ["traffic"] * len(table))
    values = np.concatenate([_loads(table, column, options) for column in across])
    values *= unit_factors(table, across + _named_series(table, options), notes)[rows]
    columns = {"time": f"{table.label(side.column)} and the header" if side else "the header"}
    columns |= {"series": table.label(key)} if key >= 0 else {}
    return Readings(names, series[rows], times, values, rows, columns, [], notes)


def _names_places(table: Table, column: int, side: _RowTimes) -> bool:
    """Whether it tells apart the rows of one day, as a weekday beside the date does not."""
    pairs = set(zip(side.seconds.tolist(), table.texts(column), strict=True))
    return len(pairs) > len(set(side.seconds.tolist()))


def _times(table: Table, options: TrafficOptions, clock: Clock) -> tuple[Times, list[int]]:
    if any(fold(cell) in ("am", "pm") for cell in table.cells[0].tolist()):
        hours = table.find(_CLOCK)
        table = with_half_days(table, _time_column(table, options) if hours is None else hours)
    parts = [table.find([part]) for part in ("year", "month", "day")]
    if options.time_column is None and None not in parts:
        used = [column for column in parts if column is not None]
        dates = _one_column(table, "date", _joined(table, used, "-"))
    else:
        used = [_time_column(table, options)]
        dates = _one_column(table, table.header[used[0]], table.texts(used[0]))
    hours = table.find(_CLOCK)
    if hours is None or hours in used:
        return read_times(dates, 0, clock), used
    times = read_times(dates, 0, Clock(clock.date_order, zone=UTC))
    if not times.dated or (times.seconds % DAY_S).any():
        return read_times(dates, 0, clock), used
    # The date stands alone, and the time of day has a column of its own.
    of_day = read_times(table, hours, clock)
    if of_day.dated:
        return of_day, [hours]
    seconds, used = times.seconds + of_day.seconds, [*used, hours]
    minutes = table.find(["minute", "minutes"])
    if minutes is not None and not (seconds % 3600).any():
        seconds, used = seconds + read_times(table, minutes, clock).seconds, [*used, minutes]
    return _on_the_clock(table, seconds, clock), used


def _time_column(table: Table, options: TrafficOptions) -> int:
    if options.time_column is not None:
        return table.named(options.time_column)
    named = [column for name in _TIME if (column := table.find([name])) is not None]
    first = table.cells[0].tolist()
    spelt = [column for column, cell in enumerate(first) if is_time(cell)]
    # A column headed "day" may hold weekdays, beside the real times.
    likely = [c for c in named if c in spelt or parse_number(first[c]) is not None] + spelt + named
    if not likely:
        raise InputError(
            f"{table.source}: no column of times among {', '.join(table.labels()[:12])}; "
            "name it with --time-column"
        )
    return likely[0]


def _series_columns(
    table: Table, options: TrafficOptions, seconds: Floats, taken: list[int]
) -> list[int]:
    """The columns that tell apart the rows of one time. A wide table needs none."""
    if options.series_column is not None:
        return [table.named(options.series_column)]
    named = [column for name in _SERIES if (column := table.find([name])) is not None]
    worded = [column for column in range(len(table.header)) if not _has_figures(table, column)]
    choices = [
        column
        for column in dict.fromkeys(named + worded)
        if column not in taken and 1 < len(set(table.texts(column))) < len(table)
    ][:6]
    best, told_apart = [], len(np.unique(seconds))
    for keys in [*combinations(choices, 1), *combinations(choices, 2)]:
        if told_apart == len(table):
            break
        count = len(set(zip(seconds.tolist(), *map(table.texts, keys), strict=True)))
        # A remark beside the hour that comes twice each autumn does not make a second series.
        if count > told_apart * (1 if set(keys) <= set(named) else 1.2):
            best, told_apart = list(keys), count
    return best


def _has_figures(table: Table, column: int) -> bool:
    cells = table.cells[:, column]
    sample = [cell for cell in cells[cells != ""][:200].tolist() if not is_gap(cell)]
    return 2 * sum(parse_number(cell) is not None for cell in sample) > len(sample)


def _figure_columns(table: Table, taken: list[int]) -> list[int]:
    return [
        column
        for column, heading in enumerate(table.header)
        if column not in taken
        and not (any(table.header) and fold(heading) in _NO_READINGS)
        and _has_figures(table, column)
    ]


def _value_columns(
    table: Table, options: TrafficOptions, figures: list[int], long: bool
) -> list[int]:
    if (column := table.choose(options.value_column, _VALUE)) is not None:
        return [column]
    figures = [c for c in figures if fold(table.header[c]) not in TOTALS] or figures
    if len(figures) > 1 and figures[0] == 0 and table.counts_rows(0):
        figures = figures[1:]
    unlike = not options.series and are_unlike([table.header[column] for column in figures])
    if len(figures) > 1 and (long or unlike):
        likely = [column for column in figures if may_be_traffic(table.header[column])]
        if len(likely) == 1 and says_traffic(table.header[likely[0]]):
            return likely
    if not figures or (len(figures) > 1 and (long or unlike)):
        found = _labels(table, figures or list(range(len(table.header))))
        raise InputError(
            f"{table.source}: cannot tell which column holds the traffic, of {found}; "
            "name it with --value-column" + (", or several with --series" if not long else "")
        )
    return figures


def _loads(table: Table, column: int, options: TrafficOptions) -> Floats:
    values = table.numbers(column, options.decimal)
    if (wrong := (values < 0) | (values > 1e30)).any():
        problem = "cannot be traffic; leave the cell empty if the reading is missing"
        raise table.fault(int(wrong.argmax()), column, problem)
    return values


def _one_column(table: Table, heading: str, texts: list[str]) -> Table:
    cells = np.array(texts, dtype=table.cells.dtype)[:, np.newaxis]
    return replace(table, header=(heading,), cells=cells)


def _joined(table: Table, columns: list[int], separator: str) -> list[str]:
    return [separator.join(cells) for cells in table.cells[:, columns].tolist()]


def _labels(table: Table, columns: list[int]) -> str:
    more = f" and {len(columns) - 8:,} more" if len(columns) > 8 else ""
    return ", ".join(map(table.label, columns[:8])) + more


def _distinct(texts: list[str]) -> tuple[list[str], Ints]:
    codes: dict[str, int] = {}
    rows = np.array([codes.setdefault(text, len(codes)) for text in texts])
    return list(codes), rows
