import json
from copy import deepcopy

import numpy as np
import pytest

import bandmarket
from bandmarket.broker.screening import screen
from bandmarket.common.errors import InputError
from bandmarket.markets.leasing.rules import RULES
from bandmarket.markets.plan import Plan
from bandmarket.markets.solving import solve
from bandmarket.protocols.leasing import BUYING_RULES, DEMANDS, OFFERS, STATED_TRAFFIC
from bandmarket.radio.erlang import channels_needed, erlang_b
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Archive
from bandmarket.scenario.loading import Draft
from tests.leasing.markets import Played, scenario, summary

STEADY = {"profile": "flat", "burstiness": 0}
INFORMED = STEADY | {"sensing": "true-load"}


def at_price(price, **fields):
    return STEADY | {"strategy": {"name": "fixed", "price": price}} | fields


def test_the_wire_numbers_rules_as_the_mechanism_does():
    assert BUYING_RULES == RULES


def test_one_cell_gives_the_single_problems_answer(tmp_path):
    pnos = [at_price(p, channels=n, load=0) for n, p in ((7, 5), (6, 3), (9, 9), (5, 7))]
    sno = INFORMED | {"channels": 1, "load": 10, "value_per_erlang": 20}
    played = Played(scenario(pnos, [sno], islands=1, rounds=1, band_types=["b"]), tmp_path)
    leases, blocking = played.rows("leases"), played.rows("blocking", agent="S1")
    assert dict(zip(leases["pno"], leases["channels"], strict=True)) == {"P1": 7, "P2": 6, "P4": 4}
    assert played.summary.revenue == 81
    assert blocking["before"] == pytest.approx(10 / 11)
    assert blocking["promised"] == blocking["delivered"] == pytest.approx(0.007142, abs=1e-6)
    profit = {"P1": 35, "P2": 18, "P3": 0, "P4": 28, "S1": 200 * (1 - 0.00714244) - 81}
    assert played.summary.profit == pytest.approx(profit)


def test_band_types_and_coverage_are_kept_apart(tmp_path):
    pno = at_price(2, channels={"low": 30, "high": 19}, load=10, islands=["I1", "I3"])
    sno = INFORMED | {"channels": 0, "load": {"high": 5}, "islands": {"I2": 1, "I3": 2}}
    played = Played(scenario([pno], [sno], rounds=1, band_types=["low", "high"]), tmp_path)
    assert played.rows("offers")["available"].tolist() == [12, 1, 12, 1]
    assert played.rows("demands")["required"].tolist() == [0, 11, 0, 18]
    leases = played.rows("leases")
    assert [leases[c].tolist() for c in ("island", "band_type", "channels")] == [
        ["I3"],
        ["high"],
        [1],
    ]
    prices = played.rows("lease_prices")
    assert prices["price_micro"].tolist() == [0, 0, 0, 0, 0, 2_000_000]
    assert prices["lowest_micro"].tolist() == [2_000_000] * 2 + [0, 0] + [2_000_000] * 2


def test_traffic_on_a_poor_channel_is_worth_less(tmp_path):
    pnos = [at_price(1, quality=0.5, channels=1, load=0), at_price(1, channels=3, load=0)]
    sno = INFORMED | {"channels": 0, "load": 5, "value_per_erlang": 1}
    played = Played(scenario(pnos, [sno], islands=1, rounds=1, band_types=["b"]), tmp_path)
    worth = (3 + (1 - np.exp(-0.5)) / (1 - np.exp(-1))) / 4
    assert played.summary.welfare == pytest.approx(5 * (1 - 0.398343) * worth, abs=1e-5)


def test_an_sno_estimates_from_past_calls_only(tmp_path):
    sno = {"profile": "flat", "burstiness": 0.3, "load": 10, "latest_weight": 1}
    loads = Played(scenario([], [sno], islands=500, rounds=2), tmp_path).rows("loads")
    true, estimate = loads["load"].reshape(2, -1), loads["expected_load"].reshape(2, -1)
    assert true.mean() == pytest.approx(10, rel=0.03)
    assert np.log(true).std() == pytest.approx(0.3, rel=0.06)
    # Five calls to the erlang, so counting them errs by sqrt(10 / 5).
    assert (estimate[1] - true[0]).std() == pytest.approx(2**0.5, rel=0.1)
    assert abs(np.corrcoef(estimate[1], true[1])[0, 1]) < 0.1


