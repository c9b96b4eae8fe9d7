"""Money has a time unit, so that rounds of different lengths can be compared."""

import pytest

import bandmarket
from bandmarket.readers.documents import read_document
from bandmarket.scenario.examples import examples


def play(scenario, **changes):
    return bandmarket.run(scenario, overrides=changes, runtime="local")


def test_a_day_in_the_city_is_worth_the_same_in_hourly_rounds():
    usual, hourly = play("city"), play("city", rounds=24, round_minutes=60)
    for market, figures in usual.markets.items():
        for figure in ("welfare", "revenue"):
            assert hourly.markets[market][figure] == pytest.approx(figures[figure], rel=0.04)


# An award's money is for its term, and a mobile network's for a gigabyte.
@pytest.mark.parametrize("example", [n for n in examples() if not n.startswith(("award", "town"))])
def test_halving_the_period_doubles_all_money_and_changes_no_trade(example, tmp_path):
    """So every value, price and budget is scaled, those that strategies post included."""
    period = read_document(examples()[example])["value_minutes"]
    changes = {"rounds": 4, "start_hour": 17}
    if example in ("city", "two-islands"):
        changes |= {"auction.reserve_price": 3, "auction.cdma.0.strategy": "budget-pacing"}
    usual = play(example, **changes)
    changes["value_minutes"] = period / 2
    doubled = bandmarket.run(example, overrides=changes, runtime="local", out=tmp_path)
    assert doubled.profit == pytest.approx({a: 2 * p for a, p in usual.profit.items()}, rel=1e-4)
    assert doubled.revenue == pytest.approx(2 * usual.revenue, rel=1e-4)
    paid = bandmarket.open_run(tmp_path).table("charges")["charge_micro"].to_numpy()
    assert paid[paid > 0].sum() / 1e6 == pytest.approx(doubled.revenue)
    assert bandmarket.audit(tmp_path).violations == []


def test_the_value_of_a_gigabyte_is_for_no_period():
    assert play("town", rounds=2, value_minutes=5).digest == play("town", rounds=2).digest


def test_a_tournament_scales_money_once():
    def profits(value_minutes):
        changes = {"rounds": 3, "start_hour": 12, "value_minutes": value_minutes}
        options = {"seeds": 2, "overrides": changes, "runtime": "local"}
        result = bandmarket.tournament("two-islands", ["truthful", "shading"], **options)
        return [strategy["profit"] for strategy in result["strategies"]]

    assert profits(5) == pytest.approx([3 * profit for profit in profits(15)], rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        (["round_minutes=60"], False),
        (["value_minutes=null"], False),
        (["value_minutes=null", "round_minutes=60"], True),
    ],
)
def test_a_changed_round_without_a_period_gets_a_warning(cli, settings, warns):
    options = ["two-islands", "--runtime=local", "--rounds=1", *(f"--set={s}" for s in settings)]
    for command in (["run", "--no-report"], ["sweep", "--grid=auction.bands=1,2"]):
        assert cli(*command, *options).err.count("warning: round_minutes is set") == warns
