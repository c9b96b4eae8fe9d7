"""`solve` for package bids, in our own format and in CATS files."""

import gzip
import json
from itertools import combinations

import numpy as np
import pytest

from bandmarket import solve
from bandmarket.common.errors import InputError

CATS = """% Two bidders for single lots outbid one for both, or for the third.
goods 4
bids 5
dummy 1

0\t70\t0\t#
1\t50.5\t1\t#
2\t90\t0\t1\t4\t#
3\t12\t2\t4\t#
4\t7\t2\t#
"""


def problem(*bids, **fields):
    rows = [dict(zip(("bidder", "lots", "price"), bid, strict=True)) for bid in bids]
    return {"kind": "package_auction", "bids": rows, **fields}


def written(tmp_path, content, name="bids.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "welfare"), [("easy0000", 4514.844), ("0000", 1787.8971), ("hard0000", 8418.8562)]
)
def test_published_welfare(public_data, name, welfare):
    result = solve(public_data / "cats" / f"{name}.txt", "pay-as-bid")
    assert (result["welfare"], result["bound"], result["status"]) == (welfare, welfare, "optimal")


@pytest.mark.parametrize(
    ("name", "revenue"),
    [
        ("day2007example", 38),
        ("wurman2004example", 25),
        ("linearvsquadraticexample", 26),
        ("xorbidder", 20),
        ("smallmulticonstraint", 3.385376),
        ("multiconstraint", 25),
        ("lllg", 100),
        ("hard0000", 7751.4898),
    ],
)
def test_published_core_revenue(public_data, name, revenue):
    result = solve(public_data / "cats" / f"{name}.txt")
    assert result["payments_exact"]
    # Each payment is rounded up to a millionth.
    assert revenue <= result["revenue"] <= revenue + 1e-6 * len(result["winners"])


@pytest.mark.parametrize(
    ("method", "payments"),
    [("core", [52.25, 32.75, 7]), ("vcg", [34.5, 15, 7]), ("pay-as-bid", [70, 50.5, 12])],
)
def test_a_cats_file_on_the_command_line(cli, tmp_path, method, payments):
    """The rival offers 90 + 7 and gives up 12, so the two must pay 85 between them."""
    result = cli("solve", written(tmp_path, CATS), "--method", method, "--json").json
    assert [winner["payment"] for winner in result["winners"]] == payments
    assert [winner["bidder"] for winner in result["winners"]] == ["bid 0", "bid 1", "dummy 4"]
    assert (result["welfare"], result["revenue"]) == (132.5, sum(payments))
    assert (result["unsold"], result["payments"]["bid 4"], result["gap"]) == (["3"], 0, 0)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("bids", CATS.replace("\n", "\r\n").replace("\t#", "#").upper()),
        ("bids.json", CATS.encode("utf-16")),
        ("bids.csv", CATS.encode("utf-8-sig")),
        ("bids.col.gz", gzip.compress(CATS.encode(), mtime=0)),
    ],
    ids=lambda given: given if len(given) < 20 else "",
)
def test_a_cats_file_is_known_by_its_contents(tmp_path, name, content):
    assert solve(written(tmp_path, content, name))["revenue"] == 92


def test_a_problem_may_name_a_cats_file(tmp_path):
    written(tmp_path, CATS)
    named = written(tmp_path, "{kind: package_auction, bids: bids.txt, reserve_price: 13}", "p.yml")
    result = solve(named)
    assert result == solve(tmp_path / "bids.txt", overrides={"reserve_price": 13})
    assert (result["welfare"], result["unsold_at_reserve"], result["bound"]) == (120.5, 26, 146.5)


def test_bids_with_several_dummy_goods_exclude_only_those_that_share_one(tmp_path):
    draw = np.random.default_rng(0)
    for _ in range(15):
        goods = [
            {*draw.choice(6, 2).tolist(), *draw.choice(range(6, 12), draw.integers(3)).tolist()}
            for _ in range(8)
        ]
        prices = draw.integers(1, 50, 8)
        lines = [f"{n} {prices[n]} {' '.join(map(str, own))} #" for n, own in enumerate(goods)]
        best = max(
            prices[list(chosen)].sum()
            for count in range(1, 7)
            for chosen in combinations(range(8), count)
            if all(goods[a].isdisjoint(goods[b]) for a, b in combinations(chosen, 2))
        )
        text = "\n".join(["goods 6", "bids 8", "dummy 6", *lines])
        assert solve(written(tmp_path, text))["welfare"] == best


