"""`solve` of an award: published results, what strategies do, and bad input."""

import json

import numpy as np
import pytest

from bandmarket import load_scenario, solve
from bandmarket.agents.award.strategies import ROLE
from bandmarket.common.award.notices import Phase
from bandmarket.common.errors import InputError, StrategyError
from bandmarket.markets.award import replication
from bandmarket.markets.award.optimum import optimum
from bandmarket.markets.award.optimum.found import worth
from tests.award.small_awards import MICRO, game_of, random_award

FORMATS = ("cca", "clock", "smra")


def award(lots, *bidders, **rules):
    listed = [{"name": name, "count": count, "reserve_price": 1} for name, count in lots.items()]
    named = [{"name": name, **bidder} for name, bidder in zip("ABC", bidders, strict=False)]
    return {"kind": "award", "lots": listed, "bidders": named, **rules}


def efficiencies(problem):
    """With `none` and `raised`, by the same clock rounds, and the optimum."""
    game = game_of({**problem, "supplementary": "raised"}, "cca")
    while game.auction.phase == Phase.BIDDING:
        game.play_round()
    book, after_clock = game.book, game.auction.save()
    values = [entrant.mind.planner.values for entrant in game.entrants]
    best = optimum(values, book.lots, book.most_lots, with_vcg=False)
    raised = game.play_out()
    game.auction.restore(after_clock)
    game.auction.play(None)
    welfare = [worth(values, outcome.won).sum() for outcome in (game.auction.outcome(), raised)]
    return [best.efficiency(each) for each in welfare], best.certificate.objective / MICRO


@pytest.mark.parametrize("number", range(10))
def test_published_instances_give_their_published_efficiencies(public_data, number):
    case = json.loads((public_data / "gsvm-clock.json").read_text())[number]
    (none, raised), best = efficiencies(case["problem"])
    assert [none, raised] == pytest.approx(
        [case["expected"][k] for k in ("none", "raised")], abs=1e-5
    )
    assert best == pytest.approx(case["expected"]["optimum"], abs=1e-4)


@pytest.mark.parametrize(
    ("supplementary", "welfare", "payments"),
    [("none", 18, {"A": 0, "B": 0, "C": 13.2}), ("raised", 18.5, {"A": 9.75, "B": 8.25, "C": 0})],
)
def test_a_gsvm_instance_worked_on_paper(supplementary, welfare, payments):
    """All bid at 4.4 a lot, B drops out at 8.8, and the others when x reaches 17.6.

    C's clock bid of 17.6 beats 8.8 + 4.4. Raised, A and B beat C's 18, and share equally what
    their VCG prices of 9.5 and 8 fall short of it.
    """
    lots = [{"name": name, "start_price": 4.4} for name in "xy"]
    bidders = [
        {"name": "A", "model": "gsvm", "values": {"x": 10}},
        {"name": "B", "model": "gsvm", "values": {"y": 8.5}},
        {"name": "C", "model": "gsvm", "values": {"x": 7.5, "y": 7.5}},
    ]
    rules = {"increment": 1, "activity_rule": "none", "supplementary": supplementary}
    result = solve({"kind": "award", "lots": lots, "bidders": bidders, **rules})
    assert (result["optimum"], result["vcg_revenue"], result["rounds"]) == (18.5, 17.5, 3)
    assert result["efficiency"] == pytest.approx(welfare / 18.5)
    assert result["payments"] == pytest.approx(payments)


def test_replication_compares_means_in_a_way_that_can_fail(monkeypatch):
    spread = np.resize([-6.0, 6.0], 100)[:, None]
    published = np.array(replication.PUBLISHED["lsvm"])
    findings = replication.compared("lsvm", published + spread + [2.1, 2.3, -2.3])
    assert [(each.agrees, bool(each.cause)) for each in findings] == [(1, 0), (0, 1), (0, 1)]
    monkeypatch.delitem(replication.PUBLISHED, "lsvm")
    ours = replication.replicate(draws=2).plots[0].lines["ours"]
    assert 60 < ours[0] <= ours[1] <= ours[2] == pytest.approx(100)


