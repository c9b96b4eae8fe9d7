"""Load profiles: given in the scenario, or measured and read from a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, ValidationInfo, model_validator

from bandmarket.common.validation import Name, Schema, validate
from bandmarket.readers.inputs import Inputs
from bandmarket.readers.options import TrafficOptions

if TYPE_CHECKING:
    from bandmarket.readers.traffic import Traffic

_Levels = Annotated[tuple[Annotated[float, Field(ge=0, le=1000)], ...], Field(min_length=1)]


class Profile(Schema):
    """Levels that multiply an agent's load. They repeat when they run out."""

    levels: _Levels | None = None
    """One series for all islands."""
    series: Annotated[dict[Name, _Levels], Field(min_length=1)] | None = None
    """Several. An island takes the one of its name; the other islands take them in turn."""
    step_minutes: Annotated[float, Field(ge=0.001, le=1e6)] = 60.0
    """How long each level lasts. A round gets the mean of the levels that it spans."""
    start_hour: Annotated[float, Field(ge=0, lt=24)] = 0.0
    """The time of day of the first level."""

    file: str | None = None
    """Measured traffic, which then gives all the fields above. Its highest reading becomes 1."""
    options: TrafficOptions | None = None
    """How to read `file`, where that cannot be told from it."""

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or given.get("file") is None:
            return given
        if others := given.keys() - {"file", "options"}:
            raise ValueError(f"with `file`, give only `options`, not {min(map(str, others))!r}")
        from bandmarket.readers.traffic import read_traffic

        options = validate(TrafficOptions, given.get("options") or {}, "options")
        path = (info.context or Inputs(Path())).locate(str(given["file"]))
        return measured_profile(read_traffic(path, options))

    @model_validator(mode="after")
    def _has_series_of_one_length(self) -> Self:
        if (self.levels is None) == (self.series is None):
            raise ValueError("give one of `levels`, `series` and `file`")
        if self.series and len({len(levels) for levels in self.series.values()}) > 1:
            raise ValueError("every series must have as many levels as the others")
        return self


def measured_profile(traffic: "Traffic") -> dict[str, Any]:
    """The fields of the profile that follows measured traffic."""
    levels = (traffic.values / traffic.values.max()).round(6).tolist()
    timing = {"step_minutes": traffic.step_minutes, "start_hour": traffic.start_minute / 60}
    if len(levels) == 1:
        return {**timing, "levels": levels[0]}
    return {**timing, "series": dict(zip(traffic.names, levels, strict=True))}
