"""A program that reads one map with pyogrio or one raster with rasterio, and saves the answer.

It runs in a process of its own, in a folder that holds only that file: see `gdal.py`.
"""

import json
import math
import sys
import warnings
from pathlib import Path
from typing import Any


def read_layers(file: str, driver: str, most_rows: int, options: dict[str, str]) -> list[Any]:
    # pyogrio would import these if it could, and is much quicker to start without them.
    for unused in ("pandas", "geopandas", "pyarrow", "pyproj", "shapely"):
        sys.modules[unused] = None  # type: ignore[assignment]
    import pyogrio

    _require_only(driver, pyogrio.list_drivers())
    names = ["points"] if driver == "OSM" else pyogrio.list_layers(file)[:, 0].tolist()
    # OSM cannot count its features beforehand, which a limit would make pyogrio do.
    limit = None if driver == "OSM" else most_rows + 1
    layers = []
    for number, name in enumerate(names):
        meta, _, shapes, columns = pyogrio.raw.read(
            file, layer=number, max_features=limit, datetime_as_string=True, **options
        )
        fields = zip(meta["fields"].tolist(), columns, strict=True)
        layers.append(
            {
                "name": name,
                "crs": meta["crs"],
                "columns": {field: column.tolist() for field, column in fields},
                "shapes": [] if shapes is None else [(shape or b"").hex() for shape in shapes],
            }
        )
    return layers


def read_cells(file: str, driver: str, **request: Any) -> dict[str, Any]:
    import rasterio

    with rasterio.Env() as environment:
        _require_only(driver, environment.drivers())
        with rasterio.open(file, driver=driver) as raster:
            return _cells(raster, **request)


def _require_only(driver: str, drivers: Any) -> None:
    if others := set(drivers) - {driver}:
        raise RuntimeError(f"GDAL did not switch off its driver {min(others)}")


def _cells(
    raster: Any,
    crs: str | None,
    box: list[float],
    bands: list[str | None],
    most_cells: int,
    most_blocks: int,
) -> dict[str, Any]:
    """Saves x, y, the number of cells and each band's sum, for the blocks that hold anything."""
    import numpy as np

    if raster.transform.is_identity:
        return {"fault": "no place"}
    if crs is None and not raster.crs and Path("map.prj").exists():
        crs = Path("map.prj").read_text(errors="replace")
    crs = crs or (raster.crs.to_wkt() if raster.crs else None)
    west, south, east, north = map(abs, raster.bounds)
    if crs is None and (max(west, east) > 361 or max(south, north) > 91):
        return {"fault": "no crs"}
    numbers = [_band_number(raster, name) for name in bands]
    described = zip(raster.indexes, raster.descriptions, raster.units, strict=True)
    labels = [" ".join(filter(None, (f"band {number}", *about))) for number, *about in described]
    if not all(numbers):
        return {"fault": "no band", "bands": labels}
    rows, columns = _window(raster, crs or "EPSG:4326", box)
    if len(rows) * len(columns) > most_cells:
        return {"fault": "too large"}
    side = max(1, math.ceil(math.sqrt(len(rows) * len(columns) / most_blocks)))
    strip = side * max(1, most_blocks // (side * max(1, len(columns))))
    found, negative = [], 0
    for top in rows[::strip] if columns else ():
        window = (top, min(top + strip, rows.stop)), (columns.start, columns.stop)
        values = raster.read(numbers, window=window, masked=True).astype(float).filled(np.nan)
        for layer, number in enumerate(numbers):
            values[layer] = values[layer] * raster.scales[number - 1] + raster.offsets[number - 1]
        values = np.nan_to_num(values, posinf=0, neginf=0)
        negative += int((values < 0).sum())
        found.append(_blocks(values.clip(min=0), side, raster.transform, top, columns.start))
    if not any(blocks.size for blocks in found):
        return {"fault": "elsewhere"}
    np.save("cells.npy", np.hstack(found))
    return {
        "crs": crs or "EPSG:4326",
        "assumed_degrees": crs is None,
        "bands": [labels[number - 1] for number in numbers],
        "rows": len(rows),
        "columns": len(columns),
        "side": side,
        "negative": negative,
        "cell_area": abs(raster.transform.determinant),
    }


def _band_number(raster: Any, name: str | None) -> int:
    """From 1, or 0 if no one band is meant."""
    if name is None:
        return int(raster.count == 1)
    for number, about in zip(raster.indexes, raster.descriptions, strict=True):
        if name.casefold() in (str(number), f"band {number}", (about or "").casefold()):
            return number
    return 0


def _window(raster: Any, crs: str, box: list[float]) -> tuple[range, range]:
    """The rows and columns that hold a box of degrees."""
    import numpy as np
    from pyproj import CRS, Transformer

    lon, lat = np.meshgrid(np.linspace(box[0], box[2], 201), np.linspace(box[1], box[3], 201))
    to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = to_grid.transform((lon.ravel() + 180) % 360 - 180, lat.ravel())
    if CRS(crs).is_geographic and raster.bounds.right > 181:
        x = np.where(x < (raster.bounds.left + raster.bounds.right) / 2 - 180, x + 360, x)
    if not (known := np.isfinite(x) & np.isfinite(y)).any():
        return range(0), range(0)
    columns, rows = _applied(~raster.transform, x[known], y[known])
    return (
        range(max(0, int(rows.min()) - 1), min(raster.height, int(rows.max()) + 2)),
        range(max(0, int(columns.min()) - 1), min(raster.width, int(columns.max()) + 2)),
    )


def _blocks(values: Any, side: int, transform: Any, top: int, left: int) -> Any:
    import numpy as np

    rows, columns = (np.arange(0, length, side) for length in values.shape[1:])
    heights = np.diff(rows, append=values.shape[1])
    widths = np.diff(columns, append=values.shape[2])
    sums = np.add.reduceat(np.add.reduceat(values, rows, axis=1), columns, axis=2)
    row, column = np.nonzero(sums.any(axis=0))
    across, down = left + (columns + widths / 2)[column], top + (rows + heights / 2)[row]
    cells = heights[row] * widths[column]
    return np.vstack([*_applied(transform, across, down), cells, sums[:, row, column]])


def _applied(affine: Any, x: Any, y: Any) -> tuple[Any, Any]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def main() -> None:
    request = json.load(sys.stdin)
    sys.path[:] = request.pop("import_path")
    job: Any = {"read_layers": read_layers, "read_cells": read_cells}[request.pop("job")]
    answer: dict[str, Any]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            answer = {"result": job(**request)}
        except Exception as error:
            answer = {"error": str(error)}
    answer["warnings"] = [str(each.message) for each in caught if each.category is RuntimeWarning]
    Path("answer.json").write_text(json.dumps(answer, default=_plain))


if __name__ == "__main__":
    main()
