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
    sites: Annotated[Path, _option("FILE", "A table or a map of base stations. It may be zipped.")],
    out: Annotated[Path, _option("SCENARIO", "The YAML file to write.")],
    population: Annotated[
        Path | None,
        _option("FILE", "Where people live, as points or polygons with counts, or as a raster."),
    ] = None,
    radio: Annotated[
        Text,
        _option("lte|nr", "Make the operators 4G (LTE) or 5G (NR) networks, and invent no others."),
    ] = None,
    carrier_mhz: Annotated[
        Number,
        _option(
            "N", "The frequency of the bands on sale. By default, 3500 for NR and 2600 for LTE."
        ),
    ] = None,
    band_mhz: Annotated[
        Number, _option("N", "The width of a band. By default, 10 with --radio and otherwise 5.")
    ] = None,
    bands: Annotated[
        int | None,
        _option("N", "How many bands are on sale. By default, 6 with --radio and otherwise 8."),
    ] = None,
    currency: Annotated[
        Text,
        _option(
            "CODE",
            "The label for money, which converts nothing. With --radio, it is EUR by default.",
        ),
    ] = None,
    holding: Annotated[
        Texts,
        _option(
            "CARRIER:MHZ",
            "Spectrum that operators already hold: 1800:20 for 20 MHz at 1800 MHz, "
            "NAME=1800:20 for one operator, or none. Repeat it for more.",
        ),
    ] = None,
    market_share: Annotated[
        Texts, _option("NAME=SHARE", "An operator's share of the customers. Repeat it for more.")
    ] = None,
    gigabytes_per_month: Annotated[
        Number, _option("N", "What a customer would download in a month. By default, 20.")
    ] = None,
    value_per_gigabyte: Annotated[
        Number, _option("N", "What carrying a gigabyte is worth to a network. By default, 0.2.")
    ] = None,
    invented: Annotated[
        bool,
        typer.Option("--invented", help="With --radio, add invented broadcasters and leasing."),
    ] = False,
    population_column: Annotated[
        Text, _option("COLUMN", "The column, or the raster's layer, that counts people.")
    ] = None,
    jobs_column: Annotated[
        Text, _option("COLUMN", "The column that counts jobs, which places the offices' traffic.")
    ] = None,
    reach_km: Annotated[
        Number,
        _option(
            "KM",
            "Keep the people within this distance of a site. By default, it follows the "
            "spacing of the sites.",
        ),
    ] = None,
    zones: Annotated[
        int | None,
        _option(
            "N",
            "Merge the population into at most this many areas. By default, 5,000, or two "
            "for each site if that is more.",
        ),
    ] = None,
    crs: Annotated[Text, _option("EPSG:N", "The reference system of positions in metres.")] = None,
    traffic: Annotated[Path | None, _option("FILE", "Measured traffic, to drive the load.")] = None,
    transmitters: Annotated[
        Path | None, _option("FILE", "Television masts, each of which becomes a DVB cell.")
    ] = None,
    island_km: Annotated[
        Number,
        _option(
            "KM", "The radius of an island, the smallest area that is licensed. By default, 0.5."
        ),
    ] = None,
    coverage_km: Annotated[
        Number,
        _option(
            "KM", "The radius of a television cell. By default, 3 island radii, or 30 for a mast."
        ),
    ] = None,
    guard_km: Annotated[
        Number,
        _option(
            "KM",
            "The width of the ring around a cell in which mobile networks may not use its "
            "bands. By default, 1 island radius, or 10 for a mast.",
        ),
    ] = None,
    bbox: Annotated[Text, _option("W,S,E,N", "Keep the sites in this box, in degrees.")] = None,
    operator: Annotated[Texts, _option("NAME", "Keep this operator. Repeat it for more.")] = None,
    technology: Annotated[
        Texts, _option("NAME", "Keep this technology, such as LTE. Repeat it for more.")
    ] = None,
    lon_column: Annotated[
        Text, _option("COLUMN", "The column of longitudes or eastings, by heading or by number.")
    ] = None,
    lat_column: Annotated[Text, _option("COLUMN", "The column of latitudes or northings.")] = None,
    position_column: Annotated[
        Text, _option("COLUMN", "A column that holds both coordinates.")
    ] = None,
    position_order: Annotated[
        Text, _option("lat-lon|lon-lat", "The order of the coordinates in that column.")
    ] = None,
    hemisphere: Annotated[
        Text, _option("NE|NW|SE|SW", "The hemisphere of degrees that have no signs.")
    ] = None,
    operator_column: Annotated[
        Text, _option("COLUMN", "The column of the sites' operators.")
    ] = None,
    technology_column: Annotated[
        Text, _option("COLUMN", "The column of the sites' technologies.")
    ] = None,
    sheet: Annotated[Text, _option("NAME", "The sites' sheet, layer, or file in a zip.")] = None,
    encoding: Annotated[
        Text, _option("NAME", "The text encoding of the sites' file, such as cp1257.")
    ] = None,
    decimal: Annotated[Text, _option(".|,", "The sites' decimal mark.")] = None,
    time_column: Annotated[
        Text, _option("COLUMN", "The column of times in the traffic file.")
    ] = None,
    value_column: Annotated[
        Text, _option("COLUMN", "The column of readings in the traffic file.")
    ] = None,
    series_column: Annotated[
        Text, _option("COLUMN", "The column that says whose traffic a row is.")
    ] = None,
    series: Annotated[
        Texts, _option("NAME", "Keep this series of traffic. Repeat it for more.")
    ] = None,
    measure: Annotated[
        Text, _option("NAME", "Which measure is the traffic, if the table has several.")
    ] = None,
    date_order: Annotated[
        Text, _option("ORDER", "How dates are written: day-first, month-first or year-first.")
    ] = None,
    time_zone: Annotated[
        Text, _option("ZONE", "The market's time zone, such as Europe/Rome.")
    ] = None,
    utc: Annotated[bool, typer.Option("--utc", help="Times that state no offset are UTC.")] = False,
    population_option: Annotated[
        Texts,
        _option(
            "KEY=VALUE", "How to read the population file: crs, unit, area_column, sheet and so on."
        ),
    ] = None,
    traffic_option: Annotated[
        Texts, _option("KEY=VALUE", "How to read the traffic file: sheet, encoding or decimal.")
    ] = None,
    transmitters_option: Annotated[
        Texts,
        _option(
            "KEY=VALUE",
            "How to read the masts' file: crs, lon_column, name_column, sheet and so on.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file --out if it exists.")
    ] = False,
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