def test_smra_exposes_a_bidder_with_complements_and_cca_does_not():
    pair = {"packages": [{"lots": ["x", "y"], "value": 20}]}
    problem = award({"x": 1, "y": 1}, pair, {"values": {"x": 15, "y": 15}, "most_lots": 1})
    exposed, safe = solve(problem, "smra"), solve(problem, "cca")
    # Bound to one lot, A does best to chase the other, and pays about 15 for each.
    assert exposed["profits"]["A"] == pytest.approx(-10, abs=1.5)
    assert safe["profits"]["A"] == pytest.approx(4)


def test_demand_reduction_pays_under_the_clock_and_not_under_cca():
    def profit(format, strategy):
        large = {"values": {"x": [10, 10]}, "strategy": strategy}
        return solve(award({"x": 2}, large, {"values": {"x": 8}}), format)["profits"]["A"]

    assert profit("clock", "demand-reducing") == 9
    assert profit("clock", "straightforward") == pytest.approx(4, abs=0.8)
    assert profit("cca", "straightforward") == 11 > profit("cca", "demand-reducing")


@pytest.mark.parametrize("format", FORMATS)
def test_price_driving_raises_what_the_rival_pays(format):
    def payments(strategy):
        weak = {"values": {"x": 10}, "strategy": strategy}
        return solve(award({"x": 1}, {"values": {"x": 30}}, weak), format)["payments"]

    sincere, driven = payments("straightforward"), payments("price-driving")
    assert driven["B"] == 0
    assert driven["A"] == pytest.approx(1.25 * sincere["A"], rel=0.1)


def test_price_driving_under_cca_adds_package_bids_that_lose_and_cost_the_rival():
    def result(strategy):
        driver = {"values": {"x": [20, 2]}, "strategy": strategy}
        bidders = {"values": {"x": [30, 9]}}, driver
        return solve(award({"x": 2}, *bidders, activity_rule="eligibility"), "cca")

    sincere, driven = result("straightforward"), result({"name": "price-driving", "reach": 1})
    assert driven["licences"] == sincere["licences"]
    assert driven["payments"]["B"] == sincere["payments"]["B"] == 9
    assert (sincere["payments"]["A"], driven["payments"]["A"]) == (2, pytest.approx(9.2, abs=0.3))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("seed", range(6))
def test_strategies_keep_the_rules_and_their_own_limits(format, seed):
    fields = random_award(seed)
    chosen = [{"name": "budget-limited", "budget": 12}, "demand-reducing", "price-driving"]
    for bidder, strategy in zip(fields["bidders"], np.roll(chosen, seed), strict=True):
        bidder["strategy"] = strategy
    game, limited, reducing = game_of(fields, format), seed % 3, (seed + 1) % 3
    wanted = game.observe()[reducing].demand().sum()
    outcome = game.play_out()
    assert game.rejections == []
    assert outcome.payments[limited] <= 12 * MICRO
    asked = [each.bids.quantities[reducing].sum() for each in game.rounds[: outcome.rounds]]
    assert max(asked) <= (wanted + 1) // 2


@pytest.mark.parametrize("format", FORMATS)
def test_a_learner_sees_the_same_shapes_in_every_phase_and_any_action_is_allowed(format):
    game, shapes, phases = game_of(random_award(2), format), set(), set()

    def learner(seen):
        phases.add(seen.phase)
        shapes.add(tuple(each.shape for each in vars(seen).values() if hasattr(each, "shape")))
        action = seen.rng.choice([0, 0.9, 1.1, ROLE.action.highest], seen.prices.shape)
        return ROLE.action.decision(seen, action)

    game.entrants[0] = game.entrants[0]._replace(strategy=learner)
    game.play_out()
    assert (len(shapes), len(phases), game.rejections) == (1, 2 + (format == "cca"), [])


def test_a_bidder_is_shown_the_value_of_a_package_of_like_lots():
    packages = [{"lots": {"x": 2}, "value": 20}, {"lots": ["x", "y"], "value": 50}]
    game = game_of(
        award({"x": 3, "y": 1}, {"values": {"x": [5, 4, 3]}, "packages": packages}), "cca"
    )
    assert game.observe()[0].values.tolist() == [[5, 15, 3], [0, 0, 0]]


