import csv
import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.numbers import parse_number
from bandmarket.readers.tables import parse_grid, read_table
from bandmarket.readers.text import decode, read_bytes


def read_grid(path):
    return parse_grid(path.read_bytes(), str(path), None, None)


def test_a_grid_keeps_ragged_rows_and_their_numbers(write):
    grid = read_grid(write('# pairs\n\na; "b;\nc" ;1,5\n;;\n;d\n'))
    assert list(grid.rows()) == [(3, ["a", "b;\nc", "1,5"]), (6, ["", "d"])]


def test_a_grid_may_be_split_by_spaces(write):
    assert list(read_grid(write("1  2\n 2 3 \n")).rows()) == [(1, ["1", "2"]), (2, ["2", "3"])]


@given(
    st.lists(st.lists(st.text('ab1,;"é\n ', max_size=5), min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t|"),
)
def test_what_the_csv_module_writes_is_read_back(rows, delimiter):
    rows = [["p", "q", "r", "s"], *(["x", *row] for row in rows)]
    csv.writer(saved := io.StringIO(), delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)
    cells = parse_grid(saved.getvalue().encode(), "file", None, None).cells
    assert cells.tolist() == [[cell.strip() for cell in row] for row in rows]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Opérateur;Télécom", "cp1252"),
        ("Köln Düsseldorf 52°12", "cp850"),
        ("Fuë Fümö-Soçlänü", "cp1252"),
        ("Köln Opérateur", "mac_roman"),
        ("Biržai Šiauliai Klaipėda", "cp1257"),
        ("Łódź Kraków Gdańsk", "cp1250"),
        ("Şişli İstanbul Türk", "cp1254"),
        ("Оператор;Широта;Долгота", "cp1251"),
        ("Αθήνα Θεσσαλονίκη", "cp1253"),
        ("緯度,経度,ドコモ", "cp932"),
        ("经度,纬度,中国移动", "gb18030"),
    ],
)
def test_code_pages_are_guessed_and_reported(text, encoding):
    assert decode(text.encode(encoding), "file") == (text, encoding)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1.5", 1.5),
        ("1,5", 1.5),
        ("−0,125", -0.125),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234 567,5", 1234567.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1,5E+02", 150),
        *((text, None) for text in ["", "1,2,3", "1 2", "1_0", "nan", "inf", "1e999", "12 km"]),
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("a,b\nx,1.234\ny,\nz,2\n", [1.234, np.nan, 2]),
        ("a;b\nx;1,234\ny;n/a\n", [1.234, np.nan]),
        ("a;b\nx;1.234\ny;5,6\n", [1234, 5.6]),
        ('a,b\nx,"1,234"\ny,5.6\n', [1234, 5.6]),
        ("a;b\n6.847.973;1.234\n2;5\n", [1234, 5]),
    ],
)
def test_the_numbers_round_it_settle_a_doubtful_mark(write, text, numbers):
    np.testing.assert_array_equal(read_table(write(text)).numbers(1), numbers)


def test_a_mark_that_nothing_settles_needs_the_option(write):
    table = read_table(write('a,b\nx,5\ny,"1,234"\n'))
    with pytest.raises(InputError, match=r"row 3, b: '1,234'.*--decimal"):
        table.numbers(1)
    assert table.numbers(1, ".").tolist() == [5, 1234]
    assert table.numbers(1, ",").tolist() == [5, 1.234]


def test_a_workbook_gives_the_sheet_that_has_the_headings(workbook):
    path = workbook(
        About=[["Source", "us"]], Data=[["Title"], [], ["a", "b"], [1, 1.234], [2.0, "5,6"]]
    )
    table = read_table(path, known={"a", "b"})
    assert table.texts(0) == ["1", "2"]
    assert table.row_numbers.tolist() == [4, 5]
    assert table.numbers(1, ",").tolist() == [1.234, 5.6]
    assert "'Data' and not 'About'" in table.notes[0]
    with pytest.raises(InputError, match="did you mean 'Data'"):
        read_table(path, sheet="Date")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows below"),
        ("a,b\n1,2\n3,4,5\n", "row 3: more cells"),
        ('a,b\n1,2\n"3,4\n5,6\n', "row 3: cannot split"),
        ("a,b\né,ü\nö,à\n".encode() + b"\xe9,1", "line 4: this is not UTF-8"),
        (b"a,b\n1,\x002\n", "line 2: a zero byte"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "damaged gzip"),
        (b"PK\x03\x04 xl/workbook", "damaged workbook"),
        (b"PK\x03\x04", "zip archive"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        ("a," * 30_000 + "\n1,2", "20,000 columns"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write(content))


@pytest.mark.parametrize(("megabytes", "message"), [(50, "200 times"), (2000, "limit of 64 MB")])
def test_a_gzip_bomb_is_refused_in_little_memory(write, megabytes, message):
    path = write(gzip.compress(bytes(limits.MEGABYTE)) * megabytes)
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        read_bytes(path, limits.DOCUMENT_BYTES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * limits.MEGABYTE


def test_a_large_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MB"):
        read_table(path)


def test_a_workbook_is_measured_before_it_is_unpacked(write):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(limits.SMALL_FILE_BYTES + 1))
    with pytest.raises(InputError, match="200 times"):
        read_table(write(saved.getvalue()))
