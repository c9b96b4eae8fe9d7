"""`init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, say, warn
from bandmarket.common.errors import InputError

if TYPE_CHECKING:
    from bandmarket.from_sites import Blueprint, Sources


def _option(metavar: str, about: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=about)


Text = str | None
Texts = list[str] | None
Kilometres = float | None


def init(
    context: typer.Context,
    sites: Annotated[Path, _option("FILE", "Base stations: a table or a map, zipped or not.")],
    out: Annotated[Path, _option("SCENARIO", "The YAML file to write.")],
    crs: Annotated[Text, _option("EPSG:N", "The reference system of positions in metres.")] = None,
    traffic: Annotated[Path | None, _option("FILE", "Measured traffic, to drive the load.")] = None,
    transmitters: Annotated[Path | None, _option("FILE", "Masts, to make DVB cells of.")] = None,
    island_km: Annotated[
        Kilometres, _option("KM", "The radius of an island; 0.5 by default.")
    ] = None,
    coverage_km: Annotated[
        Kilometres, _option("KM", "The radius of a DVB cell; 3 island radii, or 30 for a mast.")
    ] = None,
    guard_km: Annotated[
        Kilometres, _option("KM", "The guard ring round it; 1 island radius, or 10 for a mast.")
    ] = None,
    bbox: Annotated[Text, _option("W,S,E,N", "Keep the sites in this box, in degrees.")] = None,
    operators: Annotated[
        Texts, _option("NAME", "Keep this operator; repeat it for more.", "--operator")
    ] = None,
    technologies: Annotated[
        Texts, _option("NAME", "Keep this technology, such as LTE; repeat it.", "--technology")
    ] = None,
    lon_column: Annotated[
        Text, _option("COLUMN", "Longitude or easting: heading or number.")
    ] = None,
    lat_column: Annotated[Text, _option("COLUMN", "Latitude or northing.")] = None,
    position_column: Annotated[Text, _option("COLUMN", "Both in one field.")] = None,
    position_order: Annotated[Text, _option("lat-lon|lon-lat", "Their order in it.")] = None,
    hemisphere: Annotated[
        Text, _option("NE|NW|SE|SW", "Where degrees that have no signs lie.")
    ] = None,
    operator_column: Annotated[Text, _option("COLUMN", "The sites' operators.")] = None,
    technology_column: Annotated[Text, _option("COLUMN", "The sites' technologies.")] = None,
    sheet: Annotated[Text, _option("NAME", "The sites' sheet, layer, or file in a zip.")] = None,
    encoding: Annotated[Text, _option("NAME", "The sites' code page, such as cp1257.")] = None,
    decimal: Annotated[Text, _option(".|,", "The sites' decimal mark.")] = None,
    time_column: Annotated[Text, _option("COLUMN", "The traffic's times.")] = None,
    value_column: Annotated[Text, _option("COLUMN", "The traffic's readings.")] = None,
    series_column: Annotated[Text, _option("COLUMN", "Whose traffic a row is.")] = None,
    series: Annotated[Texts, _option("NAME", "Keep this series of traffic; repeat it.")] = None,
    measure: Annotated[Text, _option("NAME", "Keep this measure, of a table of several.")] = None,
    date_order: Annotated[Text, _option("ORDER", "day-first, month-first or year-first.")] = None,
    time_zone: Annotated[Text, _option("ZONE", "The market's zone, such as Europe/Rome.")] = None,
    utc: Annotated[bool, typer.Option("--utc", help="Times that state no offset are UTC.")] = False,
    traffic_option: Annotated[
        Texts, _option("KEY=VALUE", "The traffic's sheet, encoding or decimal.")
    ] = None,
    transmitters_option: Annotated[
        Texts, _option("KEY=VALUE", "The masts' crs, lon_column, name_column, sheet and so on.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace --out.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented scenario, ready to run, from real files."""
    from bandmarket import from_sites

    out = out.expanduser()
    # Each option has the name of the field that it sets, in one of the schemas.
    given = {key: value for key, value in context.params.items() if _is_given(value)}
    sources = _sources(given)
    files = filter(None, (sources.sites, sources.traffic, sources.transmitters))
    from_sites.check_destination(out, files, overwrite)
    blueprint = from_sites.read_sources(sources, _checked(from_sites.Radii, given))
    from_sites.write_scenario(blueprint, out)
    for warning in (*blueprint.cautions, *blueprint.warnings):
        warn(warning)
    if as_json:
        _print_json(blueprint, out)
    else:
        _present(blueprint, out)


