"""Measured traffic, put on a regular grid of local time with its gaps filled."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import compress

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.validation import require_known
from bandmarket.readers import limits
from bandmarket.readers.given_tables import File
from bandmarket.readers.names import name_key
from bandmarket.readers.notes import Caution, counted, listed, loss
from bandmarket.readers.options import TrafficOptions
from bandmarket.readers.tables import Table, read_table
from bandmarket.readers.times import DAY_S, EPOCH, Clock, find_zone
from bandmarket.readers.traffic_labels import one_measure
from bandmarket.readers.traffic_layouts import HEADINGS, Readings, find_readings, place_columns

__all__ = ["Traffic", "TrafficOptions", "read_traffic"]

_LONGEST_GAP_BRIDGED_S = 2 * 3600
_LONGEST_USEFUL_STEP_S = 12 * 3600
_MOST_STEPS_PER_TIME = 30


@dataclass(frozen=True)
class Traffic:
    names: tuple[str, ...]
    values: Floats
    """Series by steps, in the file's unit. None is negative, and no series is all zero."""
    step_minutes: float
    start_minute: float
    """When the first step starts, in minutes after local midnight."""
    start_date: str | None
    """The first step's day in ISO form, if the file has dates."""
    rows: int
    columns: dict[str, str]
    """The headings used, by what they were used for."""
    notes: tuple[str, ...]
    """What was guessed, filled, merged or left out."""


