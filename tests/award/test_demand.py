"""Values, demand queries and the optimum, against exhaustive search."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pytest

from bandmarket.agents.award import knapsack, menu, supplementary, synergies
from bandmarket.agents.award.values import TableValues
from bandmarket.common.award.notices import Announcement, Phase, Standing
from bandmarket.markets.award.optimum import by_solver, like_lots, optimum, subsets
from tests.award.small_awards import MICRO, allowed_packages, best_total, game_of, random_award


def most_owed(format, package, prices, held, held_prices):
    total = 0
    for count, price, kept, old in zip(package, prices, held, held_prices, strict=True):
        if format == "smra" and count == kept:
            total += kept * old
        else:
            total += max(count * price, kept * old * (format == "clock"))
    return total


@pytest.mark.parametrize("most_options", [1, 4096], ids=["caps as limits", "caps in groups"])
@pytest.mark.parametrize("format", ["cca", "clock", "smra"])
def test_a_demand_is_the_best_of_all_allowed_packages(format, most_options, monkeypatch):
    monkeypatch.setattr(menu, "_MOST_OPTIONS", most_options)
    for seed in range(15):
        fields, draw = random_award(seed), np.random.default_rng(seed)
        game = game_of(fields, format)
        book = game.book
        for bidder, entrant in zip(fields["bidders"], game.entrants, strict=True):
            worth, planner = allowed_packages(fields, book, bidder), entrant.mind.planner
            held = np.array(list(worth)[draw.integers(len(worth))]) * (draw.random() < 0.6)
            prices = draw.integers(2, 12, len(held)) * MICRO
            held_prices = prices // 2 * (held > 0)
            points = int(held @ book.points + draw.integers(8))
            budget = int(held @ held_prices + draw.integers(40 * MICRO))
            news = Announcement(Phase.BIDDING, prices, 0 * held)
            planner.hear(0, news, Standing(held, held_prices, points))
            profits = {
                package: value - package @ prices
                for package, value in worth.items()
                if package @ book.points <= points
                and most_owed(format, package, prices, held, held_prices) <= budget
                and (format != "smra" or (package >= held).all())
            }
            assert profits[tuple(planner.demand(None, None, budget))] == max(profits.values())
            assert not planner.inexact_demands


@pytest.mark.parametrize("limits", [1, 2, 3])
def test_the_knapsack_agrees_with_exhaustive_search(limits):
    for seed in range(40):
        draw, groups = np.random.default_rng(seed), np.arange(6)
        weights = draw.integers(0, 9, (limits, 6, 3))
        # Profits close to weights make many choices nearly as good as the best.
        profit = weights.sum(axis=0) * 5 + draw.integers(-4, 5, (6, 3))
        allowed, room = draw.random((6, 3)) < 0.9, draw.integers(12, 30, limits)
        allowed[:, 0] = True
        every = np.array(list(product(range(3), repeat=6)))
        fits = (room >= weights[:, groups, every].sum(axis=2).T).all(axis=1)
        every = every[fits & allowed[groups, every].all(axis=1)]
        chosen, exact = knapsack.choose(profit, allowed, weights, room)
        assert exact
        if chosen is None:
            assert not len(every)
        else:
            assert chosen.tolist() in every.tolist()
            assert profit[groups, chosen].sum() == profit[groups, every].sum(axis=1).max()


def test_a_demand_that_is_not_proved_says_so_and_keeps_the_rules(monkeypatch):
    monkeypatch.setattr(menu, "_MOST_OPTIONS", 1)
    lots = [
        {"name": f"{band}{region}", "region": region, "count": 2, "reserve_price": 1}
        for region in range(9)
        for band in "ab"
    ]
    values = {lot["name"]: [9, 8] if "a" in lot["name"] else [7, 6] for lot in lots}
    fields = {"lots": lots, "bidders": [{"name": "A", "values": values}]}
    game = game_of({**fields, "caps": [{"most_lots": 3}]}, "clock")
    assert game.play_out().won.tolist() == [[2, 1] * 9]
    assert game.entrants[0].mind.planner.inexact_demands == 1


def plain_lsvm(base, held, national):
    a, b = (320, 10) if national else (160, 4)
    grid = nx.relabel_nodes(nx.grid_2d_graph(3, 6), lambda place: 6 * place[0] + place[1])
    return sum(
        sum(base[lot] for lot in group) * (1 + a / (100 * (1 + math.exp(b - len(group)))))
        for group in nx.connected_components(grid.subgraph(held & set(base)))
    )


@pytest.mark.parametrize("national", [False, True])
def test_synergies_follow_their_formulas(national):
    draw = np.random.default_rng(1)
    for model in ("gsvm", "lsvm"):
        interest, amounts = synergies.draw_base(model, national, None, draw)
        base = dict(zip(interest.tolist(), amounts, strict=True))
        values = (
            synergies.gsvm(18, interest, amounts)
            if model == "gsvm"
            else synergies.lsvm(18, interest, amounts, national, 6)
        )
        for package in draw.integers(0, 2, (30, 18)):
            held = set(np.flatnonzero(package).tolist()) & set(base)
            plain = sum(base[lot] for lot in held) * (1 + 0.2 * (len(held) - 1))
            plain = plain if model == "gsvm" else plain_lsvm(base, held, national)
            assert values.of(package) / MICRO == pytest.approx(plain, abs=1e-6)


def test_drawn_bidders_have_the_models_lots_and_ranges():
    draw = np.random.default_rng(0)
    assert synergies.draw_base("gsvm", False, 5, draw)[0].tolist() == [0, 1, 10, 11, 12, 17]
    assert synergies.draw_base("lsvm", False, 0, draw)[0].tolist() == [0, 1, 2, 6, 7, 12]
    highest = np.max([synergies.draw_base("gsvm", False, 1, draw)[1] for _ in range(300)], axis=0)
    assert highest == pytest.approx([20, 20, 40, 40, 20, 20], rel=0.03)
    means = np.array([25 / 7] * 4 + [50 / 7] * 4 + [25 / 7] * 4 + [20 / 7] * 6)
    assert synergies.start_prices("gsvm") == pytest.approx(1.6 * means)


@pytest.mark.parametrize("most_cells", [0, 10**6], ids=["by neighbours", "by listing"])
def test_the_most_profitable_packages_are_found(most_cells, monkeypatch):
    monkeypatch.setattr(supplementary, "_MOST_CELLS", most_cells)
    monkeypatch.setattr(supplementary, "_AT_A_TIME", 25)
    added = -np.sort(-np.random.default_rng(0).uniform(0, 9, (4, 4)))
    values, most = TableValues.of_lots(added, np.full(4, 4)), np.array([4, 3, 4, 2])

    def profit(packages):
        return values.of(packages) - 4 * MICRO * packages.sum(axis=1)

    every = np.array(list(product(*map(range, most + 1))))[1:]
    every = every[every[:, 0] <= 3]
    best = every[(-profit(every)).argsort()[:20]]
    found = supplementary.most_profitable(20, most, profit, lambda p: p[:, 0] <= 3, best[:1])
    assert found.tolist() == best.tolist()


def assert_is_the_optimum(found, values, lots, most_lots):
    every = np.array(list(product(*map(range, lots + 1))))
    bids = [
        {tuple(package): int(own.of(package)) for package in every if package.sum() <= most}
        for own, most in zip(values, most_lots, strict=True)
    ]
    own = [bid[tuple(package)] for bid, package in zip(bids, found.won, strict=True)]
    assert (found.won.sum(axis=0) <= lots).all()
    assert sum(own) == found.certificate.objective == found.certificate.bound
    assert sum(own) == best_total(bids, lots)
    without = [best_total(bids[:each] + bids[each + 1 :], lots) for each in range(len(bids))]
    assert found.vcg_payments.tolist() == (np.array(without) - sum(own) + own).tolist()
    assert found.vcg_exact


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_and_vcg_of_tables_agree_with_exhaustive_search(seed):
    game = game_of(random_award(seed, most_count=1 + seed % 2), "clock")
    values, book = [entrant.mind.planner.values for entrant in game.entrants], game.book
    assert_is_the_optimum(
        optimum(values, book.lots, book.most_lots), values, book.lots, book.most_lots
    )
    plain = [TableValues(own.totals, own.packages[:0], own.bonuses[:0]) for own in values]
    assert_is_the_optimum(like_lots.optimum(plain, book.lots), plain, book.lots, [9] * 3)


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_and_vcg_of_synergies_agree_with_exhaustive_search(seed):
    draw, lots, values = np.random.default_rng(seed), np.ones(5, int), []
    for size in draw.integers(1, 6, 4):
        interest, base = np.sort(draw.permutation(5)[:size]), draw.uniform(0, 9, size)
        values.append(synergies.lsvm(5, interest, base, False, 3))
    most, nothing = draw.integers(1, 6, 4), np.zeros((4, 5), int)
    assert_is_the_optimum(subsets.optimum(values, lots, most, True), values, lots, most)
    assert_is_the_optimum(
        by_solver.optimum(values, lots, most, nothing, True, 9), values, lots, most
    )


def test_an_optimum_that_is_not_proved_keeps_what_is_known_and_a_true_bound():
    game = game_of(random_award(1), "clock")
    values, book = [entrant.mind.planner.values for entrant in game.entrants], game.book
    won = book.by_category(game.play_out().won)
    stopped = by_solver.optimum(values, book.lots, book.most_lots, won, True, 0.0)
    best = optimum(values, book.lots, book.most_lots).certificate.objective
    assert (stopped.certificate.status, stopped.vcg_exact) == ("feasible", False)
    assert (stopped.won == won).all()
    assert stopped.certificate.objective <= best <= stopped.certificate.bound
