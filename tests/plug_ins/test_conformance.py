"""All of our markets pass the conformance check, and each of its checks can fail."""

import pytest

import bandmarket
from bandmarket.scenario.examples import examples
from tests.plug_ins.guide import STATEFUL, edit

REPEATS = "is the same with agents placed apart"
RESUMES = "is the same when resumed after every round"
IDLE = "copes with agents that send nothing"
ACCEPTED = "has none of its own orders rejected"
TRADES = "awards something in each market"
LARGEST_BID = """
    def totals(self, tables):
        return {"top": tables[BIDS.name]["bid"].max(initial=0)}
    def figures(self, totals, rounds):
        return totals
"""
ADDS_UP = "has totals that add up over rounds"
BOOKS = "keeps its rules, and its ledger at zero"


def failures(scenario, **options):
    result = bandmarket.check_market(scenario, runtime="local", **options)
    return {check["check"]: check["detail"] for check in result["checks"] if not check["passed"]}


# The award's own tests check it before other markets, on a smaller map than the town.
@pytest.mark.parametrize("example", [name for name in examples() if not name.startswith("town-")])
def test_every_example_conforms(example):
    assert failures(example, rounds=3, overrides={"start_hour": 17}) == {}


def test_a_market_with_state_and_the_guides_rules_conform(guide):
    edit(*STATEFUL)
    assert failures("licence.yaml") == {}
    changes = {"start_hour": 17, "auction.method": {"name": "rules.py:credit", "entrant": "CityTV"}}
    changes["leasing.priority"] = "priority.py:smallest_first"
    assert failures("city", rounds=3, overrides=changes) == {}


@pytest.mark.parametrize(
    ("edits", "check", "detail"),
    [
        (("ranked[:1]], b", "ranked[:0]], b"), TRADES, "nothing"),
        (('"bid": decision', '"bid": -decision'), ACCEPTED, "negative"),
        ((", bm.Payments(winner, price)", ""), "plays every round", "the ledger has 0"),
        (("return {USES", "return {} and {USES"), TRADES, "recorded"),
        (("    def house(", f"{LARGEST_BID}    def house("), ADDS_UP, "top"),
        (("agents[ranked[:1]]", "agents[ranked[:2]]"), BOOKS, "sold twice"),
        (('turn.generator("value")', "np.random.default_rng()"), REPEATS, "differs in round 0"),
        (
            ("class Buyer(bm.Agent):", "RNG = bm.generator(1)\nclass Buyer(bm.Agent):",
             'turn.generator("value")', "RNG"),
            REPEATS,
            "differs in round 0",
        ),
        (
            (*STATEFUL, "(bm.ClearingHouse):", "(bm.ClearingHouse):\n    remembered = ()"),
            RESUMES,
            "differs in round 1",
        ),
        (("bids[ranked[1:2]].sum()", "bids[ranked[1]]"), IDLE, "IndexError"),
        (
            (", key=()", "", "agents[ranked[:1]]", "agents[bids == bids.max(initial=0)]"),
            "refuses or copes with unusual orders",
            "sold twice",
        ),
    ],
)  # fmt: skip
def test_a_faulty_market_fails_the_right_check(guide, edits, check, detail):
    edit(*edits)
    assert detail in failures("licence.yaml", rounds=4)[check]


def test_the_command_exits_with_1_and_says_why(guide, cli):
    edit("uniform(0, ", "uniform(1 / 0, ")
    result = cli("check", "licence.yaml", "--runtime=local")
    assert (result.status, "ZeroDivisionError" in result.out) == (1, True)
