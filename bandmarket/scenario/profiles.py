"""Load profiles: given in the scenario, or measured and read from a file."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.frames import Rows, plain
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
        given = plain(given)
        if table := given_table(given, "the table"):
            return _measured(table, TrafficOptions())
        if isinstance(given, dict) and isinstance(given.get("series"), Rows):
            return given | {"series": _series_by_column(given["series"])}
        if not isinstance(given, dict) or given.get("file") is None:
            return given
        if others := given.keys() - {"file", "options"}:
            raise ValueError(f"with `file`, give only `options`, not {min(map(str, others))!r}")
        options = validate(TrafficOptions, given.get("options") or {}, "options")
        if table := given_table(given["file"], "the table"):
            return _measured(table, options)
        return _measured((info.context or Inputs(Path())).locate(str(given["file"])), options)

    @model_validator(mode="after")
    def _has_series_of_one_length(self) -> Self:
        if (self.levels is None) == (self.series is None):
            raise ValueError("give one of `levels`, `series` and `file`")
        if self.series and len({len(levels) for levels in self.series.values()}) > 1:
            raise ValueError("every series must have as many levels as the others")
        return self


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
