"""A user's market may declare zones, and is told if it does not keep to them."""

import pytest

import bandmarket
from bandmarket import RunError
from tests.zones.stalls import stalls
from tests.zones.towns import assert_same_tables, figures


def test_it_is_the_same_in_zones(tmp_path):
    scenario = stalls(tmp_path)
    one = bandmarket.run(scenario, runtime="local", out=tmp_path / "one")
    three = bandmarket.run(scenario, runtime="local", zones=3, actors=2, out=tmp_path / "three")
    assert (three.zones, figures(three)) == (3, figures(one))
    assert_same_tables(one.path, three.path)
    assert bandmarket.audit(three.path, replay=True).violations == []


def test_the_check_finds_islands_that_depend_on_each_other(tmp_path):
    scenario = stalls(tmp_path, "prices[island] = paid", "prices[island] = paid.sum()")
    checks = bandmarket.check_market(scenario, runtime="local")["checks"]
    assert [check["check"] for check in checks if not check["passed"]] == ["is the same in zones"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("islands)) % 4", "islands) - 1)", "a whole number for each of the 10 islands"),
        ('key=("island",)', "key=()", "first column of stall_bids must be `island`"),
        ("best = np.sort(", "best = (", "by agent and then by island"),
        ('"island": island, "charge', '"island": 0 * island, "charge', "an island of another zone"),
        ("paid)), board)", "paid)), board if 0 in island else {})", "some zones posted the board"),
        ("prices[island] = paid", "self.last = paid", "must remember the same in each"),
    ],
)
def test_what_zones_rule_out(tmp_path, old, new, message):
    with pytest.raises(RunError, match=message):
        bandmarket.run(stalls(tmp_path, old, new), runtime="local", zones=2)
