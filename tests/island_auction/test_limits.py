"""Caps and set-asides, against trying every holder of every band."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest

from bandmarket.markets.island_auction.rules import METHODS, Cell, Limits, allocate, violations
from bandmarket.markets.island_auction.rules.payments import core
from tests.island_auction.exhaustive import interfere
from tests.island_auction.markets import Market, falling

ISLAND_NETWORKS = 3


def limited_market(seed):
    """Networks 0 to 2 bid by island, and 3 and 4 for cells, which often overlap."""
    draw = random.Random(seed)
    bands, islands, top = draw.randint(2, 3), draw.randint(1, 3), draw.choice([4, 1000])
    pairs = [(n, i) for n in range(ISLAND_NETWORKS) for i in range(islands) if draw.random() < 0.8]
    cells = []
    for _ in range(draw.randint(0, 3)):
        reach = draw.sample(range(islands), draw.randint(1, islands))
        served = draw.randint(1, len(reach))
        sfn = draw.choice([None, None, "one"])
        cells.append(
            Cell(draw.choice([3, 3, 4]), tuple(reach[:served]), tuple(reach[served:]), sfn)
        )
    vectors = [falling(draw, bands, top) for _ in pairs]
    vectors += [falling(draw, bands, 2 * top * len(cell.islands)) for cell in cells]
    limits = Limits(
        np.array([draw.randint(1, bands) for _ in range(5)]),
        draw.randint(0, bands - 1),
        np.array([draw.random() < 0.6 for _ in range(ISLAND_NETWORKS)] + [False] * 2),
    )
    return Market(bands, 5, islands, pairs, cells, vectors, limits)


def best_value(market, absent=(), reserve=0):
    """Of bids less the reserve."""
    caps, set_aside, entrants = market.limits
    vectors = [
        [bid - reserve for bid in vector if bid >= reserve and network not in absent]
        for network, vector in zip(market.owners, market.vectors, strict=True)
    ]

    @cache
    def on_island(island, open_bands):
        lots = [lot for lot, (_, own) in enumerate(market.pairs) if own == island]
        owners = [market.pairs[lot][0] for lot in lots]
        return max(
            sum(sum(vectors[lot][:count]) for lot, count in zip(lots, counts, strict=True))
            for counts in product(*(range(caps[owner] + 1) for owner in owners))
            if sum(counts) <= open_bands + set_aside
            and np.dot(counts, ~entrants[owners]) <= open_bands
        )

    cells, dvb = market.cells, vectors[len(market.pairs) :]
    sets = [
        chosen
        for size in range(len(cells) + 1)
        for chosen in combinations(range(len(cells)), size)
        if not any(interfere(cells[a], cells[b]) for a, b in combinations(chosen, 2))
    ]

    def bands_where(plan, is_meant):
        return sum(any(is_meant(cells[cell]) for cell in chosen) for chosen in plan)

    return max(
        sum(sum(dvb[cell][: sum(cell in chosen for chosen in plan)]) for cell in range(len(cells)))
        + sum(
            on_island(i, len(plan) - bands_where(plan, lambda c, i=i: i in c.islands + c.guard))
            for i in range(market.islands)
        )
        for plan in combinations_with_replacement(sets, market.bands - set_aside)
        if all(
            bands_where(plan, lambda c, n=n, i=i: c.network == n and i in c.islands) <= caps[n]
            for n, i in product((3, 4), range(market.islands))
        )
    )


@pytest.mark.parametrize("reserve", [0, 2])
def test_winners_and_vcg_payments_are_exact(reserve):
    binding = 0
    for seed in range(120):
        market = limited_market(seed)
        outcome = market.clear("vcg", reserve=reserve, key=seed)
        net = market.by_network(np.subtract(market.worth(outcome.won), reserve * outcome.won))
        assert sum(net) == best_value(market, reserve=reserve), seed
        owed = [best_value(market, {n}, reserve) - sum(net) + net[n] for n in range(5)]
        assert market.by_network(outcome.charges - reserve * outcome.won) == owed, seed
        assert outcome.payments_exact
        binding += any(own.shared_caps for own in market.auction_map().geometries)
    assert binding > 10


def test_every_method_keeps_the_limits_and_wins_the_same():
    for seed in range(200, 260):
        market = limited_market(seed)
        best = best_value(market)
        assert allocate(market.auction_map(), market.bids()).certificate.objective == best
        for method in METHODS:
            assert market.clear(method, key=seed).certificate.objective == best, (seed, method)


@pytest.mark.parametrize("tabulated", [10, 0])
def test_no_coalition_outbids_core_payments_that_are_called_exact(monkeypatch, tabulated):
    monkeypatch.setattr(core, "MOST_TABULATED", tabulated)
    for seed in range(300, 340):
        market = limited_market(seed)
        outcome = market.clear("core", key=seed)
        surplus = market.by_network(np.subtract(market.worth(outcome.won), outcome.charges))
        for size in (1, 2, 3) if outcome.payments_exact else ():
            for gone in combinations(range(5), size):
                loss = outcome.certificate.objective - best_value(market, gone)
                assert sum(surplus[network] for network in gone) <= loss, seed


def test_entrants_pay_each_other_s_bids_for_the_bands_set_aside():
    limits = Limits(None, 1, np.array([False, True, True]))
    market = Market(3, 3, 1, [(0, 0), (1, 0), (2, 0)], [], [[9, 8, 7], [4], [3]], limits)
    assert market.clear("vcg").charges.tolist() == [3, 3, 0]
    # The bid of 7 is for a band that its network cannot hold, and so sets no price.
    uniform = market.clear("uniform-price")
    assert (uniform.won.tolist(), uniform.charges.tolist()) == ([2, 1, 0], [6, 3, 0])


def test_the_checker_finds_a_broken_cap_and_an_intruder():
    cells = [Cell(1, (0,)), Cell(1, (0, 1))]
    free = Market(3, 2, 2, [(0, 0)], cells, [[1], [5], [5]])
    outcome = free.clear()
    capped = replace(free, limits=Limits(np.array([3, 1])))
    assert violations(capped.auction_map(), free.bids(), outcome.held, outcome.charges) == [
        "lot 1 takes its network past its cap on island 0"
    ]
    kept = replace(free, limits=Limits(None, 1, np.array([False, False])))
    (fault,) = violations(kept.auction_map(), free.bids(), outcome.held, outcome.charges)
    assert fault.endswith("holds a band that is set aside")
