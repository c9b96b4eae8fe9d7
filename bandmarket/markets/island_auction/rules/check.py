"""A check of an outcome that shares no reasoning with the code that made it."""

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.markets.island_auction.rules.auction_map import AuctionMap
from bandmarket.markets.island_auction.rules.book import Bids

_MOST_OF_A_KIND = 20


def violations(
    auction_map: AuctionMap, bids: Bids, held: Bools, charges: Ints, reserve: int = 0
) -> list[str]:
    """What is wrong with these awards and charges; nothing, for a sound outcome."""
    held, charges = np.asarray(held, np.bool_), np.asarray(charges)
    if held.shape != (auction_map.lots, auction_map.bands) or charges.shape != held.shape[:1]:
        return [f"the outcome is not one of {auction_map.lots} lots and {auction_map.bands} bands"]
    overcharges = _overcharges(bids, held.sum(axis=1), charges, reserve)
    return holding_violations(auction_map, held) + overcharges


def holding_violations(auction_map: AuctionMap, held: Bools) -> list[str]:
    """What is wrong with the bands themselves, whatever was bid."""
    return _interference(auction_map, held) + _past_limits(auction_map, held)


def _past_limits(auction_map: AuctionMap, held: Bools) -> list[str]:
    (caps, set_aside, entrants), owner = auction_map.limits, auction_map.network_of_lot
    faults = []
    if set_aside and entrants is not None:
        intruding = held[:, -set_aside:].any(axis=1) & ~entrants[owner]
        faults += [f"lot {lot} holds a band that is set aside" for lot in np.flatnonzero(intruding)]
    if caps is not None:
        serves, first_cell = auction_map.reach_serves, auction_map.first_cell
        lots = np.concatenate([np.arange(first_cell), first_cell + auction_map.reach_cell[serves]])
        islands = np.concatenate([auction_map.lot_island, auction_map.reach_island[serves]])
        pairs = owner[lots] * auction_map.islands + islands
        _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
        used = np.zeros((len(first), auction_map.bands), np.bool_)
        np.logical_or.at(used, pair, held[lots])
        faults += [
            f"lot {lots[row]} takes its network past its cap on island {islands[row]}"
            for row in first[used.sum(axis=1) > caps[owner[lots[first]]]]
        ]
    return _with_rest(faults[:_MOST_OF_A_KIND], len(faults))


def _interference(auction_map: AuctionMap, held: Bools) -> list[str]:
    bands, first_cell = auction_map.bands, auction_map.first_cell
    size = auction_map.islands * bands
    lot, band = np.divmod(np.flatnonzero(held[:first_cell]), bands)
    cdma_users = np.bincount(auction_map.lot_island[lot] * bands + band, minlength=size)

    reach, band = np.nonzero(held[first_cell + auction_map.reach_cell])
    spot = auction_map.reach_island[reach] * bands + band
    party = auction_map.party_of_cell[auction_map.reach_cell[reach]]
    serves = auction_map.reach_serves[reach]
    # If several parties serve a spot, whichever is written last clashes with the others.
    server = np.full(size, -1)
    server[spot[serves]] = party[serves]
    clashing = (server[spot] >= 0) & (server[spot] != party)

    found = []
    for spots, fault in [
        (np.flatnonzero(cdma_users > 1), "is sold twice"),
        (spot[cdma_users[spot] > 0], "is held by CDMA within a DVB cell's footprint"),
        (spot[clashing], "is held by DVB cells that interfere"),
    ]:
        distinct = sorted(set(spots.tolist()))
        shown = [
            f"band {s % bands} on island {s // bands} {fault}" for s in distinct[:_MOST_OF_A_KIND]
        ]
        found += _with_rest(shown, len(distinct))
    return found


def _overcharges(bids: Bids, won: Ints, charges: Ints, reserve: int) -> list[str]:
    counts, amounts = np.asarray(bids.counts, np.int64), np.asarray(bids.amounts, np.int64)
    first = counts.cumsum() - counts
    last = first + np.minimum(won, counts)
    value_before = np.concatenate([[0], amounts.cumsum()])
    positive_before = np.concatenate([[0], (amounts > 0).cumsum()])
    found = []
    for faulty, fault in [
        (
            won > positive_before[last] - positive_before[first],
            "holds a band that it did not bid for",
        ),
        (
            charges > value_before[last] - value_before[first],
            "is charged more than its winning bids",
        ),
        (charges < 0, "has a negative charge"),
        ((charges >= 0) & (charges < won * reserve), "is charged less than the reserve price"),
    ]:
        lots = np.flatnonzero(faulty)
        found += _with_rest([f"lot {lot} {fault}" for lot in lots[:_MOST_OF_A_KIND]], len(lots))
    return found


def _with_rest(shown: list[str], count: int) -> list[str]:
    return shown if count == len(shown) else [*shown, f"and {count - len(shown)} more like that"]