def read_traffic(path: File, options: TrafficOptions | None = None) -> Traffic:
    """Read a table that is long (time, series, value) or wide (a column or a row per series)."""
    options = options or TrafficOptions()
    zone = find_zone(options.time_zone) if options.time_zone else None
    table = read_table(path, options.encoding, options.sheet, HEADINGS)
    rows, notes = len(table), list(table.notes)
    table = one_measure(table, options, place_columns(table, options), notes)
    readings = find_readings(table, options, Clock(options.date_order, zone, options.utc))
    notes += readings.notes
    if readings.unused:
        notes.append(f"did not use {listed(readings.unused)}; --value-column picks one")
    if readings.times.in_utc:
        notes.append("the times are UTC; --time-zone moves them to the local clock")
    elif zone and not options.utc:
        notes.append("times that state no offset were taken as local; --utc says that they are UTC")
    seconds = np.round(readings.times.seconds).astype(np.int64)
    step_s = _step_seconds(table, readings, seconds)
    if step_s >= _LONGEST_USEFUL_STEP_S:
        notes.append(
            Caution(
                f"its readings are {step_s / 3600:g} hours apart, so they hold no daily shape and "
                "the load stays flat for that long; give readings by the hour if there are any"
            )
        )
    start_s = _start_seconds(seconds, step_s)
    steps = (seconds - start_s + step_s // 2) // step_s
    if off_grid := np.count_nonzero((seconds - start_s) % step_s):
        moved = counted(int(off_grid), "reading")
        notes.append(f"moved {moved} to the nearest step of {step_s / 60:g} minutes")
    values = _on_grid(table, readings, seconds, steps, options, notes)
    names, values = _wanted_series(table, readings.names, values, options, notes)
    notes += _gap_notes(names, values)
    day = (EPOCH + timedelta(seconds=start_s)).date().isoformat()
    return Traffic(
        names=names,
        values=np.array([_fill_gaps(series, step_s) for series in values]),
        step_minutes=step_s / 60,
        start_minute=start_s % DAY_S / 60,
        start_date=day if readings.times.dated else None,
        rows=rows,
        columns=readings.columns,
        notes=tuple(notes),
    )


def _gap_notes(names: tuple[str, ...], values: Floats) -> list[str]:
    gaps = np.isnan(values).sum(axis=1)
    if not (count := int(gaps.sum())):
        return []
    note = f"filled {counted(count, 'missing reading')} of {values.size:,}"
    if len(names) > 1:
        most_first = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
        note += f", in {listed(names[series] for series in most_first)}"
    # Against one series' length, so that a series that is mostly made up does not go unnoticed.
    return [loss(note, count, values.shape[1])]


def _step_seconds(table: Table, readings: Readings, seconds: Ints) -> int:
    """The commonest interval between one reading of a series and its next."""
    order = np.lexsort((seconds, readings.series))
    intervals = np.diff(seconds[order])[np.diff(readings.series[order]) == 0]
    intervals = intervals[intervals > 0]
    if not len(intervals):
        raise InputError(f"{table.source}: traffic needs readings at two times at least")
    # Loggers run a few seconds early or late.
    intervals = np.where(intervals > 50, (intervals + 30) // 60 * 60, intervals)
    lengths, counts = np.unique(intervals, return_counts=True)
    step_s = int(lengths[counts.argmax()])
    moments = np.unique(seconds)
    steps = int(moments[-1] - moments[0]) // step_s + 1
    if steps > _MOST_STEPS_PER_TIME * len(moments):
        widest = int(np.diff(moments).argmax())
        stray = moments[widest + (2 * widest + 2 >= len(moments))]
        raise InputError(
            f"{table.source}, {table.list_rows(readings.rows[seconds == stray][:1])}: the times "
            f"jump by {np.diff(moments)[widest] / DAY_S:,.1f} days here, which leaves more gap "
            "than can be filled; correct the date, keep one period, or set --date-order"
        )
    if steps * len(readings.names) > limits.TRAFFIC_VALUES:
        raise InputError(
            f"{table.source}: {len(readings.names):,} series of {steps:,} steps are more than the "
            f"limit of {limits.TRAFFIC_VALUES:,} values; keep fewer series or a shorter period"
        )
    return step_s


def _start_seconds(seconds: Ints, step_s: int) -> int:
    """The first step, in phase with most of the readings."""
    phases, counts = np.unique(seconds % step_s, return_counts=True)
    phase = int(phases[counts.argmax()])
    if step_s >= 60:
        phase = (phase + 30) // 60 * 60
    return phase + (int(seconds.min()) - phase + step_s // 2) // step_s * step_s


def _on_grid(
    table: Table,
    readings: Readings,
    seconds: Ints,
    steps: Ints,
    options: TrafficOptions,
    notes: list[str],
) -> Floats:
    """Series by steps, with the mean where readings share a step and NaN where there is none."""
    order = np.lexsort((readings.values, seconds, readings.series))
    order = order[~np.isnan(readings.values[order])]
    same_time = (np.diff(seconds[order]) == 0) & (np.diff(readings.series[order]) == 0)
    repeated = same_time & (np.diff(readings.values[order]) == 0)
    if count := int(repeated.sum()):
        rows = table.list_rows(np.unique(readings.rows[order[1:][repeated]]))
        notes.append(
            loss(f"left out {counted(count, 'repeated reading')}: {rows}", count, len(order))
        )
    clashes = order[1:][same_time & ~repeated]
    if len(clashes):
        rows = table.list_rows(np.unique(readings.rows[clashes]))
        # Clocks go back once a year, and a stray row is no second series.
        if len(np.unique(seconds[clashes] // 3600)) > 1 + len(np.unique(seconds // 3600)) // 20:
            cure = "name the column that tells them apart with --series-column"
            if options.series_column is not None:
                cure = "no column shows them to be parts of a sum, so keep one row for each time"
            raise InputError(f"{table.source}, {rows}: other readings have the same times; {cure}")
        note = f"averaged different readings of one time: {rows}"
        notes.append(loss(note, len(clashes), len(order)))
    kept = np.delete(order, np.flatnonzero(repeated) + 1)
    shape = (len(readings.names), int(steps.max()) + 1)
    places = readings.series[kept] * shape[1] + steps[kept]
    counts = np.bincount(places, minlength=shape[0] * shape[1])
    sums = np.bincount(places, readings.values[kept], minlength=len(counts))
    return (sums / np.where(counts, counts, np.nan)).reshape(shape)


def _wanted_series(
    table: Table, names: list[str], values: Floats, options: TrafficOptions, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    by_key = {name_key(name): name for name in names}
    asked = [name if name in names else by_key.get(name_key(name), name) for name in options.series]
    require_known(asked, names, f"series of {table.source}")
    wanted = np.array([not asked or name in asked for name in names])
    if not wanted.all():
        notes.append(f"left out the series not asked for: {listed(compress(names, ~wanted))}")
    idle = wanted & ~(values > 0).any(axis=1)
    kept = np.flatnonzero(wanted & ~idle)
    if not len(kept):
        raise InputError(f"{table.source}: no reading is above zero; check --value-column")
    if idle.any():
        note = f"left out {idle.sum():,} series with no traffic: {listed(compress(names, idle))}"
        notes.append(loss(note, int(idle.sum()), int(wanted.sum())))
    return tuple(names[series] for series in kept), values[kept]


def _fill_gaps(series: Floats, step_s: int) -> Floats:
    """Bridge short gaps in a line. Long ones take the mean at that time of day on other days."""
    missing = np.isnan(series)
    if not missing.any():
        return series
    steps = np.arange(len(series))
    known = steps[~missing]
    filled = np.interp(steps, known, series[known])
    edges = np.concatenate([[-1], known, [len(series)]])
    gap_s = (np.diff(edges) - 1)[np.searchsorted(known, steps)] * step_s
    _, time_of_day = np.unique(steps * step_s % DAY_S, return_inverse=True)
    counts = np.bincount(time_of_day, ~missing)[time_of_day]
    sums = np.bincount(time_of_day, np.nan_to_num(series))[time_of_day]
    usual = missing & (gap_s > _LONGEST_GAP_BRIDGED_S) & (counts > 0)
    filled[usual] = sums[usual] / counts[usual]
    return filled
