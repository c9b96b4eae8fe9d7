"""What must hold of any run, whatever its numbers."""

import numpy as np
import pytest

import bandmarket

MONEY = ("welfare", "static_welfare")
MERIT = ("efficiency", "static_efficiency")


def figures(names="ABC", value=1, size=2, packets=22, split=1, merits=(0.5, 0.3, 0.2), seed=0):
    needs = zip(names, (2, 3, 1), (4, 6, 2), (0, 0, 1), (1, 3, 2), merits, strict=True)
    licensees = [
        {"name": name, "required": size * least, "expected": size * most, "growth": growth}
        | {"packet_value": value * earns, "scores": {"reach": merit}}
        for name, least, most, growth, earns, merit in needs
    ]
    section = {"packets": packets, "criteria": {"reach": 1}, "licensees": licensees}
    scenario = {"rounds": 3 * split, "round_minutes": 60 / split, "value_minutes": 60}
    scenario |= {"seed": seed, "merit": section | {"term_rounds": split}}
    return bandmarket.run(scenario, runtime="local").markets["merit"]


def test_doubling_every_value_doubles_welfare():
    usual, doubled = figures(), figures(value=2)
    assert [doubled[name] for name in MONEY] == pytest.approx([2 * usual[name] for name in MONEY])
    assert doubled["gain_over_static"] == pytest.approx(usual["gain_over_static"])


@pytest.mark.parametrize(
    "change",
    [{"size": 1, "packets": {"one": 11, "other": 11}}, {"split": 2}, {"names": "ZYX"}],
    ids=["band split", "rounds split", "renamed"],
)
def test_figures_stay_the_same(change):
    usual, changed = figures(), figures(**change)
    for name in (*MONEY, *MERIT, "utilisation"):
        assert changed[name] == pytest.approx(usual[name])


def test_renaming_changes_no_expected_figure_where_merits_tie():
    welfare = np.array(
        [
            [
                figures(names, merits=(1, 1, 1), packets=8, seed=seed)["welfare"]
                for seed in range(20)
            ]
            for names in ("ABC", "ZYX")
        ]
    )
    assert abs(np.diff(welfare.mean(axis=1))) < 3 * welfare.std() * (2 / 20) ** 0.5


def test_more_packets_never_lower_the_optimum():
    """The optimum is merit. Welfare may fall, when a worthier licensee that earns less fits in."""
    runs = [figures(packets=packets) for packets in range(0, 30, 3)]
    for name in (*MERIT, "static_welfare"):
        optima = [run[name] for run in runs]
        assert optima == sorted(optima)
        assert optima[0] < optima[-1]
