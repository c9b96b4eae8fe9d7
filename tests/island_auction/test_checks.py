import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from bandmarket.common.errors import InputError
from bandmarket.markets.island_auction.rules import METHODS, Bids, Cell, clear, violations
from tests.island_auction.markets import Market

CELLS = [
    Cell(2, (0,), (1,), "a"),
    Cell(2, (0,), (), "a"),
    Cell(3, (1,)),
    Cell(3, (2,), (3,)),
    Cell(2, (4,), (3,)),
]
MARKET = Market(2, 4, 5, [(0, 1), (1, 1)], CELLS, [[5, 0], [5, 4]] + [[7]] * 5)


@pytest.mark.parametrize(
    ("awards", "charges", "fault"),
    [
        ([(0, 0), (1, 0)], {}, "band 0 on island 1 is sold twice"),
        ([(0, 1), (2, 1)], {}, "band 1 on island 1 is held by CDMA within a DVB cell's footprint"),
        ([(2, 0), (4, 0)], {}, "band 0 on island 1 is held by DVB cells that interfere"),
        ([(0, 0), (0, 1)], {}, "lot 0 holds a band that it did not bid for"),
        ([(4, 0), (4, 1)], {}, "lot 4 holds a band that it did not bid for"),
        ([(1, 0)], {1: 6}, "lot 1 is charged more than its winning bids"),
        ([], {3: 1}, "lot 3 is charged more than its winning bids"),
        ([(1, 0)], {1: -1}, "lot 1 has a negative charge"),
        ([(2, 0), (3, 0), (5, 0), (6, 0), (1, 1)], {1: 5}, None),
    ],
)
def test_the_checker_names_each_fault(awards, charges, fault):
    held, charged = np.zeros((7, 2), bool), np.zeros(7, np.int64)
    for award in awards:
        held[award] = True
    charged[list(charges)] = list(charges.values())
    found = violations(MARKET.auction_map(), MARKET.bids(), held, charged)
    assert found == ([fault] if fault else [])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bands": 0}, "at least one band"),
        ({"pairs": [(0, 1), (0, 1)]}, "network 0 has two lots on island 1"),
        ({"pairs": [(0, 1), (4, 1)]}, "no network 4"),
        ({"cells": [Cell(2, (0,), (-1,))]}, "no island -1"),
        ({"cells": [Cell(2, (), (1,))]}, "cell 0 serves no island"),
        ({"vectors": [[1, 2]] + [[]] * 6}, "lot 0"),
        ({"vectors": [[], [-1]] + [[]] * 5}, "lot 1"),
        ({"vectors": [[3, 2, 1]] + [[]] * 6}, "at most 2 bids"),
        ({"vectors": [[2**61]] * 7}, "lot 2"),
        ({"vectors": [[1]]}, "each of 7 lots"),
    ],
)
def test_a_faulty_map_or_bid_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        replace(MARKET, **changes).clear()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "vgc"}, "did you mean 'vcg'"),
        ({"reserve": -1}, "reserve"),
        ({"reserve": 2**63}, "reserve"),
        ({"work_limit": float("nan")}, "work limit"),
        ({"previous": np.zeros((7, 3), bool)}, "shape"),
    ],
)
def test_a_faulty_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        MARKET.clear(**options)


@pytest.mark.parametrize("amounts", [6, 8])
def test_counts_must_match_the_amounts(amounts):
    with pytest.raises(InputError, match="do not add up"):
        clear(MARKET.auction_map(), Bids(np.ones(7, np.int32), np.ones(amounts, np.int64)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "market", [Market(2, 0, 0, [], [], []), replace(MARKET, vectors=[[]] * 7)], ids=["map", "bids"]
)
def test_an_empty_auction_sells_nothing(market, method):
    outcome = market.clear(method)
    assert outcome.certificate.objective == outcome.held.sum() == outcome.charges.sum() == 0


def test_the_fast_path_imports_no_solver():
    # Numba itself imports some of scipy, so the test is of what our code adds.
    script = """
import sys
import numpy as np
from bandmarket.markets.island_auction.rules import AuctionMap, Bids, Cell, clear
auction_map = AuctionMap(1, 2, 2, np.array([0]), np.array([0]), [Cell(1, (0, 1))])
clear(auction_map, Bids(np.array([1, 1]), np.array([3, 4])), "vcg")
heavy = ("networkx", "ortools", "scipy.optimize", "scipy.sparse.csgraph")
print([name for name in heavy if name in sys.modules])
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed.stdout.strip() == "[]", printed.stderr
