"""What must hold of any run, whatever its numbers."""

import numpy as np
import pytest

import bandmarket
from bandmarket.markets.fair_share.rules.methods import share
from tests.fair_share.oracle import planted


def figures(names="ABCD", islands="WWWW", value=1, rounds=24, minutes=60, seed=0, **changes):
    """Two pairs of unlike rivals, under a daily profile."""
    users = [
        {
            "name": name,
            "islands": [island],
            "willingness_to_pay": value * pays,
            "link_quality": link,
        }
        for name, island, pays, link in zip(
            names, islands, (1, 3, 2, 1), (0.5, 0.5, 1, 1), strict=True
        )
    ]
    section = {"channels": 30, "occupancy": 0.6, "spell_rounds": 1, "method": "max-min"}
    section |= {"users": users, "conflicts": [list(names[:2]), list(names[2:])], **changes}
    places = [{"name": name, "lon": 0, "lat": lat} for name, lat in (("W", 0), ("E", 0.01))]
    scenario = {"rounds": rounds, "round_minutes": minutes, "value_minutes": 60, "seed": seed}
    scenario |= {"geography": {"islands": places}, "fair_share": section | {"work_limit": 0.01}}
    return bandmarket.run(scenario, runtime="local").markets["fair_share"]


@pytest.fixture(scope="module")
def usual():
    return figures()


def test_doubling_every_value_doubles_welfare(usual):
    doubled = figures(value=2)
    for figure in ("welfare", "static_welfare", "fair_static_welfare"):
        assert doubled[figure] == pytest.approx(2 * usual[figure])
    assert doubled["gain_over_static"] == pytest.approx(usual["gain_over_static"])


@pytest.mark.parametrize(
    "change",
    [{"islands": "WWEE"}, {"rounds": 48, "minutes": 30, "spell_rounds": 2}, {"names": "ZYXW"}],
    ids=["island split", "rounds split", "renamed"],
)
def test_expected_figures_stay_about_the_same(usual, change):
    """The island is split between the pairs. Rivals who met different incumbents would gain."""
    changed = figures(**change)
    for figure in ("welfare", "static_welfare", "jain_index"):
        assert changed[figure] == pytest.approx(usual[figure], rel=0.05)
    mbps, before = (list(each["throughput_mbps"].values()) for each in (changed, usual))
    assert sorted(mbps) == pytest.approx(sorted(before), rel=0.08)


@pytest.mark.parametrize("method", ["throughput", "max-min", "proportional", "leximin"])
def test_more_channels_never_lower_the_optimum(method):
    bandwidth = np.random.default_rng(1).integers(0, 4, (7, 5)) * 1.0
    found = [share(bandwidth[:, :channels], planted(7, 3, 11), method) for channels in range(1, 6)]
    first = [shares.service.served * shares.service.is_sought for shares in found]
    optima = list(zip(first, (shares.certificate.objective for shares in found), strict=True))
    assert optima == sorted(optima)
    assert optima[0] < optima[-1]


def test_more_channels_never_lower_the_static_baseline():
    static = [figures(rounds=4, channels=channels)["static_welfare"] for channels in (1, 2, 3)]
    assert static[0] < static[1] < static[2]
