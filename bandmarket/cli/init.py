"""`init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bandmarket.cli import options
from bandmarket.cli.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from bandmarket.from_sites.blueprint import Blueprint


def _option(metavar: str, about: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=about)


Text = str | None
Texts = list[str] | None
Number = float | None


def init(
    context: typer.Context,
    sites: Annotated[Path, _option("FILE", "Base stations: a table or a map, zipped or not.")],
    out: Annotated[Path, _option("SCENARIO", "The YAML file to write.")],
    population: Annotated[
        Path | None, _option("FILE", "People: points or polygons with counts, or a raster.")
    ] = None,
    radio: Annotated[
        Text, _option("lte|nr", "Make the operators LTE or NR networks, and invent no others.")
    ] = None,
    carrier_mhz: Annotated[
        Number, _option("N", "The frequency of the bands on sale; 3500 for NR, 2600 for LTE.")
    ] = None,
    band_mhz: Annotated[Number, _option("N", "The width of a band; 10 with --radio, or 5.")] = None,
    bands: Annotated[
        int | None, _option("N", "How many are on sale; 6 with --radio, or 8.")
    ] = None,
    currency: Annotated[Text, _option("CODE", "The unit of money; EUR with --radio.")] = None,
    holding: Annotated[
        Texts,
        _option("CARRIER:MHZ", "Spectrum already held: 1800:20, NAME=1800:20 or none; repeat it."),
    ] = None,
    market_share: Annotated[
        Texts, _option("NAME=SHARE", "An operator's share of the customers; repeat it.")
    ] = None,
    gigabytes_per_month: Annotated[Number, _option("N", "A customer's demand; 20.")] = None,
    value_per_gigabyte: Annotated[
        Number, _option("N", "What carrying a gigabyte is worth to a network; 0.2.")
    ] = None,
    invented: Annotated[
        bool,
        typer.Option("--invented", help="With --radio, add invented broadcasters and leasing."),
    ] = False,
    population_column: Annotated[Text, _option("COLUMN", "The people, or their band.")] = None,
    jobs_column: Annotated[Text, _option("COLUMN", "Jobs, to place the offices' traffic.")] = None,
    reach_km: Annotated[
        Number, _option("KM", "Keep people this near a site; by default, by the sites' spacing.")
    ] = None,
    zones: Annotated[
        int | None, _option("N", "Sum the people into at most so many; 5,000, or 2 for each site.")
    ] = None,
    crs: Annotated[Text, _option("EPSG:N", "The reference system of positions in metres.")] = None,
    traffic: Annotated[Path | None, _option("FILE", "Measured traffic, to drive the load.")] = None,
    transmitters: Annotated[Path | None, _option("FILE", "Masts, to make DVB cells of.")] = None,
    island_km: Annotated[Number, _option("KM", "The radius of an island; 0.5 by default.")] = None,
    coverage_km: Annotated[
        Number, _option("KM", "The radius of a DVB cell; 3 island radii, or 30 for a mast.")
    ] = None,
    guard_km: Annotated[
        Number, _option("KM", "The guard ring round it; 1 island radius, or 10 for a mast.")
    ] = None,
    bbox: Annotated[Text, _option("W,S,E,N", "Keep the sites in this box, in degrees.")] = None,
    operator: Annotated[Texts, _option("NAME", "Keep this operator; repeat it for more.")] = None,
    technology: Annotated[
        Texts, _option("NAME", "Keep this technology, such as LTE; repeat it.")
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
    population_option: Annotated[
        Texts, _option("KEY=VALUE", "The people's crs, unit, area_column, sheet and so on.")
    ] = None,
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
    from bandmarket.from_sites.api import make_scenario
    from bandmarket.readers.notes import Caution

    made, blueprint = make_scenario(context.params)
    for warning in made.warnings:
        warn(warning)
    if not as_json:
        _present(blueprint, out.expanduser())
        return
    for account in blueprint.accounts.values():
        for note in account.notes:
            if not isinstance(note, Caution):
                warn(f"{account.path}: {note}")
    print_json(made.to_dict())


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
    if (mobile := blueprint.mobile) is None:
        headings = ["operator", "islands"]
        operators: list[Any] = [(name, len(own)) for name, own in blueprint.shares.items()]
    else:
        made += [("people", round(mobile.zones.people.sum())), ("zones", len(mobile.zones))]
        headings = [f"{mobile.radio.upper()} network", "sites", "market share", "MHz held"]
        operators = [
            (o.name, len(o.lon), f"{o.market_share:.1%}", f"{sum(h.mhz for h in o.holdings):g}")
            for o in mobile.operators
        ]
    print_table(None, made, f"scenario: {out}")
    print_table(headings, operators)
    say("Demand and prices are assumptions, marked as such in the file. To run it:")
    say(f"  bandmarket run {shlex.quote(str(out))}")
