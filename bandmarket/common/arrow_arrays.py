"""Between numpy and Arrow, by their buffers. Arrow's own converters would first import pandas."""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np
import pyarrow as pa

from bandmarket.common.arrays import Array


def arrow_numbers(numbers: Array) -> pa.Array:
    """Of numbers or booleans. The memory is shared where it can be."""
    kind = pa.from_numpy_dtype(numbers.dtype)
    is_boolean = numbers.dtype == np.bool_
    raw = np.packbits(numbers, bitorder="little") if is_boolean else np.ascontiguousarray(numbers)
    return pa.Array.from_buffers(kind, len(numbers), [None, pa.py_buffer(raw)])


def arrow_texts(texts: Iterable[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    ends = np.array([0, *accumulate(map(len, encoded))], np.int32)
    return pa.StringArray.from_buffers(
        len(encoded), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))
    )


def numpy_copy(values: pa.Array, dtype: np.dtype) -> Array:
    """Of an array without missing values."""
    if pa.types.is_boolean(values.type):
        values = values.cast(pa.uint8())
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return np.from_dlpack(values).astype(dtype)
    return np.array(values.to_pylist(), dtype)


def in_one_piece(column: pa.ChunkedArray) -> pa.Array:
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)
