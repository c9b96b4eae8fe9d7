"""The cells of a raster of people that lie round some sites, which GDAL reads through rasterio."""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.archives import Content
from bandmarket.readers.formats import Format
from bandmarket.readers.gdal import Driver, run_gdal
from bandmarket.readers.notes import Caution, counted, listed
from bandmarket.readers.options import PopulationOptions
from bandmarket.readers.positions import ground_km2, reference_system

RASTER_DRIVERS = {
    Format.GEOTIFF: Driver("GTiff", "map.tif"),
    Format.ASCII_GRID: Driver("AAIGrid", "map.asc"),
}
RASTER_SUFFIXES = (".tif", ".tiff", ".asc")
_MOST_BLOCKS = 2_000_000

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Blocks:
    """Squares of cells, or single cells, in which some value is above 0."""

    lon: Floats
    lat: Floats
    area_km2: Floats
    cell_km2: Floats
    """The area of one of the block's cells."""
    sums: Floats
    """For the people and then for any jobs, the sum of each block's values."""
    bands: list[str]
    """What the file says of those bands: their number, description and unit."""
    notes: list[str]


def read_raster(content: Content, options: PopulationOptions, box: Box) -> Blocks:
    """`box` is west, south, east and north in degrees, where east may be over 180."""
    source, notes = content.source, list(content.notes)
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{source} is {content.format.value}: pip install 'bandmarket[geo]', "
            "or export its cells as CSV"
        ) from None
    with rasterio.Env() as environment:
        drivers = list(environment.drivers())
    driver = RASTER_DRIVERS[content.format]
    files = {driver.file: content.data}
    if content.format is Format.GEOTIFF and (world := content.beside(".tfw")):
        files["map.tfw"] = world
    if projection := content.beside(".prj"):
        files["map.prj"] = projection
    request = {
        "job": "read_cells",
        "crs": options.crs and reference_system(options.crs).to_wkt(),
        "box": box,
        "bands": [options.population_column, *filter(None, [options.jobs_column])],
        "most_cells": limits.RASTER_CELLS,
        "most_blocks": _MOST_BLOCKS,
    }
    found = run_gdal(content, files, driver, drivers, request, notes)
    _refuse(found, source)
    if found["assumed_degrees"]:
        notes.append("it states no reference system, so read as degrees; if not, set --crs")
    notes.append(f"read the {found['columns']:,} by {found['rows']:,} cells round the sites")
    if (side := found["side"]) > 1:
        notes.append(f"summed them in squares of {side} by {side}")
    if found["negative"]:
        notes.append(Caution(f"took {counted(found['negative'], 'cell')} below 0 for no data"))

    from pyproj import Transformer

    system = reference_system(found["crs"])
    x, y, cells, *sums = found["cells"]
    lon, lat = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(x, y)
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    cell_km2 = found["cell_area"] * ground_km2(system, x[on_earth], y[on_earth])
    return Blocks(
        lon=(lon[on_earth] + 180) % 360 - 180,
        lat=lat[on_earth],
        area_km2=cell_km2 * cells[on_earth],
        cell_km2=cell_km2,
        sums=np.array(sums)[:, on_earth],
        bands=found["bands"],
        notes=notes,
    )


def _refuse(found: dict, source: str) -> None:
    match found.get("fault"):
        case "no place":
            raise InputError(
                f"{source} is an image that does not say where it lies; "
                "export it as a GeoTIFF, or put its .tfw file beside it"
            )
        case "no crs":
            raise InputError(f"{source} states no reference system; name it with --crs EPSG:N")
        case "no band":
            raise InputError(
                f"{source} has the bands {listed(found['bands'])}; give the number or the name "
                "of one with --population-column, and of another with any --jobs-column"
            )
        case "too large":
            raise InputError(
                f"{source} has more than the limit of {limits.RASTER_CELLS:,} cells round the "
                "sites; use a coarser raster, or keep some of the sites with --bbox"
            )
        case "elsewhere":
            raise InputError(
                f"{source} has no people near the sites, so the files do not overlap; "
                "check that it is of the same place, and its --crs"
            )
