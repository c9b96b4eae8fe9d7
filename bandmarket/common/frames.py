"""Users' tables, series and arrays, as the lists and mappings that a file would give.

An object is known by its interface or by a library that is loaded already, so that pandas, Polars
and GeoPandas are never imported here.
"""

import sys
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from bandmarket.common.errors import InputError

_SCALARS = frozenset({str, int, float, bool, type(None)})


class Rows(list[dict[str, Any]]):
    """The rows of a table. A row has no key for a missing value, so that a default applies."""

    table: Any
    """The pandas or Arrow table, for a field that reads it as it would read a file."""
    headings: list[str]


class Labelled(dict[Any, Any]):
    """A series with labels, which may serve as a mapping or as the list of its values."""


class Ordered(list[Any]):
    """The values of a series whose labels are times, or numbers other than 0, 1, 2 and so on."""

    labels: list[Any]


def plain(value: Any) -> Any:
    """`value` with each table as rows, each series or array as a list, and numpy's numbers as
    Python's, at any depth. A series with labels gives a mapping. All else is left as it is."""
    try:
        return _plain(value)
    except RecursionError:
        raise InputError("a list or a mapping holds itself, or is nested too deeply") from None


def as_list(names: Any) -> list[Any]:
    """One name, or any collection of them. None gives none."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else [plain(name) for name in names]


def is_table(value: Any) -> bool:
    if is_from("pandas", "DataFrame", value) or is_from("polars", "LazyFrame", value):
        return True
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None and value.ndim == 1
    is_column = is_from("pandas", "Series", value) or _is_arrow_column(value)
    return hasattr(type(value), "__arrow_c_stream__") and not is_column


def settled(table: Any) -> Any:
    """A pandas table with its labels as columns, or else an Arrow table."""
    if is_from("pandas", "DataFrame", table):
        return _with_index_as_columns(table)
    import pyarrow as pa

    try:
        if isinstance(table, np.ndarray):
            return pa.table({name: _plain(table[name]) for name in table.dtype.names or ()})
        stream = table.collect() if is_from("polars", "LazyFrame", table) else table
        return pa.RecordBatchReader.from_stream(stream).read_all()
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"cannot read this {type(table).__name__} as a table: {error}") from None


def geometry_name(table: Any) -> str | None:
    """The column of shapes of a GeoDataFrame."""
    if not is_from("geopandas", "GeoDataFrame", table):
        return None
    try:
        return str(table.geometry.name)
    except AttributeError:
        return None


def values_of(column: Any) -> list[Any]:
    """A pandas or Arrow column, with None for each kind of missing value."""
    if hasattr(column, "to_pylist"):
        if str(column.type) == "float":
            column = column.cast("string").cast("double")
        return [_without_gaps(value) for value in _plain(column.to_pylist())]
    is_short = str(column.dtype).lower() == "float32"
    values = _plain(column.to_numpy("float32", na_value=np.nan) if is_short else column.tolist())
    return [None if gap else value for value, gap in zip(values, column.isna(), strict=True)]


def _plain(value: Any) -> Any:
    if type(value) in _SCALARS or isinstance(value, Rows | Labelled | Ordered):
        return value
    if type(value) in (list, tuple):
        if _SCALARS.issuperset(map(type, value)):
            return value
        return type(value)(map(_plain, value))
    if type(value) is dict and _SCALARS.issuperset(map(type, (*value, *value.values()))):
        return dict(value)
    if isinstance(value, Mapping) and not callable(value):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    if is_from("pandas", "DataFrame", value) and _is_matrix(value):
        rows = list(map(list, zip(*(values_of(c) for _, c in value.items()), strict=True)))
        return _labelled(value.index, rows)
    if is_table(value):
        return _rows(settled(value))
    if isinstance(value, np.ndarray | np.generic):
        return _from_numpy(value)
    if is_from("pandas", "Series", value):
        return _labelled(value.index, values_of(value))
    if is_from("pandas", "Index", value) or is_from(
        "pandas.api.extensions", "ExtensionArray", value
    ):
        return values_of(value)
    if _is_arrow_column(value):
        import pyarrow as pa

        return values_of(value if hasattr(value, "to_pylist") else pa.chunked_array(value))
    return float(value) if isinstance(value, Decimal) else value


def is_from(library: str, kind: str, value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def _is_arrow_column(value: Any) -> bool:
    kinds = (("polars", "Series"), ("pyarrow", "Array"), ("pyarrow", "ChunkedArray"))
    return any(is_from(library, kind, value) for library, kind in kinds)


def _from_numpy(value: Any) -> Any:
    if value.dtype.kind == "f" and value.dtype.itemsize < 8:
        # By way of text, 52.1 does not become 52.099998474121094.
        value = value.astype(str).astype(float)
    elif value.dtype.kind == "M":
        value = value.astype("datetime64[us]")  # Finer times would become whole numbers.
    return _plain(value.tolist()) if value.dtype.kind == "O" else value.tolist()


def _is_matrix(table: Any) -> bool:
    """A table that was given no headings."""
    return len(table.columns) > 0 and list(table.columns) == list(range(len(table.columns)))


def _labelled(index: Any, values: list[Any]) -> list[Any] | Labelled:
    if not _has_labels(index) or index.dtype.kind in "Mm":
        ordered = Ordered(values)
        ordered.labels = index.tolist()
        return values if ordered.labels == list(range(len(values))) else ordered
    if not index.is_unique:
        raise InputError(
            f"a series has the label {index[index.duplicated()][0]!r} more than once; give each "
            "value its own label, or give the values alone with .to_numpy()"
        )
    return Labelled(zip(_plain(index.tolist()), values, strict=True))


def _has_labels(index: Any) -> bool:
    """Not the mere numbers of rows, which filtering and sorting leave in any order."""
    return any(name is not None for name in index.names) or index.dtype.kind not in "iu"


def _with_index_as_columns(table: Any) -> Any:
    if table.columns.nlevels > 1:
        raise InputError("a table has several rows of headings; give each column one name")
    if _is_matrix(table):  # an option's number for a column counts from 1, as for a file
        table = table.rename(columns=lambda number: f"column {number + 1}")
    index = table.index
    table = table.reset_index(drop=True).rename(columns=str)
    if len(index) and _has_labels(index):
        for level in reversed(range(index.nlevels)):
            labels = index.get_level_values(level)
            usual = "time" if labels.dtype.kind == "M" else "name"
            name = usual if labels.name is None else str(labels.name)
            if _has_labels(labels) and name not in table.columns:
                table.insert(0, name, labels)
    return table


def _rows(table: Any) -> Rows:
    is_arrow = hasattr(type(table), "column_names")
    headings = list(table.column_names if is_arrow else table.columns)
    if repeated := [name for name, count in Counter(headings).items() if count > 1]:
        raise InputError(f"a table has several columns called {repeated[0]!r}; keep one of them")
    shapes = geometry_name(table)
    columns = {name: values_of(table[name]) for name in headings if name != shapes}
    if shapes is not None:
        in_degrees = table.geometry if table.crs is None else table.geometry.to_crs("EPSG:4326")
        columns["geometry"] = [shape.__geo_interface__ if shape else None for shape in in_degrees]
    rows = Rows(
        {name: cell for name, cell in zip(columns, cells, strict=True) if cell is not None}
        for cells in zip(*columns.values(), strict=True)
    )
    rows.table, rows.headings = table, list(columns)
    return rows


def _without_gaps(value: Any) -> Any:
    """Arrow gives every record of a column the keys of all the others, as nulls."""
    if isinstance(value, dict):
        entries = ((key, _without_gaps(entry)) for key, entry in value.items())
        return {key: entry for key, entry in entries if entry is not None}
    if isinstance(value, list):
        return list(map(_without_gaps, value))
    return None if isinstance(value, float) and value != value else value