def with_own_strategy(tmp_path, answer):
    (tmp_path / "own.py").write_text(f"def own(seen):\n    return {answer}\n")
    own = {"values": {"x": [9, 8]}, "position_values": {"x": [0, 0, 2]}}
    rival = {"values": {"x": [7, 3]}, "position_values": {"x": [0, 0, 1]}}
    return award({"x": 3}, {**own, "strategy": f"{tmp_path}/own.py:own"}, rival)


def test_a_strategy_of_one_line_bids_sincerely_in_the_sealed_rounds(tmp_path):
    result = solve(with_own_strategy(tmp_path, "(seen.values.T > seen.prices).sum(axis=0)"))
    assert result["licences"][0] == {"bidder": "A", "lot": "x", "count": 2, "first": 1}
    assert result["payments"] == {"A": 5, "B": 1}
    assert (result["position_value"], result["assignment_revenue"]) == (2, 1)


def test_a_strategy_can_make_its_own_sealed_bids(tmp_path):
    answer = (
        "seen.package_offers([[3], [1]], 50) if seen.phase == 'supplementary' "
        "else seen.position_offers([4, 4, 0]) if seen.phase == 'assignment' else [1]"
    )
    problem = with_own_strategy(tmp_path, answer)
    result = solve(problem)
    assert result["licences"][0] == {"bidder": "A", "lot": "x", "count": 1, "first": 0}
    assert result["warnings"] == []
    uncapped = solve({**problem, "activity_rule": "none"}, overrides={"bidders.1.values.x": 0})
    assert uncapped["licences"][0]["count"] == 1  # the seller keeps the rest at their reserve price


