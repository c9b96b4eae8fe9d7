import gzip
import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from bandmarket.common.errors import InputError
from bandmarket.readers.documents import parse_value, read_document


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, text) for text in ["NO", "no", "yes", "on", "Off", "1/3"]),
        *((text, text) for text in ["010", "12:30", "2024-03-31", "0x1F", "1_000"]),
        ("1e3", 1000.0),
        ("-2.5E-1", -0.25),
        (".5", 0.5),
        ("0", 0),
        ("+7", 7),
        ("true", True),
        ("~", None),
        ("'12'", "12"),
        ("!!str 12", "12"),
        ("{'<<': 1}", {"<<": 1}),
        ("{1: a, 1.10: b, null: c, true: d}", {"1": "a", "1.10": "b", "null": "c", "true": "d"}),
        ("[&a {x: 1, y: 2}, {y: 3, <<: *a}]", [{"x": 1, "y": 2}, {"x": 1, "y": 3}]),
    ],
)
def test_values_are_what_they_look_like(text, value):
    parsed = parse_value(text)
    assert (parsed, type(parsed)) == (value, type(value))


def test_an_alias_is_a_copy():
    first, second = parse_value("[&a {x: [1]}, *a]")
    first["x"].append(2)
    assert second == {"x": [1]}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", "name: Télé\r\nbands: 3\r\n"),
        ("a.TOML", 'name = "Télé"\r\nbands = 3\r\n'),
        ("a.json", '{"name": "Télé", "bands": 3}'),
    ],
)
def test_any_encoding_gives_the_same_document(write, name, text, encoding):
    assert read_document(write(text.encode(encoding), name)) == {"name": "Télé", "bands": 3}


def test_a_guessed_code_page_is_reported(write, caplog):
    read_document(write("name: Télé".encode("cp1252"), "a.yaml"))
    assert "read as cp1252" in caplog.text


def test_a_gzipped_document_is_read_by_its_inner_suffix(write):
    assert read_document(write(gzip.compress(b"a = 1"), "a.toml.gz")) == {"a": 1}


LAUGHS = "a0: &a0 [x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
ALIAS_TOWER = "a0: &a0 []\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 500))
REFUSED = {
    "repeated key": ("a.yaml", "a: 1\nb: 2\na: 3", "line 3: the key 'a' appears twice"),
    "repeated json key": ("a.json", '{"a": 1, "a": 2}', "'a' appears twice"),
    "repeated toml key": ("a.toml", "a = 1\na = 2\n", "line 2"),
    "tab": ("a.yaml", "a:\n\tb: 1", "line 2.*not tabs"),
    "open bracket": ("a.yaml", "a: [1, 2\nb: 3", "starts on line 1"),
    "python tag": ("a.yaml", "a: !!python/name:os.getcwd x", "line 1: the tag"),
    "two documents": ("a.yaml", "a: 1\n---\na: 2", "several documents"),
    "loop": ("a.yaml", "a: &a [*a]", "no finished anchor"),
    "laughs": ("a.yaml", LAUGHS, "aliases repeat"),
    "deep by aliases": ("a.yaml", ALIAS_TOWER, "nested"),
    "deep flow": ("a.yaml", "a: " + "[" * 200_000, "nested"),
    "deep block": ("a.yaml", "- " * 200_000, "nested"),
    "deep json": ("a.json", "[" * 200_000, "nested"),
    "fairly deep json": ("a.json", '{"a":' + "[" * 80 + "]" * 80 + "}", "nested"),
    "deep toml": ("a.toml", "a = " + "[" * 200_000, "nested"),
    "deep toml key": ("a.toml", "a." * 200_000 + "a = 1", "nested"),
    "long number": ("a.json", '{"a": ' + "9" * 5000 + "}", "digits"),
    "trailing comma": ("a.json", '{"a": [1,\n]}', "line [12], column"),
    "comments only": ("a.yaml", "# nothing", "is empty"),
    "list": ("a.yaml", "- 1", "not a list"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_faults_are_named(write, case):
    name, text, message = REFUSED[case]
    with pytest.raises(InputError, match=message) as raised:
        read_document(write(text, name))
    assert name in str(raised.value)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_document(path)


WORDS = st.text("abNO é:#-'\"\n", max_size=6)
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=10,
)


@given(VALUES)
def test_what_pyyaml_and_json_write_is_read_back(value):
    assert parse_value(yaml.safe_dump(value)) == value
    assert parse_value(json.dumps(value)) == value
