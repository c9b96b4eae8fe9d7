"""A Parquet file, as a grid of text."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.grids import Grid, NumberedRows, cell_text, check_size, gather
from bandmarket.readers.text import too_large

_ROWS_PER_BATCH = 1000


def parquet_grid(data: bytes, source: str) -> Grid:
    """The names of the columns are row 0."""
    with _opened(data, source) as file:
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        check_size(source, rows, columns, rows * columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > limits.FILE_BYTES:
            raise too_large(f"{source}, unpacked,", limits.FILE_BYTES)
        return replace(gather(_rows(file, source), source), has_header=True)


def geometry_column(data: bytes, source: str) -> tuple[str, str | None] | None:
    """The column of geometries that a GeoParquet file declares, and its reference system."""
    with _opened(data, source) as file:
        declared = (file.metadata.metadata or {}).get(b"geo")
        if declared is None:
            return None
        geo = json.loads(declared)
        crs = geo["columns"][geo["primary_column"]].get("crs")
        return geo["primary_column"], json.dumps(crs) if isinstance(crs, dict) else crs


@contextmanager
def _opened(data: bytes, source: str) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        yield pq.ParquetFile(pa.BufferReader(data))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(
            f"{source} is a damaged Parquet file ({error!s:.80}); fetch it again"
        ) from None


def _rows(file: Any, source: str) -> NumberedRows:
    # pandas stores an index that has no name as a column of this name.
    names = ["" if name.startswith("__index_level_") else name for name in file.schema_arrow.names]
    yield 0, names
    number = size = 0
    for batch in file.iter_batches(_ROWS_PER_BATCH, use_threads=False):
        # A long text that is repeated is stored once, so the stated size does not bound this.
        size += batch.nbytes
        if size > limits.FILE_BYTES:
            raise too_large(f"{source}, unpacked,", limits.FILE_BYTES)
        for row in zip(*map(_texts, batch.columns), strict=True):
            number += 1
            yield number, list(row)


def _texts(column: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_timestamp(column.type):
        # Python's times have no nanoseconds.
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    elif pa.types.is_float32(column.type):
        # By way of text, 52.1 does not become 52.099998474121094.
        column = column.cast(pa.string()).cast(pa.float64())
    return list(map(cell_text, column.to_pylist()))
