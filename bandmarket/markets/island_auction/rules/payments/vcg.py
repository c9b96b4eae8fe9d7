"""Vickrey-Clarke-Groves: each network pays the loss that it causes the others.

Values add up over components, so the loss does too. Within a component a network's payment is
split over its lots in proportion to their winning bids.
"""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Ints
from bandmarket.markets.island_auction.rules.auction_map import Layout
from bandmarket.markets.island_auction.rules.book import Auction, Columns, add_rows
from bandmarket.markets.island_auction.rules.payments.shares import split
from bandmarket.markets.island_auction.rules.winners import Winners


def hard_vcg_charges(auction: Auction, winners: Winners, charges: Ints) -> bool:
    """Charge the lots of hard components, and say whether every optimum used was proved."""
    if not winners.hard:
        return True
    from bandmarket.markets.island_auction.rules.interference.components import solve_without

    payers = []
    for component in winners.hard:
        lots = auction.map.lots_of(component.number)
        lots = lots[winners.values[lots] > 0]
        networks, first = np.unique(auction.map.network_of_lot[lots], return_index=True)
        own_lots = np.split(lots, first[1:])
        payers += [
            (component, (n,), own) for n, own in zip(networks.tolist(), own_lots, strict=False)
        ]

    optima = solve_without(auction, [(component, absent) for component, absent, _ in payers])
    for (component, _, lots), optimum in zip(payers, optima, strict=True):
        own = int(winners.values[lots].sum())
        # Each re-solve starts from the others' awards, so no loss is negative. Past the work
        # limit, though, a re-solve may find more than the first solve did.
        loss = min(optimum.value - (component.best.value - own), own)
        split(loss, lots, winners.values, charges)
    return all(optimum.value == optimum.bound for optimum in optima)


@njit(cache=True)
def easy_vcg_charges(layout: Layout, columns: Columns, values: Ints, lot_island: Ints) -> Ints:
    """Taking a network out changes the rows only on its own islands, so the work is linear."""
    start, amounts, lots = columns
    bands, network_of_lot, component_lots = (
        layout.bands,
        layout.network_of_lot,
        layout.component_lots,
    )
    charges = np.zeros(len(values), np.int64)
    rows, rows_without = np.empty(bands, np.int64), np.empty(bands, np.int64)
    for component in range(layout.easy):
        first, last = layout.island_start[component], layout.island_start[component + 1]
        for row in range(
            add_rows(start, amounts, layout.component_islands[first:last], rows), bands
        ):
            rows[row] = 0
        column = len(layout.component_islands) + component
        member, end = layout.lot_start[component], layout.lot_start[component + 1]
        total = 0
        for lot in component_lots[member:end]:
            total += values[lot]

        while member < end:
            network, first, own = network_of_lot[component_lots[member]], member, 0
            while member < end and network_of_lot[component_lots[member]] == network:
                own += values[component_lots[member]]
                member += 1
            if not own:
                continue
            for row in range(bands):
                rows_without[row] = rows[row]
            for lot in component_lots[first:member]:
                if lot < layout.first_cell:
                    top, row = start[lot_island[lot]], 0
                    for bid in range(top, start[lot_island[lot] + 1]):
                        if bid - top < bands:
                            rows_without[bid - top] -= amounts[bid]
                        if row < bands and lots[bid] != lot:
                            rows_without[row] += amounts[bid]
                            row += 1
            best_without, row, bid = 0, 0, start[column]
            for _ in range(bands):
                while bid < start[column + 1] and network_of_lot[lots[bid]] == network:
                    bid += 1
                if bid < start[column + 1] and amounts[bid] > rows_without[row]:
                    best_without += amounts[bid]
                    bid += 1
                else:
                    best_without += rows_without[row]
                    row += 1
            split(best_without - (total - own), component_lots[first:member], values, charges)
    return charges
