import json
from itertools import product

import numpy as np
import pytest

import bandmarket
from bandmarket.common.spread import in_process
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.merit_award import APPLICATIONS, HOLDINGS, LICENCES, TENURE
from tests.report.reading import report_of

CONTEST = {
    "packets": 10,
    "term_rounds": 2,
    "channels_per_packet": 3,
    "criteria": {"reach": 1},
    "scores": {"reach": [[3]]},
    "licensees": [
        {"name": "A", "required": 2, "expected": 4, "growth": 1, "packet_value": 0.5},
        {"name": "B", "required": 3, "expected": 9},
    ],
}


def market():
    return Plan(Scenario.model_validate({"merit": CONTEST})).markets["merit"]


def test_a_run_makes_the_papers_award(cases, tmp_path):
    section = json.loads((cases / "merit.json").read_text())
    del section["kind"]
    summary = bandmarket.run({"rounds": 2, "merit": section}, runtime="local", out=tmp_path / "run")
    assert summary.markets["merit"]["packets"] == {"A": 15, "B": 14, "C": 11, "D": 0}
    assert summary.markets["merit"]["efficiency"] == pytest.approx(11.385, abs=5e-4)


def test_an_award_holds_for_its_term_and_is_posted_every_round(tmp_path):
    summary = bandmarket.run({"rounds": 5, "merit": CONTEST}, runtime="local", out=tmp_path / "run")
    stored = bandmarket.open_run(tmp_path / "run")
    board = stored.table("holdings").to_pydict()
    assert board["round"] == [0, 0, 1, 1, 2, 2, 3, 3, 4]
    assert board["channels"] == [3 * packets for packets in (4, 6, 4, 6, 7, 3, 7, 3, 10)]
    assert stored.table("solves")["round"].to_pylist() == [0, 2, 4]
    assert summary.profit == {"A": 16, "B": 0}
    assert bandmarket.audit(tmp_path / "run").violations == []


def test_a_restored_house_keeps_the_award_whatever_is_applied_for_within_the_term():
    house, restored = market().house(), market().house()
    house.clear(0, {APPLICATIONS.name: APPLICATIONS.from_tuples([(1, 0, 3, 9)])}, in_process)
    restored.restore(house.save())
    later = restored.clear(1, {APPLICATIONS.name: APPLICATIONS.empty()}, in_process)
    assert later.awards[LICENCES.name]["packets"].tolist() == [9]


def test_an_application_for_less_than_it_requires_is_refused():
    rows = APPLICATIONS.from_tuples([(0, 0, 5, 4), (1, 0, 4, 4)])
    objections = market().house().objections(APPLICATIONS.name, rows)
    assert [mask.tolist() for mask, _ in objections if mask.any()] == [[True, False]]


def test_the_example_repeats_on_any_hosts_and_passes_its_audit(tmp_path):
    digests = {
        bandmarket.run("merit", runtime="local", rounds=40, out=tmp_path / name, **how).digest
        for name, how in {"a": {}, "b": {"actors": 3}}.items()
    }
    assert len(digests) == 1
    assert bandmarket.audit(tmp_path / "b").violations == []


@pytest.mark.parametrize(
    ("held", "posted", "violation"),
    [
        ([(0, 0, 4), (1, 0, 7)], [(0, 0, 12), (1, 0, 21)], "beyond its supply"),
        ([(0, 0, 1)], [(0, 0, 3)], "licensee A holds more or less"),
        ([(0, 0, 2), (0, 0, 2)], [(0, 0, 6)], "twice"),
        ([(0, 0, 2)], [(0, 0, 7)], "posted holdings"),
        ([(0, 0, 2)], [(0, 0, 6)] * 2, "posted holdings"),
        ([(2, 0, 2)], [], "no licensee"),
    ],
)
def test_the_audit_finds_each_broken_rule(held, posted, violation):
    assert violation in only_violation(held, posted, [])


@pytest.mark.parametrize(
    ("tenure", "violation"),
    [
        ([(0, 2, 4, 2, 10**6)] * 2, "counted twice"),
        ([(0, 2, 4, 4, 10**6)], "A recorded other"),
        ([(0, 2, 4, 2, 2 * 10**6)], "A recorded other"),
    ],
)
def test_the_audit_finds_packets_that_are_miscounted(tenure, violation):
    assert violation in only_violation([(0, 0, 2)], [(0, 0, 6)], tenure)


