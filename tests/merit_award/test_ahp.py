import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandmarket import InputError, solve
from bandmarket.markets.merit_award.rules.ahp import saaty_random_index

ITEMS = ["cost", "reach", "speed"]
FULL = [[1, 3, 7], ["1/3", 1, 2], ["1/7", "1/2", 1]]
# With three items the eigenvector is the rows' geometric means.
WEIGHTS = np.cbrt([21, 2 / 3, 1 / 14]) / np.cbrt([21, 2 / 3, 1 / 14]).sum()


def ahp(**fields):
    return solve({"kind": "ahp", "items": ITEMS, **fields})


def test_reference_weights(cases):
    result = solve(cases / "ahp.json")
    assert list(result["weights"].values()) == pytest.approx([0.548, 0.127, 0.27, 0.056], abs=5e-4)
    assert (round(result["consistency_ratio"], 3), result["random_index"]) == (0.044, 0.9)
    assert result["warnings"] == []


def test_published_weights_and_ratios(public_data):
    for case in json.loads((public_data / "ahp-published.json").read_text()):
        # These two sources divide by a later estimate of the random index.
        index = {"leader_experience": 0.52}.get(case["name"])
        result = ahp(items=case["labels"], pairwise=case["matrix"], random_index=index)
        assert list(result["weights"].values()) == pytest.approx(case["weights"], abs=1e-3)
        assert result["consistency_ratio"] == pytest.approx(case["cr"], abs=1e-3)


@given(st.lists(st.floats(0.1, 9), min_size=1, max_size=20))
@settings(max_examples=25)
def test_consistent_judgments_give_their_weights_back(weights):
    rows = np.divide.outer(weights, weights).tolist()
    result = solve({"kind": "ahp", "pairwise": rows})
    assert list(result["weights"].values()) == pytest.approx(np.divide(weights, sum(weights)))
    assert result["consistency_ratio"] == pytest.approx(0, abs=1e-6)


def test_the_ratio_of_three_items_has_a_closed_form():
    skew = (7 / 6) ** (1 / 3)
    index = (skew + 1 / skew - 2) / 2
    assert ahp(pairwise=FULL)["consistency_ratio"] == pytest.approx(index / 0.58)
    assert ahp(pairwise=FULL, random_index=0.52)["consistency_ratio"] == pytest.approx(index / 0.52)


@pytest.mark.parametrize("items", [7, 16, 30])
def test_the_random_index_is_near_that_of_random_matrices(items):
    scale = np.log([*range(1, 10), *(1 / np.arange(2, 10))])
    logs = np.triu(np.random.default_rng(0).choice(scale, (300, items, items)), 1)
    largest = np.linalg.eigvals(np.exp(logs - logs.transpose(0, 2, 1))).real.max(axis=1)
    measured = (largest.mean() - items) / (items - 1)
    assert saaty_random_index(items) == pytest.approx(measured, abs=0.05)


def test_the_warning_names_the_judgment_most_at_odds():
    weights = np.array([8, 6, 4, 2, 1])
    rows = np.divide.outer(weights, weights)
    rows[1, 3], rows[3, 1] = 1 / 7, 7
    result = ahp(items=list("abcde"), pairwise=rows.tolist())
    assert not result["consistent"]
    assert "most at odds is 'b' against 'd', judged 1/7" in result["warnings"][0]


def test_judges_combine_by_geometric_mean():
    result = ahp(judges={"one": [[9, 7], ["1/2"]], "two": [[1, 7], [8]]})
    assert list(result["weights"].values()) == pytest.approx(WEIGHTS)
    assert [judge["judge"] for judge in result["judges"]] == ["one", "two"]
    assert ahp(judges=[FULL, [[9, "1/9"], [9]]])["warnings"][-1].startswith(
        "the judgments of judge 2"
    )


@pytest.mark.parametrize(
    "rows",
    [
        FULL,
        [[1, 3, 7], [0.33, 1, 2], [0.14, 0.5, 1]],
        [[1, 3, 7], [1, 2], [1]],
        [[3, 7], [2]],
        [[1, 3, 7], [None, 1, 2], [None, "", 1]],
        [[1], ["⅓", 1], ["1 / 7", "0,5", 1]],
        [[0.333], [0.143, "½"]],
    ],
)
def test_each_way_to_write_a_matrix(rows):
    assert list(ahp(pairwise=rows)["weights"].values()) == pytest.approx(WEIGHTS, abs=1e-12)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [[1, 3, 7], [3, 1, 2], ["1/7", "1/2", 1]],
            r"row 2, column 1 \('reach' against 'cost'\) is 3, .* write 1/3",
        ),
        ([[1, 3, 7], ["1/3", 1, 2], ["1/8", "1/2", 1]], "row 3, column 1 .* not the reciprocal"),
        ([[1, 3, 7], [0.3, 1, 2], ["1/7", "1/2", 1]], "row 2, column 1 .* not the reciprocal"),
        ([[1, 3, 7], [2, 2], [1]], "row 2, column 2 .* must be 1"),
        ([[3, None], [2]], "no judgment compares 'cost' with 'speed'"),
        *(([[3, bad], [2]], "row 1, column 3") for bad in (0, -2, "1/0", 1e300, True, [1], "x")),
        ([[3, "2020-01-07"], [2]], "turned into a date"),
        ([[1, 3], [1, 2]], "3 items need 3 rows"),
        ([], "3 items need 3 rows"),
        (7, "give a list of rows"),
        (None, "either `pairwise` or `judges`"),
    ],
)
def test_faults_name_their_cell(rows, message):
    with pytest.raises(InputError, match=message):
        ahp(pairwise=rows)


