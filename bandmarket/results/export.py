"""A run's tables as CSV, and its islands as GeoJSON."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.common.frames import as_list
from bandmarket.common.result import Result
from bandmarket.common.validation import require_known
from bandmarket.results.archive import Archive
from bandmarket.results.folders import Folder, LocalFolder, folder_at
from bandmarket.results.holdings import mean_holdings
from bandmarket.results.journal import EXPORT
from bandmarket.results.spreadsheet import csv_file, csv_lines
from bandmarket.results.stored import RunSource, folder_of
from bandmarket.results.writer import writing

FORMATS = ("csv", "geojson")
_MAP = "islands.geojson"


def export(
    path: RunSource,
    out: str | PathLike[str] | None = None,
    formats: Sequence[str] = FORMATS,
    tables: Sequence[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """Write a run's `tables`, by default all, as CSV, and its islands as GeoJSON.

    `out` is by default the folder `export`, in the run's directory if that is on this machine.
    The result has the `paths` of the files, and `warnings`.
    """
    archive = Archive(folder_of(path))
    formats, tables = as_list(formats), as_list(tables)
    archive.latest.require_rounds()
    homes = archive.homes_of_tables()
    require_known(formats, FORMATS, "format")
    require_known(tables, homes, "table")
    chosen = dict.fromkeys(tables or homes) if "csv" in formats else {}
    names = [f"{table}.csv" for table in chosen] + [_MAP] * ("geojson" in formats)
    folder, warnings = folder_at(out) if out else _usual_folder(archive.folder), []
    if not archive.is_complete:
        warnings.append(
            f"the run is not finished, so the files hold {archive.progress()}; "
            "`bandmarket resume` runs the rest"
        )
    # No file is replaced until all are written, so that a failure leaves an older export as it was.
    with writing(folder), ExitStack() as drafts:
        there = set(folder.names())
        if (taken := there & set(names)) and not overwrite:
            where = _place(folder, min(taken))
            raise InputError(f"{where} exists; give another --out, or --overwrite")
        if taken and (older := there & {_MAP, *(f"{table}.csv" for table in homes)} - taken):
            warnings.append(
                f"{folder.location} still holds {', '.join(sorted(older))} of an earlier export, "
                "which may be of other rounds or of another run"
            )
        for table in chosen:
            _write_csv(*homes[table], drafts.enter_context(folder.drafting(f"{table}.csv")))
        if _MAP in names:
            folder.write(_MAP, json.dumps(_features(archive), ensure_ascii=False).encode())
            if archive.plan.world.islands.lon_lat is None:
                warnings.append(f"the islands have no lon and lat, so {_MAP} puts them near 0, 0")
    paths = [_place(folder, name) for name in names]
    return Result.of("export", {"paths": paths, "warnings": warnings})


def _usual_folder(run: Folder) -> Folder:
    return run.inside(EXPORT) if isinstance(run, LocalFolder) else folder_at(EXPORT)


def _place(folder: Folder, name: str) -> str:
    if isinstance(folder, LocalFolder):
        return str(Path(folder.location, name))
    return f"{folder.location}/{name}"


def _write_csv(archive: Archive, table: str, file: BinaryIO) -> None:
    for number, part in enumerate(archive.parts(table)):
        if number == 0:
            file.write(csv_file(part.column_names, []))
        for chunk in part.to_batches(max_chunksize=50_000):
            columns = (column.to_pylist() for column in chunk.columns)
            file.write(csv_lines(zip(*columns, strict=True)).encode())
    file.flush()  # so that a full disk is found before any file is replaced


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
    for stage in filter(None, (archive.bidding, archive)):
        for market, agent, island, held in mean_holdings(stage):
            properties[island][f"{market}: {agent}"] = round(held, 4)
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": own}
        for point, own in zip(lon_lat.round(7).tolist(), properties, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}
