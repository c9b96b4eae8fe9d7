"""`init`, for Python and for the command."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from bandmarket.common.errors import InputError, warn
from bandmarket.from_sites.blueprint import Blueprint, make_blueprint
from bandmarket.from_sites.choices import check_choices
from bandmarket.from_sites.made import MadeScenario
from bandmarket.from_sites.writing import check_destination, render_scenario, write_scenario

FileOrTable = Any
Names = str | Sequence[str] | None
Column = str | int | None
Settings = Mapping[str, Any] | Names


def init(
    sites: FileOrTable,
    out: str | PathLike[str] | None = None,
    *,
    population: FileOrTable = None,
    traffic: FileOrTable = None,
    transmitters: FileOrTable = None,
    radio: Literal["lte", "nr"] | None = None,
    carrier_mhz: float | None = None,
    band_mhz: float | None = None,
    bands: int | None = None,
    currency: str | None = None,
    holding: Mapping[Any, Any] | Names = None,
    market_share: Mapping[str, float] | Names = None,
    gigabytes_per_month: float | None = None,
    value_per_gigabyte: float | None = None,
    invented: bool = False,
    population_column: Column = None,
    jobs_column: Column = None,
    reach_km: float | None = None,
    zones: int | None = None,
    crs: str | None = None,
    island_km: float | None = None,
    coverage_km: float | None = None,
    guard_km: float | None = None,
    bbox: Sequence[float] | str | None = None,
    operator: Names = None,
    technology: Names = None,
    lon_column: Column = None,
    lat_column: Column = None,
    position_column: Column = None,
    position_order: str | None = None,
    hemisphere: str | None = None,
    operator_column: Column = None,
    technology_column: Column = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_column: Column = None,
    value_column: Column = None,
    series_column: Column = None,
    series: Names = None,
    measure: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    utc: bool = False,
    population_option: Settings = None,
    traffic_option: Settings = None,
    transmitters_option: Settings = None,
    overwrite: bool = False,
) -> MadeScenario:
    """Make a scenario from real sites, as `bandmarket init` does, and write it to any `out`.

    Each keyword is an option of the command. `sites`, `population`, `traffic` and `transmitters`
    are files, or tables of pandas, GeoPandas, Polars or Arrow. An option that the command repeats
    takes a list, and one of KEY=VALUE takes a mapping. `holding` is `{carrier_mhz: mhz}` for all
    operators, or such a mapping for each by name. The result is a scenario for `run`.
    """
    options = dict(locals())

    def as_keywords(text: str) -> str:
        def keyword(flag: re.Match[str]) -> str:
            name = flag[1].replace("-", "_")
            return f"`{name}`" if name in options else flag[0]

        return re.sub(r"(?<![^ ])--([a-z-]+)(?: FILE)?", keyword, text)

    try:
        made = make_scenario(options)[0]
    except InputError as error:
        raise InputError(as_keywords(str(error))) from None
    warn(*map(as_keywords, made.warnings))
    return made


def make_scenario(options: Mapping[str, Any]) -> tuple[MadeScenario, Blueprint]:
    choices = check_choices(options)
    out = None if options["out"] is None else Path(options["out"]).expanduser()
    if out is not None:
        files = [file for file in choices.files.values() if isinstance(file, Path)]
        check_destination(out, files, options["overwrite"])
    blueprint = make_blueprint(choices)
    text = render_scenario(blueprint)
    if out is not None:
        write_scenario(text, out)
    return MadeScenario(blueprint, text, out), blueprint
