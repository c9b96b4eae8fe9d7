"""Path loss against other implementations, and against measurements."""

import csv

import numpy as np
import pytest

from bandmarket import solve
from bandmarket.radio.mobile.path_loss import Hata, RuralMacro, UrbanMacro


def losses(km, path_loss, carrier_mhz, **fields):
    problem = {"kind": "coverage", "sites": [{"x_km": 0, "y_km": 0}], "path_loss": path_loss}
    points = [{"x_km": 0.6 * each, "y_km": -0.8 * each} for each in km]
    return solve(problem | fields | {"points": points, "carrier_mhz": carrier_mhz})["path_loss_db"]


@pytest.mark.parametrize(
    ("model", "sight", "farthest_km", "expected"),
    [
        ("uma", "always", 5, [72.9380, 86.2362, 109.7252, 137.6794]),
        ("uma", "never", 5, [82.5131, 106.1356, 144.7641, 172.0753]),
        ("rma", "always", 10, [77.3784, 87.2965, 108.5577, 140.3896]),
        ("rma", "never", 5, [77.3784, 95.7718, 133.5223, 160.5169]),
    ],
)
def test_tr_38_901_gives_the_losses_that_ns_3_expects(model, sight, farthest_km, expected):
    found = losses([0.01, 0.1, 1, farthest_km], {"model": model, "line_of_sight": sight}, 5000)
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("area", "carrier_mhz", "expected"),
    [
        ("large-city", 869, 137.93),
        ("medium-city", 869, 137.88),
        # ns-3 corrects these two from its large city, and we from the medium one.
        ("suburban", 869, 128.03 - 137.93 + 137.88),
        ("open", 869, 109.66 - 137.93 + 137.88),
        ("medium-city", 2114, 150.64),
    ],
)
def test_hata_gives_the_losses_that_ns_3_expects(area, carrier_mhz, expected):
    found = losses([2], {"model": "hata", "area": area}, carrier_mhz, user_height_m=1)
    assert found == pytest.approx([expected], abs=0.1)


def test_a_large_city_costs_3_db_in_cost_231():
    medium, large = (
        losses([2], {"model": "hata", "area": area}, 1800) for area in ("medium-city", "large-city")
    )
    assert large[0] - medium[0] == pytest.approx(3, abs=0.05)


def test_a_power_law_of_2_is_free_space():
    found = losses([1, 10], {"model": "power-law", "exponent": 2}, 1000)
    assert found == pytest.approx([92.45, 112.45], abs=0.01)


@pytest.mark.parametrize(
    ("model", "km", "chance"),
    [("uma", 0.015, 1), ("uma", 0.1, 0.3477), ("rma", 1.01, 0.3679), ("uma", 30, 0)],
)
def test_a_line_of_sight_is_as_likely_as_the_report_says_up_to_the_horizon(model, km, chance):
    ring = km * np.exp(1j * np.linspace(0, 6, 5000))
    points = np.column_stack([ring.real, ring.imag]).tolist()
    found = solve({"kind": "coverage", "sites": [[0, 0]], "points": points, "path_loss": model})
    clear = losses([km], {"model": model, "line_of_sight": "always"}, 2000)
    share = np.isclose(found["path_loss_db"], clear).mean()
    assert share == pytest.approx(chance, abs=0.02 if 0 < chance < 1 else 0)


@pytest.mark.parametrize("kind", [UrbanMacro, RuralMacro, Hata])
@pytest.mark.parametrize("settings", [(30, 5, 1), (700, 25, 1.5), (100_000, 1000, 13)])
def test_what_the_indexed_sum_takes_for_granted(kind, settings):
    model, km = kind(*settings), np.geomspace(0.001, 1e7, 2000)
    assert (np.diff(model.blocked_db(km)) >= 0).all()
    assert (np.diff(model.sight_chance(km)) <= 0).all()
    assert (model.clear_db(km) <= model.blocked_db(km)).all()


def drive_test_errors(folder):
    """The RMS errors of COST-231 Hata, and of a line fitted to the logarithm of distance."""
    with (folder / "BTSs_Data.csv").open() as masts, (folder / "measurements.csv").open() as rows:
        heights = {row["BTS_ID"]: row["height"] for row in csv.DictReader(masts, delimiter=";")}
        table = [
            (row["dist"], row["PLreal"], heights[row["BTS_ID"]]) for row in csv.DictReader(rows)
        ]
    km, measured, height = np.array(table, float).T
    predicted = np.empty(len(km))
    for each in np.unique(height):
        predicted[height == each] = losses(km[height == each], "hata", 1840, site_height_m=each)
    line = np.polyval(np.polyfit(np.log10(km), measured, 1), np.log10(km))
    return [np.sqrt(np.mean((guess - measured) ** 2)) for guess in (predicted, line)]


def test_hata_on_the_drive_test_in_recife(public_data):
    assert drive_test_errors(public_data / "recife") == pytest.approx([12.6, 10.6], abs=0.05)


def test_hata_on_an_invented_drive_test(tmp_path):
    # The formula by hand: the loss at 1 km, and the rise for each tenfold distance.
    masts = {"low": (40, 134.79, 34.407), "high": (100, 129.29, 31.8)}
    rows = [
        f'{km},{at_1_km + rise * np.log10(km) + miss},"{name}"'
        for name, (_, at_1_km, rise) in masts.items()
        for km in (0.2, 1, 3)
        for miss in (-4, 4)
    ]
    (tmp_path / "measurements.csv").write_text("\n".join(['"dist","PLreal","BTS_ID"', *rows]))
    (tmp_path / "BTSs_Data.csv").write_text("BTS_ID;height\nlow;40\nhigh;100")
    hata, line = drive_test_errors(tmp_path)
    assert hata == pytest.approx(4, abs=1e-4)
    assert line > 4.5
