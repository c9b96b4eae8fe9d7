import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandmarket import InputError, solve
from bandmarket.readers.conflicts import read_conflicts

PATH = [("1", "2"), ("2", "3")]


def read(folder, content, name="edges.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_conflicts(folder / name)


@pytest.mark.parametrize(
    "content",
    [
        "1,2\n2,3\n",
        "1 2 {}\n2 3 {}\n",
        "1 2 {'weight': 1.5, 'kind': 'a b'}\r\n2 3 {}\r\n",
        "1.0\t2.0\n2\t1\n2E+00\t3\n",
        "tx,rx\n1,2\n2,3\n",
        "Conflicts in 2020\n\n;Target;Source;km\n0;2;1;0,5\n1;3;2;1,5\n",
        "User A,User B\r\n1,2\r\n2,3\r\n".encode("utf-16"),
        "c a path\np edge 3 2\nn 1 7\ne 1 2\ne 3 2\n",
        "p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n",
        "p edge 3 4\ne 1 2\ne 2 3\n",
        gzip.compress(b"p edge 3 3\ne 1 1 4\ne 1 2 4\ne 2 3 1\n", mtime=0),
    ],
)
def test_each_form_gives_the_same_graph(tmp_path, content):
    listed = read(tmp_path, content)
    assert (listed.users, listed.pairs) == (["1", "2", "3"], PATH)


@pytest.mark.parametrize(
    ("name", "kind"), [("ring.edgelist", {}), ("ring.txt", {"kind": "fair_share"})]
)
def test_an_edge_list_stands_for_a_problem(tmp_path, name, kind):
    (tmp_path / name).write_text("".join(f"{user} {(user + 1) % 12}\n" for user in range(12)))
    held = solve(tmp_path / name, overrides={**kind, "channels": 3})["channels"]
    # Each channel can go to every other user of the ring.
    assert sum(map(len, held.values())) == 3 * 6
    assert all(set(held[str(u)]).isdisjoint(held[str((u + 1) % 12)]) for u in range(12))


def test_dimacs_keeps_users_with_no_conflict(tmp_path):
    assert read(tmp_path, "p edge 3 1\ne 1 2\n", "g.col").users == ["1", "2", "3"]


def test_users_named_like_headings_are_no_header(tmp_path):
    assert read(tmp_path, "node1,node2\nnode2,node3\n").users == ["node1", "node2", "node3"]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("left,right\nA,B\n", "if it is a header"),
        ("from,to\nBerg,Dale\nberg,Eve\n", "took 'Berg' and 'berg' for different users"),
        ("1,2\n2,3\n3,about 4\n", "most users are numbers"),
    ],
)
def test_doubtful_readings_are_told(tmp_path, caplog, content, note):
    read(tmp_path, content)
    assert note in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.col", "p edge 3 5\ne 1 2\n", "declares 5 edges but lists 1"),
        ("g.col", "p edge 3 1\ne 1 4\n", "line 2: vertices run from 1 to 3"),
        ("g.col", "p edge 3 1\ne 0 1\n", "line 2: vertices run from 1 to 3"),
        ("g.col", "p edge 99999999999 0\n", "1 to 100,000 vertices"),
        ("g.col", "e 1 2\n", "line 1: put 'p edge"),
        ("g.col", "p edge 3 1\ne 1\n", "line 2: 'e 1' is not DIMACS"),
        ("g.col", "", "has no line 'p edge"),
        ("e.csv", "1,2,5\n2,3,6\n", "keep two columns"),
        ("e.csv", ",2\n2,3\n", "row 1, column 1: '' is no user"),
        ("e.csv", "1,2\nNaN,3\n", "row 2, column 1: 'NaN' is no user"),
        ("e.csv", "from,to\nA,A\n", "row 2, to: 'A' cannot conflict with itself"),
    ],
)
def test_faults_name_their_place(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, name)


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*'12,,;\n\n "#', "p edge ", "e ", "from", "to", "{}", "²"])))
def test_any_text_is_read_or_explained(tmp_path, pieces):
    try:
        listed = read(tmp_path, "".join(pieces))
    except InputError:
        return
    assert all(one != other and {one, other} <= set(listed.users) for one, other in listed.pairs)
