"""A run's tables as CSV, and its islands as GeoJSON."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.common.validation import require_known
from bandmarket.results.folders import LocalFolder, folder_at
from bandmarket.results.holdings import mean_holdings
from bandmarket.results.spreadsheet import csv_file, csv_lines
from bandmarket.results.stored import Archive
from bandmarket.results.writer import writing

FORMATS = ("csv", "geojson")
_MAP = "islands.geojson"


def export(
    path: str | PathLike[str],
    out: Path,
    formats: Sequence[str] = FORMATS,
    tables: Sequence[str] | None = None,
    overwrite: bool = False,
) -> tuple[list[Path], list[str]]:
    """The files written, and warnings."""
    archive = Archive(folder_at(path))
    archive.require_rounds()
    require_known(formats, FORMATS, "format")
    require_known(tables or (), archive.manifest["tables"], "table")
    chosen = (tables or archive.manifest["tables"]) if "csv" in formats else []
    names = [f"{table}.csv" for table in chosen] + [_MAP] * ("geojson" in formats)
    folder = LocalFolder(out)
    if (taken := set(names) & set(folder.names())) and not overwrite:
        raise InputError(f"{out / min(taken)} exists; give another --out, or --overwrite")
    warnings = []
    with writing(folder):
        for table in chosen:
            with folder.drafting(f"{table}.csv") as file:
                for number, part in enumerate(archive.parts(table)):
                    if number == 0:
                        file.write(csv_file(part.column_names, []))
                    for chunk in part.to_batches(max_chunksize=50_000):
                        columns = (column.to_pylist() for column in chunk.columns)
                        file.write(csv_lines(zip(*columns, strict=True)).encode())
        if _MAP in names:
            folder.write(_MAP, json.dumps(_features(archive), ensure_ascii=False).encode())
            if archive.plan.world.islands.lon_lat is None:
                warnings.append(f"the islands have no lon and lat, so {_MAP} puts them near 0, 0")
    return [out / name for name in names], warnings


def _features(archive: Archive) -> dict[str, Any]:
    islands = archive.plan.world.islands
    lon_lat = islands.lon_lat
    if lon_lat is None:
        from pyproj import Proj

        east, north, _ = (islands.positions_km - islands.positions_km.mean(axis=0)).T * 1000
        lon_lat = np.column_stack(Proj(proj="aeqd", ellps="WGS84")(east, north, inverse=True))
    properties = [
        {"island": name, "weight": weight}
        for name, weight in zip(islands.names, islands.weights.tolist(), strict=True)
    ]
    for market, agent, island, held in mean_holdings(archive):
        properties[island][f"{market}: {agent}"] = round(held, 4)
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": own}
        for point, own in zip(lon_lat.round(7).tolist(), properties, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}
