"""The sensing kernels, against plain Python and against scipy's distributions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import optimize, stats

import bandmarket
from bandmarket.agents.island_auction.column_ranks import MOST_ROWS, rank_columns
from bandmarket.agents.island_auction.many_terminals import sense_cdma
from bandmarket.agents.island_auction.terminals import air_programmes, draw_terminals, fill_bands
from bandmarket.agents.vectors import without_trailing_zeros
from bandmarket.common.draws import poisson, substream
from bandmarket.common.vector_maths import near_exp, near_log
from bandmarket.radio.admission import operating_snr
from bandmarket.radio.traffic import LoadCurves


def plain_fill(use, worth, bands):
    groups, room = [[]], 1.0
    for terminal in sorted(range(len(use)), key=lambda t: -worth[t] / use[t]):
        if use[terminal] > 1:
            continue
        if use[terminal] > room:
            groups, room = [*groups, []], 1.0
        groups[-1].append(worth[terminal])
        room -= use[terminal]
    best = sorted(groups, key=sum, reverse=True) + [[]] * bands
    return [sum(group) for group in best[:bands]], [len(group) for group in best[:bands]]


def fill(use, worth, bands):
    values, served = np.zeros(bands), np.zeros(bands, np.int32)
    room, order = np.empty(len(use)), np.empty(len(use), np.int32)
    fill_bands(np.array(use, float), np.array(worth, float), room, order, values, served)
    return values.tolist(), served.tolist()


@given(st.integers(0, 400), st.integers(1, 30), st.integers(0, 2**32))
def test_bands_are_filled_as_plain_python_fills_them(terminals, bands, seed):
    dice = np.random.default_rng(seed)
    # Eighths, so that ties and exact fits are common.
    use, worth = dice.integers(1, 11, terminals) / 8, dice.integers(1, 9, terminals) / 8
    assert fill(use, worth, bands) == plain_fill(use, worth, bands)


def test_a_later_group_can_be_the_best_and_a_giant_is_skipped():
    assert fill([0.2, 0.9, 1.5], [2.0, 8.1, 99.0], bands=3) == ([8.1, 2.0, 0.0], [1, 1, 0])


def test_programmes_are_aired_by_worth_if_their_audience_is_large_enough():
    values, served = np.zeros(3), np.zeros(3, np.int32)
    audience, worth = np.array([9, 2, 5, 7, 6]), np.array([4.0, 50.0, 6.0, 1.0, 3.0])
    air_programmes(audience, worth, 3, 5, values, served)
    assert (values.tolist(), served.tolist()) == ([13.0, 1.0, 0.0], [20, 7, 0])


@pytest.mark.parametrize("mean", [0.3, 7.5, 40.0, 3000.0])
def test_poisson_draws_follow_the_distribution(mean):
    draws = [poisson(np.uint64(substream(1, n)), mean)[1] for n in range(5000)]
    counts = np.arange(min(draws), max(draws) + 1)
    seen = np.searchsorted(np.sort(draws), counts, side="right") / len(draws)
    assert np.abs(seen - stats.poisson.cdf(counts, mean)).max() < 1.63 / math.sqrt(len(draws))


def test_terminals_follow_the_stated_model():
    use, worth = np.empty((2, 20_000))
    classes = np.array([[10.0], [1.0]])
    draw_terminals(np.uint64(5), np.array([10.0, 4.0, 0.0, -1.0, 0.5]), classes, use, worth)
    assert stats.kstest(use**0.5, "uniform").pvalue > 0.01  # (d^4)^(1/2) is the share of the area
    assert stats.kstest(np.log(worth / 10), "norm", (-1.0, 0.5)).pvalue > 0.01
    draw_terminals(np.uint64(6), np.array([10.0, 0.0, 1.2, 0.0, 0.5]), classes, use, worth)
    assert stats.kstest(np.log(use), "norm", (0.0, 1.2)).pvalue > 0.01
    assert abs(np.corrcoef(np.log(use), np.log(worth))[0, 1]) < 0.03
    classes = np.array([[1.0, 2.0, 3.0], [0.5, 0.85, 1.0]])
    draw_terminals(np.uint64(7), np.array([1.0, 0.0, 0.0, 0.0, 0.0]), classes, use, worth)
    assert np.bincount(use.astype(int))[1:] / len(use) == pytest.approx([0.5, 0.35, 0.15], abs=0.01)


@pytest.mark.parametrize("bits", [8, 80, 1000])
def test_the_operating_snr_gives_most_packets_for_the_power(bits):
    best = optimize.minimize_scalar(
        lambda x: -((1 - math.exp(-x / 2) / 2) ** bits) / x, bounds=(2, 30), method="bounded"
    )
    assert operating_snr(bits) == pytest.approx(best.x, abs=1e-4)


def test_the_papers_operating_snr():
    assert operating_snr() == pytest.approx(10.745, abs=5e-4)


@given(st.lists(st.lists(st.sampled_from([0.0, 1.0, -2.0]), min_size=3, max_size=3), min_size=1))
def test_only_trailing_zeros_are_dropped(rows):
    counts, entries = without_trailing_zeros(np.array(rows))
    trimmed = [np.trim_zeros(row, "b") for row in rows]
    assert counts.tolist() == [len(row) for row in trimmed]
    assert entries.tolist() == [entry for row in trimmed for entry in row]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=6), st.integers(0, 500), st.integers(1, 99))
def test_a_round_gets_the_mean_of_the_minutes_that_it_spans(levels, start, minutes):
    by_minute = np.resize(np.repeat(levels, 7), start + minutes)
    mean = LoadCurves(levels, step_minutes=7).mean(start, minutes)
    assert mean[0] == pytest.approx(by_minute[start:].mean(), abs=1e-9)


def test_networks_peak_at_their_own_hours_with_the_stated_load(tmp_path):
    bandmarket.run("city", runtime="local", out=tmp_path, overrides={"leasing": None})
    run = bandmarket.open_run(tmp_path)
    service = run.table("service").to_pandas()
    load = service.groupby(["agent", service["round"] // 4], observed=True)["terminals"].sum()
    assert 10 <= load["Office"].idxmax() <= 15
    assert 20 <= load["CityTV"].idxmax() <= 21
    rings = np.repeat([0, 1, 3**0.5, 2, 7**0.5, 3], [1, 6, 6, 6, 12, 6])
    peak = run.scenario.auction.cdma[0].terminals * (1.6 - 0.6 * rings / 3).sum()
    assert load["Office"][10] / 4 == pytest.approx(0.99 * peak, rel=0.03)


@pytest.mark.parametrize(
    "model",
    [[93, 3.5, 1.4, -4.7, 0.5], [93, 8, 4.6, 0, 3], [128, 0, 0, 0, 0], [128, 0, 0, 0, 1]],
    ids=["usual", "extreme", "all tied", "exact fits"],
)
def test_islands_sensed_together_are_those_sensed_one_by_one_to_the_last_bit(model):
    model, classes = np.array(model, float), np.array([[12.8, 64, 128], [0.5, 0.85, 1]])
    # Blocks that are full, narrow and empty, and islands on both sides of the most rows.
    rare = np.repeat([0, 0.3, 900, 3900, 4096], [70, 70, 13, 13, 13])
    means = np.random.default_rng(0).permutation(
        np.append(np.random.default_rng(0).exponential(25, 400), rare)
    )
    islands, counts = np.arange(len(means)), np.empty(len(means), np.int32)
    values, served = np.zeros((len(means), 6)), np.zeros((len(means), 6), np.int32)
    sense_cdma(7, 3, islands, means, model, classes, counts, values, served)
    for island, mean in enumerate(means):
        state, count = poisson(np.uint64(substream(np.uint64(substream(7, 3)), island)), mean)
        (use, worth, priority), own = np.empty((3, count)), (np.zeros(6), np.zeros(6, np.int32))
        draw_terminals(np.uint64(state), model, classes, use, worth)
        fill_bands(use, worth, priority, np.empty(count, np.int32), *own)
        assert (count, *map(list, own)) == (counts[island], [*values[island]], [*served[island]])


@njit
def ranked_columns(table):
    order, is_unsure = np.empty(table.shape, np.int64), np.zeros(table.shape[1], np.bool_)
    rank_columns(table, order, is_unsure)
    return order, is_unsure


@pytest.mark.parametrize("rows", [*range(1, 36), 257, MOST_ROWS])
def test_columns_are_ranked_as_numpy_ranks_them(rows):
    table = 1.001 ** np.random.default_rng(rows).permuted(np.indices((rows, 9))[0], axis=0)
    order, is_unsure = ranked_columns(table)
    assert (order == np.argsort(-table, axis=0)).all()
    assert not is_unsure.any()


def test_a_near_tie_is_marked_unless_it_is_of_zeros():
    table = np.array([[3, 3, 3, 0], [1, 1, 1, 2], [3, 3 + 1e-10, 3 + 1e-7, 0]])
    assert ranked_columns(table)[1].tolist() == [True, True, False, False]


def test_the_vector_logarithm_and_exponential_are_as_close_as_they_say():
    for x in np.random.default_rng(0).uniform(-700, 700, 3000):
        assert near_exp(x) == pytest.approx(math.exp(x), rel=1e-12, abs=0)
        assert near_log(math.exp(x / 20)) == pytest.approx(x / 20, rel=1e-12)