def test_rejected_bids_and_an_early_end_are_reported(tmp_path):
    assert solve(with_own_strategy(tmp_path, "4"), "clock")["warnings"] == [
        "A had 1 of its bids rejected: more lots of x than there are"
    ]
    result = solve(award({"x": 1}, *[{"values": {"x": 9}}] * 2, most_rounds=3), "clock")
    assert result["cut_short"]
    assert "still going on after 3 rounds" in result["warnings"][0]


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ("1.5", "must be whole, not 1.5"),
        ("float('nan')", "must be whole, not nan"),
        ("[1, 1]", r"must have shape \(1,\)"),
        ("None", "must be numbers"),
        ("seen.clock_packages()", "for the supplementary round"),
        ("seen.demand(budget=float('nan'))", "budget must be a number"),
        ("seen.sincere(most_lots=-1)", "most_lots must be a number"),
        ("seen.sincere(supplementary='all')", "supplementary must be one of"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_failing_strategy_is_named(tmp_path, answer, fault):
    with pytest.raises(StrategyError, match=f"(?s)of A failed in round 0.*{fault}"):
        solve(with_own_strategy(tmp_path, answer))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bidders.0.values": {"xx": 1}}, "bidder A: values: unknown lot 'xx': did you mean 'x'"),
        ({"bidders.0.values": {"x": -1}}, "bidders.0.values.x.0: .*greater than or equal to 0"),
        ({"bidders.0.values": {"y": [2, 1]}}, "y has a count of 1, but 2 values"),
        ({"bidders.0.values": {"x": [1e9, 1e9]}}, "use a larger unit of money"),
        ({"bidders.0.values": None}, "bidder A: give it `values` or `packages`"),
        ({"bidders.0.model": "gsvm"}, "gsvm values single lots, and x has a count of 2"),
        (
            {"bidders.0": {"name": "A", "model": "lsvm"}},
            "draws values for 18 lots, and there are 2",
        ),
        ({"bidders.0.packages": [{"lots": ["q"], "value": 1}]}, "packages.0: unknown lot 'q'"),
        ({"bidders.0.packages": [{"lots": ["x"], "value": 1}]}, "its value 1 is below the 5"),
        ({"bidders.0.strategy": "straight"}, "did you mean 'straightforward'"),
        ({"bidders.0.count": 1001}, "at most 1,000 bidders"),
        ({"bidders.0.count": 30, "lots.0.count": 30}, "the assignment stage can place 18"),
        (
            {"bidders.0.count": 1000, "lots.0.count": 201},
            "lots.0.count: .*less than or equal to 200",
        ),
        ({"lots.0.reserve_price": -1}, "lots.0.reserve_price: .*greater than or equal to 0"),
        ({"lots.0.start_price": 0.5}, "start_price 0.5 is below reserve_price 1"),
        ({"lots.1.reserve_price": 0}, "the price of y starts at 0, so it could not rise"),
        ({"lots.1.name": "x"}, "the lot 'x' appears 2 times"),
        ({"increment": 0}, "prices could not rise"),
        ({"caps": [{"most_mhz": 5}]}, "caps.0: a cap in megahertz needs the width_mhz of x"),
        ({"caps": [{"most_lots": 1, "bands": ["low"]}]}, "caps.0: unknown band 'low'"),
        ({"caps": [{"most_lots": 1, "bidders": ["Z"]}]}, "caps.0: unknown bidder 'Z'"),
        ({"caps": [{}]}, "give either most_lots or most_mhz"),
        ({"set_asides": [{"lots": 2, "bidders": ["A"]}]}, "y has 1 lots, so not 2 to set aside"),
        ({"lots": []}, "give `lots` and `bidders`"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        solve(award({"x": 2, "y": 1}, {"values": {"x": 5}}), overrides=changes)


@pytest.mark.parametrize(
    ("price", "lot", "message"),
    [(-1, "x", "line 3, lots.0.reserve_price"), (1, "y", "line 6, bidders.1: .*unknown lot 'y'")],
)
def test_an_error_in_a_file_names_its_line(tmp_path, price, lot, message):
    (tmp_path / "award.yaml").write_text(
        f"kind: award\nlots:\n- {{name: x, reserve_price: {price}}}\nbidders:\n"
        f"- {{name: A, count: 2, values: {{x: 2}}}}\n- {{name: B, values: {{{lot}: 3}}}}\n"
    )
    with pytest.raises(InputError, match=message):
        solve(tmp_path / "award.yaml")


def test_an_error_in_a_scenarios_award_names_the_line_of_the_word_at_fault(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "award:\n  bands: [{name: x, lots: 2, reserve_price: 1}]\n  bidders:\n"
        "  - name: A\n    values:\n      x: 2\n      y: 3\n  caps:\n  - most_lots: 1\n"
    )
    with pytest.raises(InputError, match=r"s.yaml: line 7, award: .*unknown lot 'y'"):
        load_scenario(tmp_path / "s.yaml")
    with pytest.raises(InputError, match=r"s.yaml: award.caps.0.most_lots: "):
        load_scenario(tmp_path / "s.yaml", {"award.caps.0.most_lots": -1})


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("cap", "held"),
    [
        ({"most_mhz": 30}, {"low": 1, "west": 2, "east": 2}),
        ({"most_mhz": 0, "regions": ["W"]}, {"east": 2}),
        ({"most_mhz": 50, "per_region": False}, {"low": 3, "west": 2}),
    ],
)
def test_a_national_lot_counts_against_the_cap_in_every_region(format, cap, held):
    values = {"low": [100] * 3, "west": [95] * 2, "east": [90] * 2}
    problem = award({"low": 3, "west": 2, "east": 2}, {"values": values}, caps=[cap])
    for lot, region in zip(problem["lots"], (None, "W", "E"), strict=True):
        lot |= {"width_mhz": 10, "region": region}
    assert {own["lot"]: own["count"] for own in solve(problem, format)["licences"]} == held


def test_a_set_aside_in_a_band_of_several_entries_takes_them_all_or_is_refused():
    problem = award({"x": 1, "y": 1}, {"values": {"x": 9, "y": 9}}, {"values": {"x": 5}})
    problem["lots"] = [lot | {"band": "low"} for lot in problem["lots"]]
    with pytest.raises(InputError, match="unclear which lots to set aside"):
        solve(problem | {"set_asides": [{"lots": 1, "bidders": ["B"]}]})
    assert solve(problem | {"set_asides": [{"lots": 2, "bidders": ["B"]}]})["welfare"] == 5


def test_an_award_past_the_stated_size_is_refused():
    lots = {f"L{number}": 200 for number in range(60)}
    with pytest.raises(InputError, match="multiply to 12,000,000, and the limit is 10,000,000"):
        solve(award(lots, {"values": {}, "count": 1000}))