@pytest.mark.parametrize("method", ["repacked", "chain", "printed", "simulate"])
def test_reclaim_delivers_what_the_blocking_problem_says(tmp_path, method):
    pno = at_price(1, channels=7, load=5, target_blocking=0.3)
    sno = INFORMED | {"channels": 2, "load": 5}
    given = scenario([pno], [sno], islands=2, rounds=2, sharing="reclaim", blocking_method=method)
    figures = Played(given, tmp_path).figures
    sno_blocking, pno_blocking = {
        "repacked": (0.425268, 0.199115),
        "printed": (0.324399, 0.138336),
    }.get(method, (0.452208, 0.202238))
    tolerance = 0.005 if method == "simulate" else 2e-6
    assert figures["blocking"] == pytest.approx(
        {"P1": pno_blocking, "S1": sno_blocking}, abs=tolerance
    )
    assert list(figures["blocking_before"].values()) == pytest.approx(erlang_b(5, [7, 2]), abs=1e-6)
    assert list(figures["blocking_promised"].values()) == pytest.approx(
        erlang_b(5, [5, 4]), abs=1e-6
    )


def test_reclaim_among_many_operators_follows_each_cells_own_trades(tmp_path):
    pnos = [{"burstiness": 0.5}, {"burstiness": 0.5, "islands": ["I2", "I3"]}]
    snos = [{}, {"islands": ["I1", "I2"]}, {"load": 0.1}]
    played = Played(scenario(pnos, snos, rounds=3, sharing="reclaim"), tmp_path)
    loads, delivered = played.rows("loads"), played.rows("blocking")["delivered"]
    cells = list(zip(loads["round"], loads["island"], loads["band_type"], strict=True))
    for cell in set(cells):
        here = [row for row, each in enumerate(cells) if each == cell]
        problem = {"kind": "blocking", "snos": [], "pnos": []}
        for row in here:
            name, held, leased = (loads[c][row].item() for c in ("agent", "channels", "leased"))
            side, terms = "snos", {"channels": held, "leased": leased}
            if name.startswith("P"):
                side, terms = "pnos", {"channels": held + leased, "shared": -leased}
            problem[side].append({"name": name, "load": loads["load"][row], **terms})
        expected = solve(problem)["blocking"]
        assert delivered[here] == pytest.approx([expected[name] for name in loads["agent"][here]])


def test_reclaim_moves_blocking_from_the_pno_to_the_sno():
    exclusive, reclaim = (
        summary(scenario([{"burstiness": 0.6}], islands=30, sharing=sharing)).markets["leasing"]
        for sharing in ("exclusive", "reclaim")
    )
    assert (
        reclaim["blocking_before"]["P1"] < reclaim["blocking"]["P1"] < exclusive["blocking"]["P1"]
    )
    assert reclaim["blocking"]["S1"] > exclusive["blocking"]["S1"]


def test_leasing_too_little_or_too_much_costs_profit():
    def profit(target):
        sno = INFORMED | {"target_blocking": target}
        return summary(scenario([at_price(5, channels=90)], [sno], rounds=1)).profit["S1"]

    assert profit(0.3) < profit(0.01) > profit(1e-6)


def test_a_merit_award_replaces_the_holdings(tmp_path):
    given = scenario(
        [at_price(1, holdings="merit", load=10), at_price(1, holdings="merit")], rounds=2
    )
    given["merit"] = {
        "packets": {"1800 MHz": 25},
        "criteria": {"reach": 1},
        "licensees": [
            {"name": "P1", "required": 20, "expected": 25, "scores": {"reach": 0.9}},
            {"name": "P2", "required": 20, "expected": 25, "scores": {"reach": 0.1}},
        ],
    }
    played = Played(given, tmp_path)
    assert played.rows("loads", island="I1", agent="P1")["channels"].tolist() == [30, 30, 0, 25]
    assert played.rows("loads", island="I1", agent="P2")["channels"].tolist() == [30, 30, 0, 0]
    spare = played.rows("offers", island="I1", agent="P1", round=1)["available"]
    assert spare.tolist() == [0, 25 - channels_needed(10, 0.01)]


