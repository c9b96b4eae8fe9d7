"""The paper's payments (section VI-C): k bands cost the k highest losing bids of the others."""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Ints
from bandmarket.markets.island_auction.rules.auction_map import Layout
from bandmarket.markets.island_auction.rules.book import Columns, add_rows
from bandmarket.markets.island_auction.rules.payments.shares import share


@njit(cache=True)
def vickrey_charges(layout: Layout, columns: Columns, sold: Ints, won: Ints, reserve: int) -> Ints:
    """The charges in easy components; 0 elsewhere."""
    charges = np.zeros(len(won), np.int64)
    _charge_cdma(layout, columns, sold, won, reserve, charges)
    _charge_dvb(layout, columns, sold, won, reserve, charges)
    return charges


@njit(cache=True)
def _charge_cdma(
    layout: Layout, columns: Columns, sold: Ints, won: Ints, reserve: int, charges: Ints
) -> None:
    """Each losing DVB bid is divided among the islands like the nearest row at or above it."""
    start, amounts, lots = columns
    network_of_lot, island_start = layout.network_of_lot, layout.island_start
    rows, prices = np.empty(2 * layout.bands, np.int64), np.empty(layout.bands, np.int64)
    most = np.int64(1)
    for column in range(len(layout.component_islands), len(sold)):
        most = max(most, start[column + 1] - start[column])
    nearest, part = np.empty(most, np.int64), np.empty(most, np.int64)
    given, credit = np.empty(most, np.int64), np.empty(most, np.int64)

    for component in range(layout.easy):
        islands = layout.component_islands[island_start[component] : island_start[component + 1]]
        column = len(layout.component_islands) + component
        if sold[column] == layout.bands:
            continue
        top = start[column] + sold[column]
        losers = start[column + 1] - top
        row, row_count = 0, add_rows(start, amounts, islands, rows) if losers else 0
        for loser in range(losers):
            while row + 1 < row_count and rows[row + 1] >= amounts[top + loser]:
                row += 1
            nearest[loser], part[loser], given[loser] = row, 0, 0

        for island in islands:
            end = start[island + 1]
            for loser in range(losers):
                credit[loser] = 0
                if start[island] + nearest[loser] < end:
                    part[loser] += amounts[start[island] + nearest[loser]]
                    due = share(amounts[top + loser], part[loser], rows[nearest[loser]])
                    credit[loser], given[loser] = due - given[loser], due
            for member in range(layout.column_start[island], layout.column_start[island + 1]):
                lot = layout.column_lots[member]
                count, filled = won[lot], 0
                if not count:
                    continue
                for bid in range(start[island] + sold[island], end):
                    if lots[bid] != lot:
                        prices[filled] = amounts[bid]
                        filled += 1
                        if filled == count:
                            break
                for place in range(filled, count):
                    prices[place] = reserve
                # A lower DVB bid, divided by another row, may give this island the higher credit.
                for loser in range(losers):
                    place = count - 1
                    if (
                        credit[loser] > prices[place]
                        and network_of_lot[lots[top + loser]] != network_of_lot[lot]
                    ):
                        while place and prices[place - 1] < credit[loser]:
                            prices[place] = prices[place - 1]
                            place -= 1
                        prices[place] = credit[loser]
                for place in range(count):
                    charges[lot] += prices[place]


@njit(cache=True)
def _charge_dvb(
    layout: Layout, columns: Columns, sold: Ints, won: Ints, reserve: int, charges: Ints
) -> None:
    start, amounts, lots = columns
    network_of_lot, island_start = layout.network_of_lot, layout.island_start
    rows = np.empty(layout.bands, np.int64)
    for component in range(layout.easy):
        column = len(layout.component_islands) + component
        if not sold[column]:
            continue
        network, row, bid, end = -1, 0, 0, start[column + 1]
        for member in range(layout.lot_start[component], layout.lot_start[component + 1]):
            lot = layout.component_lots[member]
            if lot < layout.first_cell or not won[lot]:
                continue
            # A network's second cell here goes on down the same losing bids.
            if network_of_lot[lot] != network:
                network, row, bid = network_of_lot[lot], 0, start[column] + sold[column]
                for depth in range(sold[column]):
                    rows[depth] = 0
                for place in range(island_start[component], island_start[component + 1]):
                    island, depth = layout.component_islands[place], 0
                    for loser in range(start[island] + sold[island], start[island + 1]):
                        if depth < sold[column] and network_of_lot[lots[loser]] != network:
                            rows[depth] += amounts[loser]
                            depth += 1
            for _ in range(won[lot]):
                while bid < end and network_of_lot[lots[bid]] == network:
                    bid += 1
                if bid < end and amounts[bid] > rows[row]:
                    charges[lot] += max(amounts[bid], reserve)
                    bid += 1
                else:
                    charges[lot] += max(rows[row], reserve)
                    row += 1
