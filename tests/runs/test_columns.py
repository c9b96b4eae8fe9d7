"""The quick ways of adding up, storing and reading columns, against the plain ones."""

import subprocess
import sys

import numpy as np
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bandmarket.common.arrays import sum_by
from bandmarket.common.arrow_arrays import arrow_numbers, arrow_texts, in_one_piece, numpy_copy
from bandmarket.common.subsets import Steps
from bandmarket.protocols.island_auction import PRICES
from bandmarket.protocols.rows import Column, Layout
from bandmarket.results.folders import folder_at
from bandmarket.results.parquet import ParquetCodec, read_parquet


@pytest.mark.parametrize("run_length", [1, 40, 9000])
def test_sums_by_group_are_exact_for_rows_in_runs(run_length):
    dice = np.random.default_rng(0)
    groups = dice.integers(0, 5, 9000).repeat(run_length)[:9000]
    amounts = dice.integers(-(2**48), 2**49, 9000)
    expected = [sum(amounts[groups == group].tolist()) for group in range(6)]
    assert sum_by(groups, amounts, 6).tolist() == expected


@pytest.mark.parametrize("dtype", ["?", "i2", "i4", "i8", "f8"])
@pytest.mark.parametrize("length", [0, 1, 21])
def test_numbers_cross_to_arrow_and_back_as_its_own_converters_take_them(dtype, length):
    numbers = (np.arange(2 * length) % 3).astype(dtype)[::2]
    assert arrow_numbers(numbers).equals(pa.array(numbers))
    pieces = pa.chunked_array([pa.array(numbers)[1:]] * min(length, 2), pa.array(numbers).type)
    assert numpy_copy(in_one_piece(pieces), numbers.dtype).tolist() == pieces.to_pylist()


def test_texts_cross_too():
    texts = ["", "Łódź", "a\0b", "東京"]
    assert arrow_texts(texts).equals(pa.array(texts))
    assert numpy_copy(pa.array(texts), np.dtype(object)).tolist() == texts


def test_parts_whose_names_begin_alike_are_each_read_by_their_own():
    reader = ParquetCodec({"island": ["A", "B", "C"]})
    rows = {"round": np.zeros(2, "i4"), "island": np.arange(2), "price_micro": np.arange(2)}
    for names, numbers in (("AB", [0, 1]), ("AC", [0, 2]), ("AB", [0, 1])):
        content = ParquetCodec({"island": names}).encode(PRICES, rows)
        assert reader.decode(PRICES, read_parquet(content))["island"].tolist() == numbers


@pytest.mark.parametrize("count", [5, 3000])
@pytest.mark.parametrize("span", [(7, 8), (7, 900), (450, 5000), (1100, 1200), (7, 10**6)])
def test_steps_give_the_array_that_they_stand_for(count, span):
    dice = np.random.default_rng(0)
    values = dice.integers(0, 3, 10**6)
    values[1000:] = values[1000]
    positions = dice.integers(*span, count).astype("i4")
    steps = Steps.of(values[7:], np.arange(7, len(values)))
    assert steps.at(positions).tolist() == values[positions].tolist()


def test_other_readers_get_every_number_however_it_is_encoded():
    dice, count = np.random.default_rng(0), 5000
    numbers = {
        "money": dice.choice([-(2**63), -1, 0, 2**63 - 1], count),
        "units": dice.choice([-(2**31), 0, 2**31 - 1], count).astype("i4"),
        "setting": np.full(count, 0.1),
        "draw": dice.random(count),
    }
    layout = Layout("any", "", [Column(name, own.dtype, "") for name, own in numbers.items()])
    keys = {"round": np.zeros(count, "i4"), "agent": np.zeros(count, "i4")}
    content = ParquetCodec({"agent": ["A"]}).encode(layout, keys | numbers).to_pybytes()
    for table in (polars.read_parquet(content), read_parquet(content)):
        assert all(np.array_equal(table[name], own) for name, own in numbers.items())
    sizes = pq.read_metadata(pa.BufferReader(content)).row_group(0).to_dict()["columns"]
    small = {c["path_in_schema"] for c in sizes if c["total_compressed_size"] < count}
    assert small == {*keys, "units", "setting"}


def test_large_files_are_written_whole_one_after_another(tmp_path):
    for size in (9_000_001, 2**20, 5_000_000):
        content = np.random.default_rng(size).bytes(size)
        folder_at(tmp_path).write("part", content)
        assert (tmp_path / "part").read_bytes() == content


def test_a_stored_run_and_its_report_do_without_pandas(tmp_path):
    program = (
        "import sys, bandmarket\n"
        "bandmarket.report(bandmarket.run(runtime='local', rounds=2, out=sys.argv[1]).path)\n"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "run"], check=True)