EVERY_STRATEGY = scenario(
    [{"strategy": name} for name in ("paper", "uniform", "fixed", "undercutting", "learning")],
    [{"strategy": name, "budget": 30} for name in (*RULES, "forecasting")],
    rounds=8,
    sharing="reclaim",
)


def test_batches_and_a_restart_change_nothing(tmp_path):
    def interrupt(done, *_):
        if done == 5:
            raise KeyboardInterrupt

    whole = summary(EVERY_STRATEGY)
    with pytest.raises(KeyboardInterrupt):
        summary(
            EVERY_STRATEGY,
            overrides={"faults.commit_s": 0},
            out=tmp_path / "run",
            progress=interrupt,
        )
    resumed = bandmarket.resume(tmp_path / "run", runtime="local")
    assert (resumed.digest, resumed.markets) == (whole.digest, whole.markets)
    assert summary(EVERY_STRATEGY, seed=1).digest != whole.digest


@pytest.mark.parametrize("sharing", ["exclusive", "reclaim"])
@pytest.mark.parametrize(
    ("pno", "sno"),
    [([], [{}]), ([{}], []), ([{"channels": 0, "load": 0}], [{"channels": 0, "load": 0}])],
)
def test_a_market_without_trade(tmp_path, sharing, pno, sno):
    played = Played(scenario(pno, sno, sharing=sharing, rounds=2), tmp_path)
    json.dumps(played.summary.to_dict(), allow_nan=False)
    assert (played.summary.revenue, played.figures["mean_price"]) == (0, None)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (scenario([{"channels": {"800 Mhz": 3}}]), "channels of P1.*did you mean '800 MHz'"),
        (scenario(band_types=["a", "a"]), "'a' appears 2 times"),
        (scenario([{"load": -1}]), "leasing.pno.0.load"),
        (scenario([{"channels": True}]), "leasing.pno.0.channels"),
        (scenario([{"profile": "flatt"}]), "leasing.pno.P1.profile"),
        (scenario([{"holdings": "merit"}]), "no `merit` market"),
        (scenario(sno=[{"islands": ["I9"]}]), "leasing.sno.S1.islands"),
        (scenario(sno=[{"islands": {"I1": 1e6}}]), "busiest cell has 8e"),
        (scenario(sno=[{"strategy": "paper"}]), "unknown strategy 'paper'"),
        (scenario(sno=[{"value_per_erlang": 1e9}], rounds=10**6), "larger unit"),
        (scenario(sno=[{"count": 10**5}], islands=1000), "fewer operators"),
        (
            scenario([{}] * 3, [{}] * 3, sharing="reclaim", blocking_method="chain"),
            "states.*repacked",
        ),
        (scenario(islands=300, sharing="reclaim", blocking_method="simulate"), "one by one"),
    ],
)
def test_refusals_name_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        summary(given)