LABELLED = ",cost,reach,speed\ncost,1,3,7\nreach,1/3,1,2\nspeed,1/7,1/2,1\n"
FILES = {
    "plain.csv": LABELLED,
    "german.csv": "Vergleich\n\nK;cost;reach;speed\nCost;1;3;7\nreach;0,33;1;2\nspeed;0,14;0,5;1\n",
    "worked.csv": ",cost,reach,speed,Weight,Remarks\ncost,1,3,7,0.68,ok\nreach,,1,2,0.22,\n"
    "speed,,,1,0.1,\nSum,1.48,4.5,10,1,\n",
    "shuffled.csv": "cost,reach,item,speed\n1/7,1/2,speed,1\n1,3,cost,7\n1/3,1,reach,2\n",
    "triangle.csv": ",reach,speed\ncost,3,7\nreach,,2\n",
    "header.tsv": "cost\treach\tspeed\n1\t3\t7\n\t1\t2\n\t\t1\n",
    "rows.csv": "cost,1,3,7\nreach,1/3,1,2\nspeed,1/7,1/2,1\n",
    "bare.csv": "1,3,7\n1/3,1,2\n1/7,1/2,1\n",
    "bare-upper.csv": ",3,7\n,,2\n",
    "bare-ragged.csv": "1,3,7\n1,2\n1\n",
    "bare-lower.csv": "1,,\n1/3,1,\n1/7,1/2,1\n",
    "numbered.csv": ",1,2,3\n1,1,3,7\n2,1/3,1,2\n3,1/7,1/2,1\n",
    "pairs.csv": "first,second,judgment\ncost,reach,3\nspeed,cost,1/7\nreach,speed,2\n",
    "stacked.csv": "one\n,cost,reach,speed\ncost,1,9,7\nreach,,1,1/2\nspeed,,,1\n\n"
    "two\n,speed,reach,cost\ncost,7,1,1\nreach,8,1,\nspeed,1,,\n",
    "scoring.csv": "judge,first,second,value\nA,cost,reach,9\nA,cost,speed,7\nA,reach,speed,1/2\n"
    "B,cost,reach,1\nB,cost,speed,7\nB,reach,speed,8\n",
    "rows.json": json.dumps(FULL),
    "named.yaml": "items: [cost, reach, speed]\npairwise: [[3, 7], [2]]\n",
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_of_file_gives_the_same_weights(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    result = solve({"kind": "ahp", "pairwise": str(tmp_path / name)})
    assert list(result["weights"].values()) == pytest.approx(WEIGHTS, abs=1e-12)
    assert list(result["weights"]) == (ITEMS if "cost" in FILES[name] else ["1", "2", "3"])


def test_a_criterion_may_be_called_weight(tmp_path):
    (tmp_path / "m.csv").write_text(LABELLED.replace("speed", "weight"))
    assert solve(tmp_path / "m.csv")["weights"]["weight"] == pytest.approx(WEIGHTS[2])


def test_a_bare_workbook_and_a_sheet_for_each_judge(tmp_path):
    book = openpyxl.Workbook()
    for sheet, order in (book.active, [0, 1, 2]), (book.create_sheet("other"), [2, 0, 1]):
        sheet.append([None, *(ITEMS[column] for column in order)])
        for row in order:
            sheet.append([ITEMS[row], *(FULL[row][column] for column in order)])
    book.save(path := tmp_path / "m.xlsx")
    judges = {"A": str(path), "B": {"file": str(path), "sheet": "other"}}
    for result in solve(path), ahp(judges=judges):
        assert result["weights"] == pytest.approx(dict(zip(ITEMS, WEIGHTS, strict=True)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1/3", "3", r"m.csv: row 3, column 2 \('reach' against 'cost'\) is 3"),
        ("\nreach", "\nreech", "row 3: no column is headed 'reech': did you mean 'reach'"),
        ("1/3", "03-Jan", "turned into a date"),
        ("1/2", "0,5", "row 4, column 5: '1' is under no heading"),
        ("reach,speed\n", "reach,speed,reach\n", "names an item twice"),
    ],
)
def test_faults_in_a_file_name_its_row(tmp_path, old, new, message):
    (tmp_path / "m.csv").write_text(LABELLED.replace(old, new))
    with pytest.raises(InputError, match=message):
        solve(tmp_path / "m.csv")


@settings(max_examples=400)
@given(
    st.sampled_from([text for name, text in FILES.items() if name.endswith("csv")]),
    st.randoms(use_true_random=False),
)
def test_a_damaged_file_is_read_or_explained(tmp_path, text, random):
    for _ in range(random.randint(1, 4)):
        at = random.randint(0, len(text))
        piece = random.choice(["", ",", "\n", "1", "cost", "sum", "/"])
        text = text[:at] + piece + text[at + random.choice([0, 1, 2, 6, 20]) :]
    (tmp_path / "m.csv").write_text(text)
    try:
        result = solve(tmp_path / "m.csv")
    except InputError:
        return
    assert sum(result["weights"].values()) == pytest.approx(1)
