import json
import math

import numpy as np
import pytest

from bandmarket import solve
from bandmarket.common.errors import InputError
from bandmarket.markets.island_auction import coverage_problem

POWER_LAW = {"model": "power-law", "exponent": 4}


def problem(sites, points, **fields):
    sites, points = ([{"x_km": x, "y_km": y} for x, y in each] for each in (sites, points))
    return {"kind": "coverage", "sites": sites, "points": points, "carrier_mhz": 1800} | fields


@pytest.mark.parametrize("shadowing_db", [0, 8])
def test_poisson_sites_give_the_textbook_share_above_each_threshold(shadowing_db):
    random = np.random.default_rng(1)
    sites, points = random.uniform(-50, 50, (10_000, 2)), random.uniform(-40, 40, (6000, 2))
    fields = {"path_loss": POWER_LAW, "noise": False, "shadowing_db": shadowing_db}
    result = solve(problem(sites.tolist(), points.tolist(), **fields))
    for db in (0, 5, 10):
        textbook = 2 / (math.pi * math.sqrt(10 ** (db / 10)))
        assert np.mean(np.array(result["sinr_db"]) > db) == pytest.approx(textbook, abs=0.02)
    assert 0 < result["error_db"] <= 0.1
    assert not result["warnings"]


def test_two_sites_without_noise_give_the_ratio_of_distances():
    result = solve(problem([(0, 0), (3, 0)], [(1, 0), (2.5, 0)], path_loss=POWER_LAW, noise=False))
    assert result["sinr_db"] == pytest.approx([40 * math.log10(2), 40 * math.log10(5)])
    assert (result["site"], result["error_db"]) == ([0, 1], 0)


@pytest.mark.parametrize("model", ["uma", "rma", "hata", "power-law"])
def test_a_point_on_a_lone_site_gets_numbers(model):
    result = solve(problem([(0, 0)], [(0, 0)], path_loss=model, noise=False))
    json.dumps(result, allow_nan=False)
    assert result["sinr_db"] == [200]
    assert result["path_loss_db"][0] > 0
    assert "no noise or interference" in result["warnings"][-1]


def test_sites_at_one_position_are_one_site():
    points = [(0.2, 0), (0.9, 0.1)]
    once = solve(problem([(0, 0), (1, 0)], points, path_loss=POWER_LAW))
    twice = solve(problem([(0, 0), (-0.0, 0), (1, 0)], points, path_loss=POWER_LAW))
    assert (twice["sinr_db"], twice["site"]) == (once["sinr_db"], [0, 2])
    assert "leaves out 1 of 3" in twice["warnings"][0]


def test_no_points_give_empty_lists():
    result = solve(problem([(0, 0)], []))
    assert (result["sinr_db"], result["covered"], result["warnings"]) == ([], None, [])


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"path_loss": "hata", "carrier_mhz": 3500}, "carrier_mhz of 150 to 2,000"),
        ({"path_loss": "uma", "site_height_m": 40}, "site_height_m of 25,"),
        ({"path_loss": "rma", "points": [[1, 0], [7, 0]]}, "0.01 to 5 km from the site; at 1 of 2"),
        ({"indoor_loss_db": 20}, "no effect"),
    ],
)
def test_what_is_doubtful_is_warned_of(fields, warning):
    (found,) = solve(problem([(0, 0)], [(2, 0)]) | fields)["warnings"]
    assert warning in found


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"sites": []}, "at least one"),
        ({"path_loss": "cost"}, "hata"),
        ({"points": [[6.8e6, 0]]}, "x_km"),
        ({"carrier_mhz": 3.5}, "carrier_mhz"),
    ],
)
def test_bad_problems_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        solve(problem([(0, 0)], [(1, 0)]) | fields)


def test_the_full_sum_refuses_what_would_take_too_long(monkeypatch):
    monkeypatch.setattr(coverage_problem, "_MOST_LINKS_IN_FULL", 1)
    with pytest.raises(InputError, match="use 'auto'"):
        solve(problem([(0, 0)], [(1, 0), (2, 0)]), "full")
