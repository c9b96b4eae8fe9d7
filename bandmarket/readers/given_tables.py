"""A table given in Python. It becomes a Parquet file in memory, and is read as such."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.common.frames import Rows, geometry_name, is_table, plain, settled, values_of


@dataclass(frozen=True)
class GivenTable:
    name: str
    """What messages call it."""
    parquet: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.name


File = Path | GivenTable


def given_table(given: Any, name: str) -> GivenTable | None:
    """None, unless `given` is a table or a list of rows that are mappings."""
    if isinstance(given, Rows):
        table = given.table
    elif is_table(given):
        table = settled(given)
    elif isinstance(given, list | tuple) and given and all(isinstance(r, dict) for r in given):
        table = plain(list(given))
    else:
        return None
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not len(table):
        raise InputError(f"{name} has no rows")
    try:
        pq.write_table(_as_arrow(table), file := pa.BufferOutputStream())
    except pa.ArrowException as error:
        raise InputError(f"cannot read {name} ({error!s:.200}); leave that column out") from None
    return GivenTable(name, file.getvalue().to_pybytes())


def _as_arrow(table: Any) -> Any:
    import pyarrow as pa

    if isinstance(table, pa.Table):
        fields = [column.with_type(_without_views(column.type)) for column in table.schema]
        table = table.cast(pa.schema(fields, table.schema.metadata))
        for column in table.schema:
            about = column.metadata or {}
            if about.get(b"ARROW:extension:name") == b"geoarrow.wkb":
                crs = json.loads(about.get(b"ARROW:extension:metadata") or "{}").get("crs")
                return _with_geometry(table, column.name, crs)
        return table
    if isinstance(table, list):
        names = list(dict.fromkeys(name for row in table for name in row))
        columns = [_column([row.get(name) for row in table]) for name in names]
        return pa.Table.from_arrays(columns, names=list(map(str, names)))
    shapes = geometry_name(table)
    columns = [
        _column(values_of(column.to_wkb() if column.dtype.name == "geometry" else column))
        for _, column in table.items()
    ]
    arrow = pa.Table.from_arrays(columns, names=list(table.columns))
    if shapes is None:
        return arrow
    return _with_geometry(arrow, shapes, None if table.crs is None else table.crs.to_wkt())


def _without_views(kind: Any) -> Any:
    """Polars gives text and bytes as views, which older versions of pyarrow cannot write."""
    import pyarrow as pa

    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type))
    if pa.types.is_large_list(kind):
        return pa.large_list(_without_views(kind.value_type))
    if pa.types.is_struct(kind):
        return pa.struct([part.with_type(_without_views(part.type)) for part in kind])
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    return pa.large_string() if pa.types.is_string_view(kind) else kind


def _column(values: list[Any]) -> Any:
    """As text, since a column may mix types."""
    from bandmarket.common.arrow_arrays import arrow_texts
    from bandmarket.readers.grids import cell_text

    return arrow_texts(cell_text(list(v) if isinstance(v, tuple) else v) for v in values)


def _with_geometry(table: Any, name: str, crs: Any) -> Any:
    geo = {"primary_column": name, "columns": {name: {"encoding": "WKB", "crs": crs}}}
    return table.replace_schema_metadata({"geo": json.dumps(geo)})
