"""Dividing whole micro-units without losing one."""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Ints
from bandmarket.markets.island_auction.rules.auction_map import Layout


@njit(cache=True)
def share(amount: int, part: int, whole: int) -> int:
    """`amount * part // whole` for `part <= whole <= 2**62`, though the product may overflow."""
    if float(amount) * float(part) < 2.0**62:
        return amount * part // whole
    quotient = remainder = 0
    for bit in range(62, -1, -1):
        carry = remainder >= whole - remainder
        quotient, remainder = 2 * quotient + carry, 2 * remainder - whole * carry
        if amount >> bit & 1:
            carry = remainder >= whole - part
            quotient, remainder = quotient + carry, remainder + part - whole * carry
    return quotient


@njit(cache=True)
def split(amount: int, lots: Ints, weights: Ints, charges: Ints) -> None:
    """Add `amount` to the lots' charges in proportion to their weights, which sum to no less."""
    if amount == 0:
        return
    whole = part = given = 0
    for lot in lots:
        whole += weights[lot]
    for lot in lots:
        part += weights[lot]
        due = share(amount, part, whole)
        charges[lot] += due - given
        given = due


@njit(cache=True)
def island_prices(layout: Layout, won: Ints, charges: Ints) -> Ints:
    """The mean charge for a band on each island. A cell's is spread evenly over its footprint."""
    islands = len(layout.component_islands)
    paid = np.zeros(islands, np.int64)
    sold = np.zeros(islands, np.int64)
    for cell in range(len(layout.footprint_start) - 1):
        first, last = layout.footprint_start[cell], layout.footprint_start[cell + 1]
        each = charges[layout.first_cell + cell] // (last - first)
        for reach in range(first, last):
            paid[layout.footprints[reach]] += each
            sold[layout.footprints[reach]] += won[layout.first_cell + cell]
    for island in range(islands):
        for member in range(layout.column_start[island], layout.column_start[island + 1]):
            paid[island] += charges[layout.column_lots[member]]
            sold[island] += won[layout.column_lots[member]]
        paid[island] //= max(sold[island], 1)
    return paid
