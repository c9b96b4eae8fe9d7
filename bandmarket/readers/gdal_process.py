"""A program that reads one map file with pyogrio, and saves its layers as JSON.

It runs in a process of its own, in a folder that holds only that file: see `maps.py`.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any


def read_layers(file: str, driver: str, most_rows: int, options: dict[str, str]) -> list[Any]:
    import pyogrio

    if others := set(pyogrio.list_drivers()) - {driver}:
        raise RuntimeError(f"GDAL did not switch off its driver {min(others)}")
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


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def main() -> None:
    # pyogrio would import these if it could, and is much quicker to start without them.
    for unused in ("pandas", "geopandas", "pyarrow", "pyproj", "shapely"):
        sys.modules[unused] = None  # type: ignore[assignment]
    request = json.load(sys.stdin)
    sys.path[:] = request.pop("import_path")
    answer: dict[str, Any]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            answer = {"layers": read_layers(**request)}
        except Exception as error:
            answer = {"error": str(error)}
    answer["warnings"] = [str(each.message) for each in caught if each.category is RuntimeWarning]
    Path("answer.json").write_text(json.dumps(answer, default=_plain))


if __name__ == "__main__":
    main()