def test_a_bidder_does_not_compete_with_its_own_linked_bids(tmp_path):
    text = "goods 2\nbids 4\ndummy 2\n0 6 0 2 #\n1 6 1 3 #\n2 11 0 1 2 3 #\n3 4 0 #"
    assert solve(written(tmp_path, text))["winners"] == [
        {"bidder": "dummy 2", "lots": ["0", "1"], "price": 12, "payment": 4}
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\t70\t", "\t-70\t", "line 6: the price -70 must be between"),
        ("\t70\t", "\tnan\t", "line 6: the price 'nan'"),
        ("\t70\t", "\t1e99\t", "line 6: the price 1e99"),
        ("50.5", "50,500", "line 7: the price '50,500'"),
        ("70\t0", "70\t5", "line 6: unknown good '5'"),
        ("70\t0", "70\t0\t0", "line 6: good 0 is named twice"),
        ("70\t0", "70\t4", "line 6: this bid has only dummy goods"),
        ("0\t#\n1", "0\t#1", "line 6: .* cut short or damaged"),
        ("4\t7", "3\t7", "line 10: bid 3 is also on line 9"),
        ("bids 5", "bids 4", "line 10: this is one more than"),
        ("bids 5", "bids 6", "line 10: the file ends after 5 of its 6 bids"),
        ("bids 5", "bids 100001", "line 3: .* limit of 100,000"),
        ("goods 4", "goods four", "line 2: `goods` takes one whole number"),
        ("goods 4\n", "", "line 5: .* needs a line `goods N`"),
        ("7\t2\t#\n", "7\t2\t#\ngoods 4", "line 11: give `goods` once"),
        ("\n\n", "\nNotes\n", "line 5: 'Notes' is neither"),
    ],
)
def test_a_damaged_cats_file_is_refused_with_the_line(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words) as refusal:
        solve(written(tmp_path, CATS.replace(old, new)))
    assert str(refusal.value).count("bids.txt") == 1


def test_a_cats_file_cut_anywhere_is_refused_with_the_line(tmp_path):
    for end in range(CATS.index("\nbids"), len(CATS) - 1):
        with pytest.raises(InputError, match=r"line \d+: "):
            solve(written(tmp_path, CATS[:end]))


def test_dummy_goods_that_allow_too_many_combinations_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("bandmarket.readers.limits.PACKAGE_BIDS", 100)
    chain = "".join(f"{n} 1 {n} {40 + n} {41 + n} #\n" for n in range(40))
    with pytest.raises(InputError, match="line 4: dummy goods link 40 bids"):
        solve(written(tmp_path, f"goods 40\nbids 40\ndummy 41\n{chain}"))


def test_like_lots_and_reserve_prices():
    bids = ("Ash", {"low": 2}, 50), ("Elm", ["low", "high"], 40), ("Oak", {"low": 3}, 60)
    result = solve(problem(*bids, lots={"low": 3, "high": 2}, reserve_prices={"high": 5}))
    assert result["payments"] == {"Ash": 37.5, "Elm": 27.5, "Oak": 0}
    assert (result["winners"][0]["lots"], result["unsold"]) == (["low", "low"], ["high"])


def test_the_seed_decides_ties_and_the_order_of_the_file_does_not():
    bids, seen = [(name, ["A"], 1) for name in "xyz"], set()
    for seed in range(12):
        result = solve(problem(*bids, seed=seed))
        assert result == solve(problem(*bids[::-1], seed=seed))
        seen.add(result["winners"][0]["bidder"])
    assert seen == set("xyz")


@pytest.mark.parametrize(
    ("high", "low"),
    [(1.00000002, 1.00000001), (3e-20, 2e-20), (1e15, 1e15 - 1), (2500000000.02, 2500000000.01)],
)
def test_small_and_huge_prices_lose_nothing(high, low):
    result = solve(problem(("x", ["A"], high), ("y", ["A"], low)))
    assert (result["welfare"], result["payments"]) == (high, {"x": low, "y": 0})
    assert result["warnings"] == []


def test_digits_that_must_be_lost_are_reported():
    result = solve(problem(("x", ["A"], 1e15), ("y", ["A"], 1e-7)))
    assert "rounded to 2 decimals" in result["warnings"][0]


@pytest.mark.parametrize(
    ("bid", "words"),
    [
        (("y", ["C"], 1), "lots: unknown lot 'C'"),
        (("y", ["A", "A"], 1), "lots: 'y' asks for 2 of 'A'"),
        (("y", [], 1), "lots: 'y' bids for nothing"),
        (("y", "A, B", 1), "lots: give a list"),
        (("y", ["A"], -1), "price: .* greater than or equal to 0"),
        (("y", ["A"], True), "price"),
    ],
)
@pytest.mark.parametrize("suffix", ["yaml", "json", "toml"])
def test_a_bad_bid_is_refused_with_the_line(tmp_path, suffix, bid, words):
    rows = problem(("x", ["A"], 1), bid)["bids"]
    first, second = map(json.dumps, rows)
    if suffix == "yaml":
        text, line = f"kind: package_auction\nlots: [A, B]\nbids:\n- {first}\n- {second}", 5
    elif suffix == "json":
        text = f'{{"kind": "package_auction", "lots": ["A"],\n\t"bids": [{first},\n\t{second}]}}'
        line = 3
    else:
        text, line = 'kind = "package_auction"\nlots = ["A"]\n', 7
        for row in rows:
            text += "[[bids]]\n" + "".join(f"{key} = {json.dumps(row[key])}\n" for key in row)
    with pytest.raises(InputError, match=f"line {line}, bids.1[.:] ?{words}"):
        solve(written(tmp_path, text, f"problem.{suffix}"))


def test_problems_past_the_stated_sizes_are_refused():
    with pytest.raises(InputError, match="limit of 100,000"):
        solve({"kind": "package_auction", "bids": [None] * 100_001})
    with pytest.raises(InputError, match="10,000 lots"):
        solve(problem(lots=list(range(10_001))))
    with pytest.raises(InputError, match="500 winners"):
        solve(problem(*((n, [n], 1) for n in range(501))))