@pytest.mark.parametrize(
    ("layout", "row", "reason"),
    [
        (OFFERS, (0, 1, 0, 5, 1.0, 1.0), "no cell there"),
        (OFFERS, (1, 0, 0, 1, 1.0, 1.0), "only a PNO"),
        (OFFERS, (0, 0, 1, 31, 1.0, 1.0), "does not hold"),
        (OFFERS, (0, 0, 1, 5, 1.0, 1.5), "quality must be at most 1"),
        (OFFERS, (0, 0, 1, 5, 1e9, 1.0), "available times price"),
        (OFFERS, (0, 0, 1, 5, np.nan, 1.0), "NaN"),
        (OFFERS, (0, 0, 2, 5, 1.0, 1.0), "unknown band_type"),
        (OFFERS, (0, 0, 0, 5, 1.0, 1.0), "repeated"),
        (DEMANDS, (0, 0, 0, 5, 0, 1.0, 1.0), "only an SNO"),
        (DEMANDS, (1, 0, 1, 5, 4, 1.0, 1.0), "unknown rule"),
        (DEMANDS, (1, 0, 1, -5, 0, 1.0, 1.0), "negative"),
        (DEMANDS, (1, 0, 1, 10**9, 1, 1.0, 1e9), "required times selling_price"),
        (STATED_TRAFFIC, (0, 0, 0, 5.0, 1, 1.0), "only an SNO"),
        (STATED_TRAFFIC, (1, 0, 1, 1e6, 1, 1e6), "load times value_per_erlang"),
    ],
)
def test_a_bad_order_is_refused_and_a_good_one_stands(layout, row, reason):
    plan = Plan.of(Draft.of(scenario([{"islands": ["I1"]}])))
    good = {"offers": (0, 0, 0, 2, 3.0, 1.0), "demands": (1, 0, 0, 2, 0, 9.0, 9.0)}.get(
        layout.name, (1, 0, 0, 5.0, 1, 80.0)
    )
    rejections = []
    house = plan.markets["leasing"].house()
    stood = screen(layout, layout.from_tuples([good, row]), house, plan.labels, rejections)
    assert [array.item() for array in stood.values()] == list(good)
    assert [reason in rejection[-1] for rejection in rejections] == [True]


def test_a_marginal_demand_that_states_no_traffic_buys_nothing():
    house = Plan.of(Draft.of(scenario())).markets["leasing"].house()
    orders = {
        "offers": OFFERS.from_tuples([(0, island, 0, 5, 1.0, 1.0) for island in (0, 1)]),
        "demands": DEMANDS.from_tuples([(1, island, 0, 3, 3, 99.0, 99.0) for island in (0, 1)]),
        "stated_traffic": STATED_TRAFFIC.from_tuples([(1, 1, 0, 5.0, 0, 80.0)]),
    }
    leases = house.clear(0, orders, None).awards["leases"]
    assert (leases["island"].tolist(), leases["channels"].tolist()) == ([1], [3])


@pytest.fixture(scope="module")
def stored_round(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leasing") / "run"
    sno = INFORMED | {"strategy": "random", "budget": 100}
    summary(scenario([at_price(2)], [sno], rounds=1), out=folder)
    archive = Archive(folder_at(folder))
    return archive.plan.markets["leasing"], next(iter(archive.batches()))[1]


@pytest.mark.parametrize(
    ("table", "column", "value", "violation"),
    [
        ("offers", "agent", 7, "no cell"),
        ("leases", "pno", 1, "no offer"),
        ("leases", "channels", 0, "no channels"),
        ("offers", "available", 1, "more than it offered"),
        ("offers", "available", 31, "more than it holds"),
        ("demands", "required", 1, "more than it asked"),
        ("leases", "charge_micro", 1, "posted price"),
        ("demands", "budget", 1, "budget"),
        ("lease_sales", "income_micro", 1, "sum of its leases"),
        ("loads", "leased", 0, "other than those leased"),
        ("loads", "leased", 0, "held by two operators"),
        ("loads", "leased", -31, "channels that it does not have"),
        ("loads", "leased_worth", 1.5, "worth of a leased channel"),
        ("loads", "band_type", 1, "counted twice"),
        ("loads", "band_type", 1, "no record of load in one of its cells"),
        ("blocking", "band_type", 1, "one for one"),
        ("blocking", "delivered", 1.01, "not from 0 to 1"),
        ("blocking", "before", np.nan, "not from 0 to 1"),
        ("leases", "band_type", 1, "served twice"),
    ],
)
def test_the_audit_catches_each_broken_rule(stored_round, table, column, value, violation):
    market, tables = stored_round
    assert market.violations(tables) == []
    changed = deepcopy(tables)
    changed[table][column][0] = value
    assert any(violation in found for found in market.violations(changed))