def _is_given(value: Any) -> bool:
    return value is not False and value not in (None, (), [])


def _sources(given: dict[str, Any]) -> "Sources":
    from bandmarket.from_sites import Sources
    from bandmarket.readers.options import (
        PositionOptions,
        SiteOptions,
        TableOptions,
        TrafficOptions,
    )

    own = TrafficOptions.model_fields.keys() - TableOptions.model_fields.keys()
    for file, keys in (("traffic", own), ("transmitters", set())):
        if file not in given and (stray := (keys | {f"{file}_option"}) & given.keys()):
            raise InputError(f"--{min(stray).replace('_', '-')} needs --{file} FILE")
    if "bbox" in given:
        if len(edges := given["bbox"].split(",")) != 4:
            raise InputError("--bbox takes west,south,east,north, such as 26.6,58.3,26.8,58.4")
        given = given | {"bbox": edges}
    paths = {
        key: Path(given[key]).expanduser()
        for key in ("sites", "traffic", "transmitters")
        if key in given
    }
    return Sources(
        sites=paths["sites"],
        site_options=_checked(SiteOptions, given),
        traffic=paths.get("traffic"),
        traffic_options=_checked(
            TrafficOptions, {k: given[k] for k in own & given.keys()}, given.get("traffic_option")
        ),
        transmitters=paths.get("transmitters"),
        transmitter_options=_checked(
            PositionOptions,
            {key: given.get(key) for key in ("crs", "hemisphere")},
            given.get("transmitters_option"),
        ),
    )


def _checked(schema: Any, given: dict[str, Any], settings: Texts = None) -> Any:
    from bandmarket.common.validation import validate

    fields = {key: value for key, value in given.items() if key in schema.model_fields}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"write {setting!r} as KEY=VALUE, such as sheet=Data")
        fields[key.strip().replace("-", "_")] = value
    try:
        return validate(schema, fields, "options")
    except InputError as error:
        message = str(error)
    for field in given:
        message = message.replace(f" {field}:", f" --{field.replace('_', '-')}:")
    raise InputError(message)


def _print_json(blueprint: "Blueprint", out: Path) -> None:
    from bandmarket.readers.notes import Caution

    for account in blueprint.accounts.values():
        for note in account.notes:
            if not isinstance(note, Caution):
                warn(f"{account.path}: {note}")
    files = {
        role: {**vars(account), "path": str(account.path)}
        for role, account in blueprint.accounts.items()
    }
    print_json(
        {
            "path": str(out),
            "rows": blueprint.sites.rows,
            "sites": len(blueprint.sites),
            "operators": list(blueprint.shares),
            "islands": len(blueprint.islands),
            "cells": len(blueprint.cells),
            "bbox": blueprint.sites.bbox,
            "files": files,
            "warnings": [*blueprint.cautions, *blueprint.warnings],
        }
    )


def _present(blueprint: "Blueprint", out: Path) -> None:
    import shlex

    for role, account in blueprint.accounts.items():
        rows = [("rows", account.rows), *account.columns.items()]
        print_table(
            None, [*rows, *(("note", note) for note in account.notes)], f"{role}: {account.path}"
        )
    made = [
        ("sites", len(blueprint.sites)),
        ("west, south, east, north", ", ".join(f"{edge:.4f}" for edge in blueprint.sites.bbox)),
        (f"islands of {blueprint.island_km:g} km", len(blueprint.islands)),
        ("DVB cells", len(blueprint.cells)),
    ]
    print_table(None, made, f"scenario: {out}")
    print_table(
        ["operator", "islands"], ((name, len(own)) for name, own in blueprint.shares.items())
    )
    say("Demand and prices are assumptions, marked as such in the file. To run it:")
    say(f"  bandmarket run {shlex.quote(str(out))}")
