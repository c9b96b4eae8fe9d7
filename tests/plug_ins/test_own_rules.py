"""Users' rules for the island auction and for the order of leasing."""

from itertools import permutations
from pathlib import Path

import pytest

import bandmarket
from bandmarket import InputError, RunError

pytestmark = pytest.mark.usefixtures("guide")
EVENING = {"start_hour": 17, "rounds": 4}
VCG_BY_HAND = """
    best, payments = sale.value(sale.winners()), {}
    for network in set(sale.networks):
        others = sale.networks != network
        without = sale.value(sale.winners(sale.bids * others[:, None])).sum()
        payments[network] = without - best[others].sum()
    return payments
"""


def rule(body):
    Path("mine.py").write_text(f"import numpy as np\ndef rule(sale):\n    {body.strip()}")
    return "mine.py:rule"


def play(example, out=None, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return bandmarket.run(example, overrides=EVENING | changes, runtime="local", out=out)


@pytest.mark.parametrize(
    ("case", "payments"),
    [
        ("two-islands", {"C1": 4, "C2": 9.5, "D1": 7}),
        ("threshold", {"C1": 2, "C2": 2, "D1": 0}),
        ("east-west", {"C1": 1.25, "C2": 0, "D1": 8.5, "D2": 17.5}),
    ],
)
def test_vcg_written_by_a_user_gives_the_known_payments(cases, case, payments):
    assert bandmarket.solve(cases / f"{case}.json", rule(VCG_BY_HAND))["payments"] == payments


@pytest.mark.parametrize("example", ["two-islands", "interfering-cells"])
@pytest.mark.parametrize(
    ("body", "method"),
    [("return sale.clear('vcg')", "vcg"), ("return sale.value(sale.winners())", "pay-as-bid")],
)
def test_a_rule_that_repeats_a_built_in_one_has_its_digest(example, body, method):
    own = play(example, auction__method=rule(body), auction__reserve_price=0.5)
    assert own.digest == play(example, auction__method=method, auction__reserve_price=0.5).digest


def test_a_rule_chooses_winners_and_takes_parameters(cli, cases):
    method = "{name: rules.py:credit, entrant: D1, bonus: 1}"
    result = cli("solve", cases / "threshold.json", "--method", method, "--json").json
    assert (result["welfare"], result["bound"], result["payments"]["D1"]) == (12, 20, 12)
    assert result["method"] == "rules.py:credit(entrant=D1, bonus=1)"
    assert "the rule gave up" in result["warnings"][0]


def test_bands_are_found_for_winners_among_interfering_cells():
    fewer = rule("won = np.maximum(sale.winners() - 1, 0)\n    return won, sale.value(won)")
    summary = play("interfering-cells", "run", auction__method=fewer)
    assert 0 < summary.welfare < play("interfering-cells").welfare
    assert bandmarket.audit("run", replay=True).violations == []


def test_a_rule_sees_the_map(cases):
    seen = "assert (sale.islands, sale.guard) == ([('W1',), ('W2',), ('W1', 'W2')], [()] * 3)"
    places = "assert sale.places.tolist() == ['W1', 'W2', 'W']"
    method = rule(f"{seen}\n    {places}\n    return 0, 0, 0")
    assert bandmarket.solve(cases / "threshold.json", method)["revenue"] == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"ZeroDivisionError.*mine.py, line 3"),
        ("sale.bids[0] = 1", r"read-only.*line 3"),
        ("sale.winners(-sale.bids)", r"from 0 to.*line 3"),
        ("sale.clear('vgc')", r"did you mean 'vcg'.*line 3"),
        ("return None", r"a payment for each of the 3 rows.*mine.py, line 2: def rule"),
        ("return [11, 2, 2]", "C1 in W1 is charged more than its winning bids"),
        ("return [2, 2, 1]", "D1 in W is charged more"),
        ("return [-1, 2, 0]", "negative charge"),
        ("return [0.5, 2, 0]", "less than the reserve price"),
        ("return [np.nan, 2, 0]", "must be a number"),
        ("return {'C1': 11, 'C2': 2}", "C1 is charged more"),
        ("return {'C3': 1}", "unknown network 'C3'"),
        ("return [1, 1, 1], [1, 1, 1]", "more bands than there are"),
        ("return [2, 0, 0], [1, 1, 1]", "from 0 to 1"),
    ],
)
def test_the_checker_guards_the_outcome(cases, body, message):
    with pytest.raises(RunError, match=f"(?s)mine.py:rule failed in round 0: .*{message}"):
        bandmarket.solve(cases / "threshold.json", rule(body), {"reserve_price": 1})


