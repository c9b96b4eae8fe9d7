"""Scenarios that stress a split: ties, interfering cells, and agents that span the zones."""

import bandmarket

COARSE = """
import numpy as np

def bid(seen):
    # Coarse bids tie, and last round's prices and winnings steer them.
    return np.ceil(seen.values / 200 + seen.prices[:, None] % 2) * (seen.values > 0)

def careless(seen):
    if seen.round == 1 and "I8" in seen.places:
        raise ValueError("no bid today")
    bids = seen.values.copy()
    bids[::3, -1] = 1e6
    return bids
"""


def town(folder, method="vickrey", islands=24):
    (folder / "coarse.py").write_text(COARSE)
    names = [f"I{number}" for number in range(1, islands + 1)]
    coarse = f"{folder}/coarse.py:bid"
    cells = [
        {"name": "A", "islands": ["I1", "I2"], "guard": ["I3"], "sfn": "one"},
        {"name": "B", "islands": ["I2", "I3"], "sfn": "one"},
        {"name": "C", "islands": ["I3", "I4"]},
        # These two reach across the middle of the list of islands.
        {"name": "D", "islands": ["I6", "I20"]},
        {"name": "E", "islands": ["I9", "I15", "I16"]},
        {"name": "F", "islands": ["I21", "I22"], "guard": ["I23"]},
        {"name": "G", "islands": ["I23", "I24"]},
    ]
    return {
        "rounds": 5,
        "start_hour": 17,
        "faults": {"commit_s": 0},
        "geography": {"count": islands, "centre_weight": 2},
        "auction": {
            "bands": 3,
            "band_khz": 1000,
            "method": method,
            "reserve_price": 0.5,
            "region_places": 7,
            "cells": cells,
            "cdma": [
                {"name": "Twin", "count": 2, "terminals": 60, "strategy": coarse},
                {"name": "Home", "terminals": 40, "profile": "residential", "strategy": "bandit"},
                {"name": "Patchy", "terminals": 50, "islands": names[::5]},
            ],
            "dvb": [{"name": "TV", "count": 2, "viewers": 60, "strategy": coarse}],
        },
        "leasing": {
            "band_types": ["low", "high"],
            "sharing": "reclaim",
            "checked_cells": 60,
            "pno": [
                {"name": "North", "channels": 20, "load": 8, "strategy": "undercutting"},
                {"name": "South", "channels": 18, "load": 6, "islands": names[3:]},
            ],
            "sno": [
                {"name": "Dart", "load": 7, "strategy": "random", "islands": names[:14]},
                {"name": "Echo", "load": 6, "budget": 40, "strategy": "max-profit"},
                {"name": "Fox", "load": 5, "strategy": "marginal", "profile": "evening"},
            ],
        },
    }


def figures(summary):
    names = [
        "digest",
        "welfare",
        "revenue",
        "profit",
        "markets",
        "rejections",
        "faults",
        "unproved",
    ]
    return {name: getattr(summary, name) for name in names}


def assert_same_tables(one, other):
    one, other = bandmarket.open_run(one), bandmarket.open_run(other)
    for table in one.tables:
        assert other.table(table).to_pydict() == one.table(table).to_pydict(), table
