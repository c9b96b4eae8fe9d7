"""Uniform price: every band on an island, or in a cell, costs the highest bid that lost it.

A winner's own losing bids count, which is why bidding for fewer bands can pay. No price is above
the lowest bid that won; only among interfering cells can that limit bind.
"""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Ints
from bandmarket.markets.island_auction.rules.auction_map import Layout
from bandmarket.markets.island_auction.rules.book import Columns, Eligible
from bandmarket.markets.island_auction.rules.payments.shares import share


@njit(cache=True)
def uniform_charges(
    layout: Layout,
    serves: Bools,
    eligible: Eligible,
    columns: Columns,
    sold: Ints,
    won: Ints,
    reserve: int,
) -> Ints:
    first, counts, bids = eligible
    start, amounts, _ = columns
    footprint_start, footprints = layout.footprint_start, layout.footprints
    islands, cells = len(layout.component_islands), len(footprint_start) - 1
    last_won, first_lost = np.zeros(islands, np.int64), np.zeros(islands, np.int64)
    for island in range(islands):
        edge = start[island] + sold[island]
        last_won[island] = amounts[edge - 1] if sold[island] else 0
        first_lost[island] = amounts[edge] if edge < start[island + 1] else 0

    # On each island: the best share of a losing DVB bid, and the best such bid of a cell that
    # reaches the island and of one that serves it.
    credit = np.zeros(islands, np.int64)
    lost_reaching, lost_serving = np.zeros(islands, np.int64), np.zeros(islands, np.int64)
    displaced = np.zeros(cells, np.int64)
    for cell in range(cells):
        lot, row = layout.first_cell + cell, 0
        lost = bids[first[lot] + won[lot]] if won[lot] < counts[lot] else 0
        for reach in range(footprint_start[cell], footprint_start[cell + 1]):
            island = footprints[reach]
            row += last_won[island]
            displaced[cell] += first_lost[island]
            lost_reaching[island] = max(lost_reaching[island], lost)
            lost_serving[island] = max(lost_serving[island], lost * serves[reach])
        if row and lost > displaced[cell]:
            part = given = 0
            for island in footprints[footprint_start[cell] : footprint_start[cell + 1]]:
                part += last_won[island]
                due = share(min(lost, row), part, row)
                credit[island], given = max(credit[island], due - given), due

    charges = np.zeros(len(won), np.int64)
    for island in range(islands):
        price = max(reserve, first_lost[island], credit[island])
        for member in range(layout.column_start[island], layout.column_start[island + 1]):
            charges[layout.column_lots[member]] = price * won[layout.column_lots[member]]
    for cell in range(cells):
        lot, price = layout.first_cell + cell, max(reserve, displaced[cell])
        if won[lot]:
            for reach in range(footprint_start[cell], footprint_start[cell + 1]):
                island = footprints[reach]
                price = max(price, lost_reaching[island] if serves[reach] else lost_serving[island])
            charges[lot] = won[lot] * min(price, bids[first[lot] + won[lot] - 1])
    return charges
