import csv
from decimal import Decimal, localcontext
from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import poisson

from bandmarket.radio.erlang import channels_needed, erlang_b


def by_definition(load, channels):
    terms = [Fraction(load) ** n / factorial(n) for n in range(channels + 1)]
    return terms[-1] / sum(terms)


def table_entries(path):
    """(channels, blocking, load) from a table with a row per count and a column per percentage."""
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    levels = next(row for row in rows if row[0] == "(N)")[1:]
    for row in rows:
        if row[0].isdigit():
            for level, load in zip(levels, row[1:], strict=True):
                yield int(row[0]), float(level.rstrip("%")) / 100, load


def entries_at_odds(path):
    def agrees(channels, blocking, text):
        try:
            load = float(text)
        except ValueError:
            return False
        slack = max(0.01 * load, 0.0006)
        return erlang_b(load - slack, channels) <= blocking <= erlang_b(load + slack, channels)

    entries = list(table_entries(path))
    return len(entries), {entry[:2] for entry in entries if not agrees(*entry)}


@pytest.mark.parametrize(
    ("load", "target", "channels"),
    [(10, 0.01, 18), (1e4, 0.01, 9970), (1e6, 0.001, 999_697), (0, 0.01, 0), (0.25, 0.2, 1)],
)
def test_channels_needed(load, target, channels):
    assert channels_needed(load, target) == channels


@given(st.floats(0.01, 300), st.integers(0, 80))
def test_agrees_with_exact_arithmetic(load, channels):
    exact = float(by_definition(load, channels))
    assert erlang_b(load, channels) == pytest.approx(exact, rel=1e-12, abs=1e-300)


def test_keeps_its_digits_at_a_large_load():
    with localcontext(prec=50):
        blocking = Decimal(1)
        for channels in range(1, 100_501):
            blocking = 100_000 * blocking / (channels + 100_000 * blocking)
    assert erlang_b(100_000, 100_500) == pytest.approx(float(blocking), rel=1e-12)


def test_agrees_with_poisson_terms_at_a_billion_erlangs():
    ratio = poisson.pmf(10**9, 1e9) / poisson.cdf(10**9, 1e9)
    assert erlang_b(1e9, 10**9) == pytest.approx(ratio, rel=1e-4)


@given(st.floats(1e-3, 1e8), st.floats(1e-9, 0.99))
def test_one_channel_fewer_misses_the_target(load, target):
    channels = channels_needed(load, target)
    assert erlang_b(load, channels) <= target * (1 + 1e-12)
    assert erlang_b(load, channels - 1) > target


def test_broadcasts_and_takes_extremes():
    blocking = erlang_b([[0], [1e-320], [3]], [0, 1, 10**15])
    assert blocking.tolist() == [[0, 0, 0], [1, 0, 0], [1, 0.75, 0]]
    assert channels_needed(np.empty(0), 0.01).shape == (0,)


@pytest.mark.parametrize(
    ("function", "load", "other", "cause"),
    [
        (erlang_b, -1, 1, "offered load"),
        (erlang_b, np.nan, 1, "offered load"),
        (erlang_b, 1, 1.5, "whole number"),
        (erlang_b, 1, -1, "whole number"),
        (channels_needed, np.inf, 0.1, "offered load"),
        (channels_needed, 1, 0, "target blocking"),
        (channels_needed, 1, 2, "write 1% as 0.01"),
    ],
)
def test_refuses_nonsense(function, load, other, cause):
    with pytest.raises(ValueError, match=cause):
        function(load, other)


def test_published_table_agrees_but_for_its_two_misprints(public_data):
    assert entries_at_odds(public_data / "erlang-b-table.csv") == (2550, {(1, 0.015), (63, 0.05)})


def test_invented_table_agrees_but_for_a_planted_misprint(tmp_path):
    def load_at(channels, blocking):
        return brentq(lambda load: float(by_definition(load, channels)) - blocking, 1e-4, 100)

    rows = [f"{n},{load_at(n, 0.01):.4f},{load_at(n, 0.2):.4f}" for n in (2, 7, 20)]
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["Title,,", "(N),1%,20%", *rows, "1,0.0101,0.3"]))
    assert entries_at_odds(path) == (8, {(1, 0.2)})
