"""An auction in which some bands are kept for entrants.

Entrants' best bids on each island take those bands, and all other bids meet in an ordinary auction
of the rest. Bids never rise, so no allocation is worth more.
"""

from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Ints, sum_by
from bandmarket.common.solver import Certificate
from bandmarket.markets.island_auction.rules import clearing
from bandmarket.markets.island_auction.rules.auction_map import AuctionMap
from bandmarket.markets.island_auction.rules.book import Bids, screen, winning_bids
from bandmarket.markets.island_auction.rules.clearing import Outcome
from bandmarket.markets.island_auction.rules.payments.shares import island_prices, split
from bandmarket.markets.island_auction.rules.winners import Allocation


class _Division(NamedTuple):
    """By lot: the bids that win the bands set aside, and those that are left."""

    kept: Ints
    rest: Ints


def allocate(auction_map: AuctionMap, bids: Bids, **options: Any) -> Allocation:
    """As `clearing.allocate`, within the map's limits."""
    if not auction_map.limits.set_aside:
        return clearing.allocate(auction_map, bids, **options)
    kept, rest = _divide(auction_map, _within_caps(auction_map, bids), options)
    others = _open_allocation(auction_map, rest, options)
    return Allocation(
        np.count_nonzero(kept, axis=1) + others.won, _plus(others.certificate, int(kept.sum()))
    )


def clear(
    auction_map: AuctionMap,
    bids: Bids,
    method: str = "vickrey",
    *,
    previous: Bools | None = None,
    **options: Any,
) -> Outcome:
    """As `clearing.clear`, within the map's limits."""
    if not (set_aside := auction_map.limits.set_aside):
        return clearing.clear(auction_map, bids, method, previous=previous, **options)
    rows, edge = _within_caps(auction_map, bids), auction_map.bands - set_aside
    division = _divide(auction_map, rows, options)
    before = (None, None) if previous is None else (previous[:, :edge], previous[:, edge:])
    others, entrants = (
        clearing.clear(
            auction_map.with_bands(own.shape[1]), Bids.of_rows(own), rule, previous=held, **options
        )
        for own, rule, held in [
            (division.rest, method, before[0]),
            (division.kept, "pay-as-bid", before[1]),
        ]
    )
    charges, exact = entrants.charges, True
    if method == "uniform-price":
        charges = entrants.won * _uniform_prices(auction_map, division, others, options)
    elif method != "pay-as-bid":
        charges, exact = _losses_caused(auction_map, rows, division, options)
    if method == "core" and auction_map.cells:
        # Coalitions are not tried with several entrants' bids for the bands set aside.
        exact &= len(np.unique(auction_map.network_of_lot[_is_entrant(auction_map)])) < 2
    won, charges = entrants.won + others.won, charges + others.charges
    return Outcome(
        np.hstack([others.held, entrants.held]),
        won,
        charges,
        _plus(others.certificate, int(division.kept.sum())),
        exact and others.payments_exact,
        others.vcg_fallback,
        island_prices(auction_map.layout, won, charges),
    )


def _is_entrant(auction_map: AuctionMap) -> Bools:
    assert auction_map.limits.entrants is not None
    return auction_map.limits.entrants[auction_map.network_of_lot]


def _within_caps(auction_map: AuctionMap, bids: Bids) -> Ints:
    counts = screen(auction_map, bids, 0, np.zeros(auction_map.lots, np.int64)).counts
    return bids.as_rows(auction_map.bands) * (np.arange(auction_map.bands) < counts[:, None])


def _divide(auction_map: AuctionMap, rows: Ints, options: dict[str, Any]) -> _Division:
    set_aside = auction_map.limits.set_aside
    offered = rows[:, :set_aside] * _is_entrant(auction_map)[:, None]
    won = clearing.allocate(auction_map.with_bands(set_aside), Bids.of_rows(offered), **options).won
    later = won[:, None] + np.arange(auction_map.bands - set_aside)
    kept = offered * (np.arange(set_aside) < won[:, None])
    return _Division(kept, np.take_along_axis(rows, later, axis=1))


def _open_allocation(auction_map: AuctionMap, rest: Ints, options: dict[str, Any]) -> Allocation:
    return clearing.allocate(auction_map.with_bands(rest.shape[1]), Bids.of_rows(rest), **options)


def _plus(certificate: Certificate, amount: int) -> Certificate:
    return Certificate(certificate.objective + amount, certificate.bound + amount)


def _uniform_prices(
    auction_map: AuctionMap, division: _Division, others: Outcome, options: dict[str, Any]
) -> Ints:
    """By lot: the best bid of an entrant that got none of them, but no more than an open band."""
    lots = np.flatnonzero(_is_entrant(auction_map))
    islands = auction_map.lot_island[lots]
    best_left = np.zeros(auction_map.islands, np.int64)
    np.maximum.at(best_left, islands, division.rest[lots, 0])
    prices = np.full(auction_map.lots, options.get("reserve", 0), np.int64)
    prices[lots] = np.maximum(prices[lots], np.minimum(best_left, others.island_prices)[islands])
    return prices


def _losses_caused(
    auction_map: AuctionMap, rows: Ints, division: _Division, options: dict[str, Any]
) -> tuple[Ints, bool]:
    """The reserve, and what the others would gain from an entrant's bands among those set aside.

    With what it pays in the open auction, that makes its VCG payment.
    """
    reserve, on_net_bids = options.get("reserve", 0), options | {"reserve": 0}
    charges, exact = reserve * np.count_nonzero(division.kept, axis=1), True
    rows, kept, rest = (np.maximum(own - reserve, 0) for own in (rows, *division))
    owner, component = auction_map.network_of_lot, auction_map.component_of_lot
    stakes, entrants = kept.sum(axis=1), np.unique(owner[_is_entrant(auction_map)])
    for entrant in entrants.tolist() if len(entrants) > 1 else ():
        stays = (owner != entrant)[:, None]
        worth = []
        for own in _divide(auction_map, rows * stays, on_net_bids), (kept * stays, rest * stays):
            found = _open_allocation(auction_map, own[1], on_net_bids)
            values = own[0].sum(axis=1) + winning_bids(own[1], found.won)
            worth.append(sum_by(component, values, auction_map.components))
            exact &= not found.certificate.gap
        for number in np.flatnonzero(worth[0] > worth[1]).tolist():
            lots = auction_map.lots_of(number)
            lots = lots[owner[lots] == entrant]
            split(
                min(worth[0][number] - worth[1][number], stakes[lots].sum()), lots, stakes, charges
            )
    return charges, exact
