"""Core payments: the least revenue that no coalition can beat, as near to VCG as can be.

A winner's surplus is its bids less its payment. The other networks could outbid a set of winners
unless that set's surplus is at most what the allocation loses without it. VCG meets this for each
winner alone. The most violated set is found and added until there is none.
"""

from collections.abc import Callable

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.core_prices import Blocked, least_extras
from bandmarket.markets.island_auction.rules.book import Auction, sort_columns, without
from bandmarket.markets.island_auction.rules.groups import as_lists, grouped, linked_parts
from bandmarket.markets.island_auction.rules.payments.shares import split
from bandmarket.markets.island_auction.rules.winners import Winners, sell_easy, tally

MOST_TABULATED = 10
"""A group of up to this many winners has the loss from each of its subsets worked out."""


def raise_to_core(auction: Auction, winners: Winners, charges: Ints) -> bool:
    """Raise VCG `charges` into the core, and say whether that is proved."""
    auction_map = auction.map
    lot_surplus = winners.values - charges
    surplus = np.zeros(auction_map.networks, np.int64)
    np.add.at(surplus, auction_map.network_of_lot, lot_surplus)
    groups, group_of_component = _groups(auction, surplus > 0)
    if not groups:
        return True
    losses, exact = _losses(auction, winners, groups, group_of_component)
    start, lots = grouped(auction_map.network_of_lot, np.arange(auction_map.lots), len(surplus))
    for number, group in enumerate(groups):
        if len(group) <= MOST_TABULATED:
            extras = least_extras(surplus[group], _look_up(losses[number, : 2 ** len(group)]))
        else:
            from bandmarket.markets.island_auction.rules.payments.coalitions import CoalitionSearch

            search = CoalitionSearch(auction, winners, group, group_of_component == number)
            extras = least_extras(surplus[group], search.most_blocked)
            exact &= search.proved
        for network, extra in zip(group, extras, strict=True):
            split(extra, lots[start[network] : start[network + 1]], lot_surplus, charges)
    return exact


def _look_up(losses: Ints) -> Callable[[Ints], Blocked | None]:
    """`losses[s]` is for the subset whose members are the bits of s."""

    def most_blocked(surplus: Ints) -> Blocked | None:
        members = np.arange(len(losses))[:, None] >> np.arange(len(surplus)) & 1
        excess = members @ surplus - losses
        worst = excess.argmax()
        if excess[worst] <= 0:
            return None
        return np.flatnonzero(members[worst]).tolist(), int(losses[worst])

    return most_blocked


def _groups(auction: Auction, has_surplus: Bools) -> tuple[list[list[int]], Ints]:
    """Winners linked by the components they bid in, and each component's group, or -1.

    Each group has a core of its own. Left out are those whose core has VCG in it: a lone winner,
    and winners that meet no bid for more than one island.
    """
    auction_map, layout = auction.map, auction.map.layout
    networks, bidding = auction_map.networks, auction.eligible.counts > 0
    lots = np.flatnonzero(bidding & has_surplus[auction_map.network_of_lot])
    ends = auction_map.network_of_lot[lots], networks + auction_map.component_of_lot[lots]
    count, label = linked_parts(networks + auction_map.components, *ends)

    cells = slice(auction_map.first_cell, None)
    packages = bidding[cells] & ((np.diff(layout.footprint_start) > 1) | auction_map.is_hard[cells])
    kept = np.zeros(count, np.bool_)
    kept[label[networks + auction_map.component_of_lot[cells][packages]]] = True
    kept &= np.bincount(label[:networks], minlength=count) > 1
    group = np.where(kept, kept.cumsum() - 1, -1)[label]
    members = np.flatnonzero(group[:networks] >= 0)
    return as_lists(*grouped(group[members], members, int(kept.sum()))), group[networks:]


def _losses(
    auction: Auction, winners: Winners, groups: list[list[int]], group_of_component: Ints
) -> tuple[Ints, bool]:
    """By group and subset: what is lost without those winners. Also whether all is proved."""
    auction_map = auction.map
    bit = np.zeros(auction_map.networks, np.int64)
    for group in groups:
        if len(group) <= MOST_TABULATED:
            bit[group] = 1 << np.arange(len(group))
    losses = np.zeros((len(groups), max(2 * bit.max(), 1)), np.int64)

    group_of_lot = group_of_component[auction_map.component_of_lot]
    easy = np.flatnonzero((group_of_lot >= 0) & ~auction_map.is_hard)
    bit_of_lot = bit[auction_map.network_of_lot]
    # Groups share no component, so one clearing tries a subset of every group.
    for subset in range(1, losses.shape[1] if len(easy) else 0):
        eligible = without(auction.eligible, bit_of_lot & subset > 0)
        columns = sort_columns(auction_map.layout, eligible, auction.key)
        sold = sell_easy(auction_map.layout, columns, auction.key)
        values = tally(columns, sold, auction_map.lots)[1]
        np.add.at(losses[:, subset], group_of_lot[easy], winners.values[easy] - values[easy])

    exact = _add_hard_losses(auction, winners, bit, group_of_component, losses)
    return np.maximum(losses, 0), exact


def _add_hard_losses(
    auction: Auction, winners: Winners, bit: Ints, group_of_component: Ints, losses: Ints
) -> bool:
    if not winners.hard:
        return True
    from bandmarket.markets.island_auction.rules.interference.components import solve_without

    wanted, entries = [], []
    for component in winners.hard:
        lots = auction.map.lots_of(component.number)
        present = np.unique(auction.map.network_of_lot[lots[auction.eligible.counts[lots] > 0]])
        present = present[bit[present] > 0]
        for subset in range(losses.shape[1] if len(present) else 0):
            if absent := tuple(present[bit[present] & subset > 0].tolist()):
                wanted.append((component, absent))
                entries.append((group_of_component[component.number], subset))
    optima = solve_without(auction, wanted)
    for (component, _), entry, optimum in zip(wanted, entries, optima, strict=True):
        losses[entry] += component.best.value - optimum.value
    return all(optimum.value == optimum.bound for optimum in optima)