def only_violation(held, posted, tenure):
    tables = {
        TENURE.name: TENURE.from_tuples(tenure),
        APPLICATIONS.name: APPLICATIONS.from_tuples([(0, 0, 2, 4), (1, 0, 3, 9)]),
        LICENCES.name: LICENCES.from_tuples(held) | {"round": np.zeros(len(held), int)},
        HOLDINGS.name: HOLDINGS.from_tuples(posted),
    }
    (found,) = market().violations(tables)
    return found


@pytest.mark.parametrize("seed", range(8))
def test_the_static_baseline_is_the_best_of_all_single_awards(seed, tmp_path):
    rng, supply = np.random.default_rng(seed), {"low": 9, "high": seed}
    value, merit = rng.integers(0, 9, (2, 3)) / 4 + [[0, 0, 1], [0, 0, 0]]
    licensees = [
        {"name": name, "required": least, "expected": least + more, "packet_value": value[place]}
        | {"growth": rng.choice([-0.4, 0, 0.6]), "scores": {"reach": merit[place]}}
        for place, (name, least, more) in enumerate(
            zip("ABC", *rng.integers(0, 6, (2, 3)).tolist(), strict=True)
        )
    ]
    section = CONTEST | {"packets": supply, "scores": {}, "licensees": licensees}
    summary = bandmarket.run({"rounds": 7, "merit": section}, runtime="local", out=tmp_path / "run")

    best = np.zeros(2)
    applied = bandmarket.open_run(tmp_path / "run").table("applications").to_pylist()
    for band_type, packets in supply.items():
        awards = np.array([a for a in product(range(packets + 1), repeat=3) if sum(a) <= packets])
        used = np.zeros_like(awards)
        for row in (row for row in applied if row["band_type"] == band_type):
            held = awards[:, place := "ABC".index(row["agent"])]
            used[:, place] += np.minimum(held, row["expected"]) * (held >= row["required"])
        best += (used @ value).max(), (used @ merit).max() / 7
    figures = summary.markets["merit"]
    assert [figures["static_welfare"], figures["static_efficiency"]] == pytest.approx(best)
    assert figures["gain_over_static"] == pytest.approx(summary.welfare / best[0] - 1)
    assert figures["efficiency"] >= figures["static_efficiency"] - 1e-9


@pytest.mark.parametrize(
    ("value", "headline"),
    [(0, "reached the same merit as"), (1, "delivered 33.3% less value than")],
)
def test_the_report_leads_with_the_single_award(value, headline, tmp_path):
    first, second = CONTEST["licensees"]
    licensees = [first | {"packet_value": 0}, second | {"packet_value": value}]
    scenario = {"rounds": 2, "merit": CONTEST | {"licensees": licensees}}
    bandmarket.run(scenario, runtime="local", out=tmp_path / "run")
    report = report_of(tmp_path / "run")
    assert report.headline == f"The merit award {headline} the best single award"


LEASING = {
    "band_types": ["high", "low"],
    "pno": [{"name": name, "holdings": "merit", "load": 0, "channels": 0} for name in "BA"],
    "sno": [{"name": "S"}],
}


def test_pnos_lease_from_their_award(tmp_path):
    scenario = {"rounds": 4, "geography": {"count": 1}, "leasing": LEASING}
    scenario["merit"] = CONTEST | {"packets": {"low": 10}}
    bandmarket.run(scenario, runtime="local", out=tmp_path / "run")
    offers = bandmarket.open_run(tmp_path / "run").table("offers").to_pylist()
    offered = {
        (o["round"], o["agent"], o["band_type"]): o["available"] for o in offers if o["available"]
    }
    assert offered == {
        (number, name, "low"): 3 * packets
        for number, award in {1: (4, 6), 2: (4, 6), 3: (7, 3)}.items()
        for name, packets in zip("AB", award, strict=True)
    }
    assert bandmarket.audit(tmp_path / "run").violations == []


@pytest.mark.parametrize(
    ("packets", "message"), [(10, "give a number for each"), ({"lo": 10}, "did you mean 'low'")]
)
def test_band_types_must_be_those_of_leasing(packets, message):
    scenario = {"leasing": LEASING, "merit": CONTEST | {"packets": packets}}
    with pytest.raises(bandmarket.InputError, match=message):
        Plan(Scenario.model_validate(scenario))


def test_a_pno_that_holds_by_merit_must_apply():
    leasing = LEASING | {"pno": [{"name": "C", "holdings": "merit"}]}
    with pytest.raises(bandmarket.InputError, match="'C'"):
        Plan(Scenario.model_validate({"leasing": leasing, "merit": CONTEST}))
