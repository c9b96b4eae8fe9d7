"""Between rows and Parquet, where numbers that stand for names become the names."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bandmarket.common.subsets import SomeNames
from bandmarket.protocols.rows import COUNT, INT32, TEXT, Column, Layout, Rows, offsets
from bandmarket.results.batch import Encoded
from bandmarket.results.journal import fingerprint

_ROUND = Column("round", INT32, "The round, counted from 0.")
_AGENT = Column("agent", INT32, "The agent.", labels="agent")


def stored_columns(layout: Layout) -> tuple[Column, ...]:
    return (_ROUND, _AGENT, *layout.columns) if layout.by_agent else (_ROUND, *layout.columns)


class ParquetCodec:
    def __init__(self, labels: Mapping[str, Sequence[str]]) -> None:
        self._some = {key: own for key, own in labels.items() if isinstance(own, SomeNames)}
        listed = {**labels, **{key: own.names for key, own in self._some.items()}}
        self._labels = {key: pa.array(names, pa.string()) for key, names in listed.items()}

    def part(self, layout: Layout, rows: Rows) -> Encoded:
        # An array, because Ray hands those over without a copy.
        content = np.frombuffer(self.encode(layout, rows), np.uint8)
        return Encoded(content, fingerprint(content))

    def encode(self, layout: Layout, rows: Rows) -> pa.Buffer:
        columns = stored_columns(layout)
        arrays = {column.name: self._to_arrow(column, rows) for column in columns}
        fields = [pa.field(name, array.type, nullable=False) for name, array in arrays.items()]
        table = pa.table(arrays, schema=pa.schema(fields))
        sink = pa.BufferOutputStream()
        pq.write_table(
            table,
            sink,
            # Drawn numbers do not shrink, and trying costs more than all the rest of storing.
            compression={_path(c): "none" if _is_drawn(c) else "snappy" for c in columns},
            use_dictionary=[_path(c) for c in columns if c.labels or c.dtype == TEXT],
            write_statistics=[_ROUND.name],
            row_group_size=2**22,
            write_batch_size=2**14,
        )
        return sink.getvalue()

    def _to_arrow(self, column: Column, rows: Rows) -> pa.Array:
        entries = rows[column.name]
        if column.labels in self._some:
            entries = self._some[column.labels].kept.positions(entries)
        values = pa.array(entries, pa.string() if column.dtype == TEXT else None)
        if column.labels:
            names = self._labels[column.labels][: None if len(values) else 0]
            values = pa.DictionaryArray.from_arrays(values.cast(pa.int32()), names, safe=False)
        if column.is_list:
            starts = offsets(rows[column.name + COUNT]).astype(np.int32)
            return pa.ListArray.from_arrays(pa.array(starts), values)
        return values

    def decode(self, layout: Layout, table: pa.Table) -> Rows:
        """Raises ValueError at a name that the scenario does not have."""
        import pyarrow.compute as pc

        rows = {}
        for column in stored_columns(layout):
            values = table[column.name].combine_chunks()
            if column.is_list:
                rows[column.name + COUNT] = values.value_lengths().to_numpy()
                values = values.flatten()
            if column.labels:
                values = values.dictionary_encode()
                numbers = pc.index_in(values.dictionary, self._labels[column.labels])
                values = numbers.take(values.indices)
            if values.null_count:
                raise ValueError(f"column {column.name} has a missing value or an unknown name")
            rows[column.name] = values.to_numpy(zero_copy_only=False).astype(column.dtype)
        return rows


def read_parquet(content: bytes, columns: Sequence[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)


def _is_drawn(column: Column) -> bool:
    return column.dtype.kind == "f" or column.name == "value_micro"


def _path(column: Column) -> str:
    return f"{column.name}.list.element" if column.is_list else column.name
