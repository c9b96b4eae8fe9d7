"""Load profiles: given in the scenario, or measured and read from a file."""

import re
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.frames import Labelled, Ordered, Rows, plain
from bandmarket.common.table_fields import labels_and_values
from bandmarket.common.validation import Name, Schema, validate
from bandmarket.readers.given_tables import File, given_table
from bandmarket.readers.inputs import Inputs
from bandmarket.readers.options import TrafficOptions, respell_flags
from bandmarket.readers.text import log_notes
from bandmarket.scenario.clock import MINUTES_PER_DAY

_HIGHEST_LEVEL = 1000
_TIME_HEADING = re.compile("(?i)(?:date)?time(?:stamp)?|date|hours?|minutes?|step|round")
_Levels = Annotated[
    tuple[Annotated[float, Field(ge=0, le=_HIGHEST_LEVEL)], ...], Field(min_length=1)
]


class Profile(Schema):
    """Levels that multiply an agent's load. They repeat when they run out."""

    levels: _Levels | None = None
    """One series for all islands."""
    series: Annotated[dict[Name, _Levels], Field(min_length=1)] | None = None
    """Several series, by name. An island takes the one of its name; the other islands take them in
    turn."""
    step_minutes: Annotated[float, Field(ge=0.001, le=1e6)] = 60.0
    """How long each level lasts. A round gets the mean of the levels that it spans."""
    start_hour: Annotated[float, Field(ge=0, lt=24)] = 0.0
    """The time of day of the first level."""

    file: str | None = None
    """A file of measured traffic, instead of the fields above. Each series becomes 1 at its mean
    day's peak."""
    options: TrafficOptions | None = None
    """How to read `file`, where that cannot be told from it."""

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, given: Any, info: ValidationInfo) -> Any:
        given = _as_table(plain(given))
        if table := given_table(given, "the table"):
            return _measured(table, TrafficOptions())
        if isinstance(given, dict) and isinstance(given.get("series"), Rows):
            return given | {"series": _series_by_column(given["series"])}
        if not isinstance(given, dict):
            return given
        if given.get("file") is None:
            return _with_timing(given)
        if others := given.keys() - {"file", "options"}:
            raise ValueError(f"with `file`, give only `options`, not {min(map(str, others))!r}")
        options = validate(TrafficOptions, given.get("options") or {}, "options")
        if table := given_table(_as_table(given["file"]), "the table"):
            return _measured(table, options)
        if isinstance(given["file"], list | dict):
            raise ValueError("file: give a path, a table or a series over time; or give `levels`")
        return _measured((info.context or Inputs(Path())).locate(str(given["file"])), options)

    @model_validator(mode="after")
    def _has_series_of_one_length(self) -> Self:
        if (self.levels is None) == (self.series is None):
            raise ValueError("give one of `levels`, `series` and `file`")
        if self.series and len({len(levels) for levels in self.series.values()}) > 1:
            raise ValueError("every series must have as many levels as the others")
        return self


def _is_over_time(series: Any) -> bool:
    labels = series.labels if isinstance(series, Ordered) else [None]
    return all(isinstance(label, datetime | timedelta) for label in labels)


def _as_table(given: Any) -> Any:
    if not _is_over_time(given):
        return given
    return [{"time": time, "traffic": own} for time, own in zip(given.labels, given, strict=True)]


def _with_timing(given: dict[str, Any]) -> dict[str, Any]:
    """A series over time gives the step and the start. Other labels must not seem to."""
    several = given.get("series")
    every = [given.get("levels"), *(several.values() if type(several) is dict else ())]
    for series in every:
        if series and _is_over_time(series):
            for key, own in _timing(series.labels).items():
                if given.get(key, own) != own:
                    raise ValueError(
                        f"{key} is {given[key]}, but {own:g} by the times of a series; "
                        "give the series' .to_numpy() to do without its times"
                    )
                given = given | {key: own}
        elif isinstance(series, Labelled | Ordered):
            labels = labels_and_values(series)[0]
            is_timed = isinstance(series, Ordered) or given.keys() & {"step_minutes", "start_hour"}
            if labels != list(range(len(labels))) and not is_timed:
                raise ValueError(
                    "levels go by order and not by the labels of a series; put it in order, "
                    "and give its .to_numpy() with `start_hour` and `step_minutes`"
                )
    return given


def _timing(times: list[Any]) -> dict[str, float]:
    steps = {(later - earlier).total_seconds() / 60 for earlier, later in pairwise(times)}
    if len(steps) > 1 or not min(steps, default=1) > 0:
        raise ValueError(
            "the times of a series do not rise evenly; resample it, or give it as `file`"
        )
    first = times[0]
    if isinstance(first, datetime):
        first = timedelta(hours=first.hour, minutes=first.minute, seconds=first.second)
    start = {"start_hour": first.total_seconds() / 3600 % 24}
    return start | ({"step_minutes": steps.pop()} if steps else {})


def _series_by_column(rows: Rows) -> dict[str, list[Any]]:
    if times := [name for name in rows.headings if _TIME_HEADING.fullmatch(name)]:
        raise ValueError(
            f"series: {times[0]!r} is no series; leave it out, or give the table as `file`, "
            "which takes the step and the start from its times"
        )
    return {name: [row.get(name) for row in rows] for name in rows.headings}


def _measured(path: File, options: TrafficOptions) -> dict[str, Any]:
    from bandmarket.readers.traffic import read_traffic

    respell = partial(respell_flags, options=TrafficOptions, spelling="`options.{}`")
    try:
        traffic = read_traffic(path, options)
    except InputError as error:
        raise InputError(respell(str(error))) from None
    log_notes(str(path), map(respell, traffic.notes))
    levels = [shape_of(series, traffic.step_minutes).tolist() for series in traffic.values]
    timing = {"step_minutes": traffic.step_minutes, "start_hour": traffic.start_minute / 60}
    if len(levels) == 1:
        return {**timing, "levels": levels[0]}
    return {**timing, "series": dict(zip(traffic.names, levels, strict=True))}


def steps_a_day(step_minutes: float) -> int:
    return max(1, round(MINUTES_PER_DAY / step_minutes))


def shape_of(readings: Floats, step_minutes: float) -> Floats:
    """Scaled to 1 at the peak of the mean day, which one burst does not move much."""
    time_of_day = np.arange(len(readings)) % steps_a_day(step_minutes)
    peak = (np.bincount(time_of_day, readings) / np.bincount(time_of_day)).max()
    return (readings / (peak or 1)).clip(max=_HIGHEST_LEVEL).round(4)
