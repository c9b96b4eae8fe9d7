"""Our own method: the best of several starts, improved by local search."""

from collections.abc import Iterator

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.streams import stream_key
from bandmarket.markets.station_auction.rules import paper
from bandmarket.markets.station_auction.rules.blocks import (
    joint_blocks,
    sell_in_blocks,
    sell_jointly,
)
from bandmarket.markets.station_auction.rules.bound import upper_bound
from bandmarket.markets.station_auction.rules.check import without_faults
from bandmarket.markets.station_auction.rules.coupling import (
    FULL_BUDGET,
    Coupling,
    pairwise_coupling,
    sinr_coupling,
)
from bandmarket.markets.station_auction.rules.greedy import greedy
from bandmarket.markets.station_auction.rules.grid import within
from bandmarket.markets.station_auction.rules.model import NO_GRANTS, Auction, Grants, owners
from bandmarket.markets.station_auction.rules.pooled import sell_to_operators
from bandmarket.markets.station_auction.rules.search import Search
from bandmarket.radio.interference import Sinr

_STEPS_PER_UNIT = 150_000_000
_MOST_PAIRS = 4_000_000
_MOST_CELLS = 40_000_000
"""Stations x slots, the size of the search's table."""
_LONG_LADDERS = 20
"""With more prices than this for each station, a start is also made in blocks."""
_FEW_STATIONS = 70
"""Up to here the search over single channels is fine enough by itself."""
_MOVES_PER_CHOICE = 100
_STEPS_PER_MOVE = 300
_ROUNDS = 4
_HEAT = 0.3
_CAUTION = (1.4, 3.0, 12.0)
"""How much busier than at the start the stations beyond each one's lists are taken to be."""


def best(auction: Auction, seed: int, work_limit: float, jointly: bool) -> tuple[Grants, int]:
    """The grants, and a bound on revenue.

    They never earn less than a valid outcome of the paper's methods with the same seed.
    `jointly` searches all blocks of the band at once, where the bids suit that.
    """
    model, steps = auction.interference, int(work_limit * _STEPS_PER_UNIT)
    start = max(_greedy_starts(auction, seed), key=auction.revenue)
    bound = upper_bound(auction, auction.revenue(start))
    if not steps or auction.revenue(start) == bound:
        return start, bound
    jointly = jointly and not _is_mostly_reused(auction) and _suits_joint_search(auction)
    if isinstance(model, Sinr):
        return _improve_under_sinr(auction, model, start, seed, steps, jointly), bound
    coupling = pairwise_coupling(auction.positions, model.conflict_distance, _MOST_PAIRS)
    if coupling is None:
        return start, bound
    return _improve(auction, coupling, start, seed, steps, jointly), bound


def _suits_joint_search(auction: Auction) -> bool:
    """It knows no bundles and mixes no types in a block, which matters most to short ladders."""
    if _has_long_ladders(auction):
        return joint_blocks(auction) > 0
    if auction.stations <= _FEW_STATIONS or auction.bids.bundle_price.any():
        return False
    return joint_blocks(auction) == len(auction.band.low)


def _has_long_ladders(auction: Auction) -> bool:
    return len(auction.bids.prices) > _LONG_LADDERS * auction.stations


def _is_mostly_reused(auction: Auction) -> bool:
    """A block has no type, so the searches in blocks keep even an operator's own stations apart."""
    if auction.layers == 1:
        return False
    bids = auction.bids
    reusable = auction.reusable[bids.channel_type[owners(bids.start)]]
    return bool(bids.prices[reusable].sum() > bids.prices[~reusable].sum())


def _weight(auction: Auction, rivals: Ints) -> Floats:
    """Rank a bid by its price for each hertz, and lower the more stations it shuts out."""
    return 1 / auction.bid_sum(np.sqrt(rivals))


def _greedy_starts(auction: Auction, seed: int) -> Iterator[Grants]:
    """Valid outcomes that are quick to find, the paper's among them."""
    model = auction.interference
    if not isinstance(model, Sinr):
        grid = within(auction.positions, model.conflict_distance)
        yield greedy(auction, grid, seed)
        yield greedy(auction, grid, seed, _weight(auction, grid.candidates))
    elif model.tolerance < 0:
        yield NO_GRANTS
        return
    else:
        yield paper.smallest_valid_distance(auction, model, seed)[1]
        for method in (paper.gacp, paper.gaht) if model.alpha > 2 else ():
            yield without_faults(auction, method(auction, model, seed))
    if auction.layers > 1:
        yield sell_to_operators(auction, seed)


def _improve_under_sinr(
    auction: Auction, sinr: Sinr, found: Grants, seed: int, steps: int, jointly: bool
) -> Grants:
    """Try again with more held back for far stations, while the checker takes much away."""
    if not sinr.tolerance:
        return found
    coupling, beyond = sinr_coupling(auction.positions, sinr, finely=jointly)
    band = auction.band
    on_air = band.width_hz[band.type_and_number(found.channel)[0]].sum(dtype=float) / band.used_hz
    for caution in _CAUTION:
        # A smaller budget thins the far stations too, about in proportion.
        far = beyond * caution * max(on_air, 1.0) / auction.stations
        coupling.budget[:] = FULL_BUDGET / (1 + far)
        hoped = _improve(auction, coupling, found, seed, steps, jointly)
        kept = without_faults(auction, hoped)
        found = max(found, kept, key=auction.revenue)
        if auction.revenue(kept) >= 0.98 * auction.revenue(hoped):
            break
        steps = steps // 2 + 1
    return found


def _improve(
    auction: Auction, coupling: Coupling, start: Grants, seed: int, steps: int, jointly: bool
) -> Grants:
    band, bids = auction.band, auction.bids
    weight = _weight(auction, coupling.disturbers - coupling.start[:-1])
    choices = np.diff(band.first)[bids.channel_type].sum() + len(bids.bundle_price)
    moves = int(_MOVES_PER_CHOICE * choices)
    if jointly:
        # Its steps are quicker, and it leaves little but bundles to the search that follows.
        in_blocks = sell_jointly(auction, coupling, seed, steps * 3 // 2)
        start = max(start, in_blocks, key=auction.revenue)
        steps //= 3 if bids.bundle_price.any() else 8
    elif _has_long_ladders(auction) and not _is_mostly_reused(auction):
        in_blocks = sell_in_blocks(auction, coupling, seed, steps * 2 // 3)
        start, steps = max(start, in_blocks, key=auction.revenue), steps // 3
    if auction.stations * band.slots > _MOST_CELLS:
        return start

    search = Search(band, bids, coupling, weight, auction.reuse)
    filled = search.fill(start, stream_key(seed, "station fill"), steps)
    found = max(start, filled, key=auction.revenue)
    share = steps // _ROUNDS + 1
    # Heat spoils a good start unless there is the time to cool slowly.
    heat = _HEAT * auction.revenue(found) / max(len(found.bid), 1)
    heat *= min(share / (_STEPS_PER_MOVE * moves), 1.0) ** 0.5
    for turn in range(_ROUNDS):
        key = stream_key(seed, "station search", turn)
        found = max(found, search.anneal(key, moves, share, heat, resell=True), key=auction.revenue)
    return found
