"""Between rows and Parquet, where numbers that stand for names become the names."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bandmarket.common.arrays import Array
from bandmarket.common.arrow_arrays import arrow_numbers, arrow_texts, in_one_piece, numpy_copy
from bandmarket.common.subsets import SomeNames
from bandmarket.protocols.rows import COUNT, INT32, TEXT, Column, Layout, Rows, offsets
from bandmarket.results.batch import Encoded
from bandmarket.results.journal import fingerprint

_ROUND = Column("round", INT32, "The round, counted from 0.")
_AGENT = Column("agent", INT32, "The agent.", labels="agent")
_SAMPLE = 256


def stored_columns(layout: Layout) -> tuple[Column, ...]:
    return (_ROUND, _AGENT, *layout.columns) if layout.by_agent else (_ROUND, *layout.columns)


class ParquetCodec:
    def __init__(self, labels: Mapping[str, Sequence[str]]) -> None:
        self._some = {key: own for key, own in labels.items() if isinstance(own, SomeNames)}
        listed = {**labels, **{key: own.names for key, own in self._some.items()}}
        self._labels = {key: arrow_texts(names) for key, names in listed.items()}
        self._looked_up: dict[tuple[str, ...], tuple[pa.Array, pa.Array]] = {}

    def part(self, layout: Layout, rows: Rows) -> Encoded:
        # An array, because Ray hands those over without a copy.
        content = np.frombuffer(self.encode(layout, rows), np.uint8)
        return Encoded(content, fingerprint(content))

    def encode(self, layout: Layout, rows: Rows) -> pa.Buffer:
        columns = stored_columns(layout)
        arrays = {column.name: self._to_arrow(column, rows) for column in columns}
        fields = [pa.field(name, array.type, nullable=False) for name, array in arrays.items()]
        table = pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields))
        sink = pa.BufferOutputStream()
        pq.write_table(
            table,
            sink,
            compression={_path(c): "snappy" if _shrinks(c, rows) else "none" for c in columns},
            # Delta encoding would be quicker still, but fastparquet misreads money in it.
            use_dictionary=[_path(c) for c in columns if _has_few_values(c)],
            write_statistics=[_ROUND.name],
            row_group_size=2**22,
            write_batch_size=2**14,
        )
        return sink.getvalue()

    def _to_arrow(self, column: Column, rows: Rows) -> pa.Array:
        entries = rows[column.name]
        if column.labels in self._some:
            entries = self._some[column.labels].kept.positions(entries)
        if column.labels:
            names = self._labels[column.labels][: None if len(entries) else 0]
            numbers = arrow_numbers(entries.astype(np.int32, copy=False))
            values = pa.DictionaryArray.from_arrays(numbers, names, safe=False)
        else:
            values = arrow_texts(entries) if column.dtype == TEXT else arrow_numbers(entries)
        if column.is_list:
            starts = offsets(rows[column.name + COUNT]).astype(np.int32)
            return pa.ListArray.from_arrays(arrow_numbers(starts), values)
        return values

    def decode(self, layout: Layout, table: pa.Table) -> Rows:
        """Raises ValueError at a name that the scenario does not have."""
        rows = {}
        for column in stored_columns(layout):
            values = in_one_piece(table[column.name])
            if column.is_list:
                if values.null_count:
                    raise ValueError(f"column {column.name} has a missing list")
                rows[column.name + COUNT] = numpy_copy(values.value_lengths(), INT32)
                values = values.flatten()
            if column.labels:
                values = values.dictionary_encode()
                values = self._numbers_of(column.labels, values.dictionary).take(values.indices)
            if values.null_count:
                raise ValueError(f"column {column.name} has a missing value or an unknown name")
            rows[column.name] = numpy_copy(values, column.dtype)
        return rows

    def _numbers_of(self, labels: str, names: pa.Array) -> pa.Array:
        """Each zone lists the same names in all its parts, so they are looked up once."""
        import pyarrow.compute as pc

        key = labels, *names[:1].to_pylist()
        known = self._looked_up.get(key)
        if known is None or not known[0].equals(names):
            known = self._looked_up[key] = names, pc.index_in(names, self._labels[labels])
        return known[1]


def read_parquet(content: bytes, columns: Sequence[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)


def _has_few_values(column: Column) -> bool:
    return bool(column.labels) or column.dtype in (TEXT, INT32)


def _shrinks(column: Column, rows: Rows) -> bool:
    """Drawn numbers do not, and trying costs more than all the rest of storing."""
    is_drawn = column.dtype.kind == "f" or column.name == "value_micro"
    return not is_drawn or _repeats(rows[column.name])


def _repeats(numbers: Array) -> bool:
    """Whether most of a sample equal their neighbours, as settings do and draws do not."""
    step = len(numbers) // _SAMPLE + 1
    alike = int(np.count_nonzero(numbers[:-1:step] == numbers[1::step]))
    return 2 * step * alike > len(numbers)


def _path(column: Column) -> str:
    return f"{column.name}.list.element" if column.is_list else column.name