def test_a_bid_under_the_reserve_cannot_be_made_to_win(cases):
    method = rule("return [1, 0, 0], [11, 0, 0]")
    with pytest.raises(RunError, match="C1 in W1 holds a band that it did not bid for"):
        bandmarket.solve(cases / "threshold.json", method, {"reserve_price": 11})


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("vgc", "did you mean 'vcg'"),
        ("rules.py", "say which function"),
        ("rules.py:halfwy", "did you mean 'halfway'"),
        ("rules.py:credit", "entrant: this field is required"),
        ("rules.py:SealedBids", "must be a function"),
        ({"name": "vcg", "weight": 1}, "has no parameters"),
    ],
)
def test_a_rule_that_cannot_run_is_bad_input(method, message):
    with pytest.raises(InputError, match=message):
        play("two-islands", auction__method=method)


def test_regret_and_tournaments_play_under_the_rule(cases):
    # Halfway between VCG's 2 and a bid of 10, a bid of just over 2 saves 4.
    found = bandmarket.regret(cases / "threshold.json", method="rules.py:halfway")
    assert found["agents"][0]["regret"] == pytest.approx(4, abs=0.01)

    def payoffs(method):
        changes = EVENING | {"auction.method": method}
        options = {"seeds": 2, "overrides": changes, "runtime": "local"}
        return bandmarket.tournament("two-islands", ["truthful", "shading"], **options)["payoffs"]

    assert payoffs({"name": "rules.py:halfway", "weight": 1}) == payoffs("pay-as-bid")


def test_a_stored_rule_runs_only_when_asked_for(guide, cli):
    method = rule("open('was run', 'w').close()\n    return sale.clear('vcg')")
    play("two-islands", "run", auction__method=method)
    (guide / "was run").unlink()
    assert bandmarket.audit("run").not_replayed == ["auction"]
    assert [cli(c, "run").status for c in ("audit", "report", "export", "regret")] == [0, 0, 0, 2]
    assert not (guide / "was run").exists()
    found = bandmarket.regret("run", method=method, samples=1, trials=20)
    assert max(agent["regret"] for agent in found["agents"]) < 1e-4


@pytest.mark.parametrize("order", list(permutations("ABC")))
def test_buyers_are_served_by_priority(order):
    method = rule(f"return [-{order}.index(name) for name in sale.snos]")
    sno = {"channels": 0, "load": 2, "sensing": "true-load", "burstiness": 0, "profile": "flat"}
    leasing = {
        "band_types": ["one"],
        "priority": method,
        "pno": [{"name": "P", "channels": 10, "load": 0}],
        "sno": [{"name": name, **sno} for name in "ABC"],
    }
    scenario = {"rounds": 3, "geography": {"count": 2, "centre_weight": 1}, "leasing": leasing}
    bandmarket.run(scenario, runtime="local", out="run")
    leases = bandmarket.open_run("run").table("leases").to_pylist()
    # Each needs 7 channels for 2 erlangs at 1%.
    assert {(row["agent"], row["channels"]) for row in leases} == {(order[0], 7), (order[1], 3)}


def test_equal_priorities_are_the_usual_random_order():
    assert (
        play("city", leasing__priority=rule("return 0 * sale.required")).digest
        == play("city").digest
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return [1]", "a number for each"),
        ("return np.nan * sale.budget", "NaN"),
        ("1 / 0", "line 3"),
    ],
)
def test_a_faulty_priority_is_named(body, message):
    with pytest.raises(RunError, match=f"(?s)mine.py:rule failed in round 0.*{message}"):
        play("city", leasing__priority=rule(body))
