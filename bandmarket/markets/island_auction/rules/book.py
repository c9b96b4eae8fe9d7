"""A round's bids, screened and sorted into the columns of the paper's Table I."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.draws import substream
from bandmarket.common.errors import InputError
from bandmarket.common.spread import Spread
from bandmarket.markets.island_auction.rules.auction_map import AuctionMap, Layout


@dataclass(frozen=True)
class Bids:
    """Every lot's bid vector, end to end. The sum of all amounts must fit in 2**62."""

    counts: Ints
    """How many amounts each lot has, from none to one a band."""
    amounts: Ints
    """In micro-units, falling within a lot."""

    @classmethod
    def of_rows(cls, rows: Ints) -> "Bids":
        """From a row per lot that never rises, with 0 where there is no bid."""
        return cls(np.count_nonzero(rows, axis=1).astype(np.int32), rows[rows != 0])

    def as_rows(self, bands: int) -> Ints:
        rows = np.zeros((len(self.counts), bands), np.int64)
        rows[np.arange(bands) < self.counts[:, None]] = self.amounts
        return rows


def winning_bids(rows: Ints, won: Ints) -> Ints:
    return (rows * (np.arange(rows.shape[1]) < won[:, None])).sum(axis=1)


class Eligible(NamedTuple):
    """The bids that may win: lot l has `amounts[first[l] : first[l] + counts[l]]`."""

    first: Ints
    counts: Ints
    amounts: Ints


class Columns(NamedTuple):
    """Column c is `amounts[start[c] : start[c + 1]]`, best first, bid by `lots[...]`."""

    start: Ints
    amounts: Ints
    lots: Ints


@dataclass(frozen=True)
class Auction:
    """One round, as the rules for winning and paying see it."""

    map: AuctionMap
    eligible: Eligible
    key: int
    work_limit: float
    spread: Spread


def screen(auction_map: AuctionMap, bids: Bids, reserve: int, deducted: Ints) -> Eligible:
    """Leave out zeros, and bids under the reserve or past a cap. Take `deducted` off the rest."""
    counts, amounts = np.array(bids.counts, np.int64), np.array(bids.amounts, np.int64)
    if counts.shape != (auction_map.lots,) or amounts.ndim != 1:
        raise InputError(
            f"give a flat list of amounts, and a count for each of {auction_map.lots} lots"
        )
    first, faulty = _screen(counts, amounts, auction_map.bands, max(reserve, 1), deducted)
    if faulty == auction_map.lots:
        raise InputError(f"the counts of bids do not add up to the {len(amounts)} amounts given")
    if faulty >= 0:
        raise InputError(
            f"lot {faulty}: give at most {auction_map.bands} bids, none negative or rising, "
            "and keep the sum of all bids within 2**62"
        )
    if (caps := auction_map.limits.caps) is not None:
        np.minimum(counts, caps[auction_map.network_of_lot], out=counts)
    return Eligible(first, counts, amounts)


@njit(cache=True)
def _screen(
    counts: Ints, amounts: Ints, bands: int, least: int, deducted: Ints
) -> tuple[Ints, int]:
    first = np.empty(len(counts), np.int64)
    at, room = 0, 2**62
    for lot in range(len(counts)):
        if counts[lot] < 0 or counts[lot] > bands:
            return first, lot
        end = at + counts[lot]
        if end > len(amounts):
            return first, len(counts)
        first[lot] = at
        before, kept = room, 0
        for bid in range(at, end):
            amount = amounts[bid]
            if amount < 0 or amount > before or amount > room:
                return first, lot
            before = amount
            room -= amount
            kept += amount >= least
            amounts[bid] = amount - deducted[lot]
        counts[lot] = kept
        at = end
    return first, -1 if at == len(amounts) else len(counts)


def without(eligible: Eligible, absent: Bools) -> Eligible:
    """The same bids, had the `absent` lots made none."""
    return eligible._replace(counts=np.where(absent, 0, eligible.counts))


@njit(cache=True)
def sort_columns(layout: Layout, eligible: Eligible, key: int) -> Columns:
    """Merge the lots of each column. Of equal bids, the lot with the higher draw goes first."""
    first, counts, bids = eligible
    column_start, column_lots = layout.column_start, layout.column_lots
    columns, streams = len(column_start) - 1, layout.lot_streams
    start = np.zeros(columns + 1, np.int64)
    amounts, lots = np.empty(len(bids), np.int64), np.empty(len(bids), np.int64)
    spare_amounts, spare_lots = np.empty(len(bids), np.int64), np.empty(len(bids), np.int64)
    # Where the sorted runs begin. Each is over twice as long as the next, so there are few.
    run_start = np.empty(64, np.int64)
    for column in range(columns):
        # Without any one network, an island's column must still fill every band. Any losing DVB
        # bid may set a price, so those columns are kept whole.
        depth = 2 * layout.bands if column < columns - layout.easy else len(bids)
        end, runs, last = start[column], 0, column_start[column + 1] - 1
        for member in range(column_start[column], last + 1):
            lot, middle = column_lots[member], end
            for bid in range(first[lot], first[lot] + counts[lot]):
                amounts[end], lots[end] = bids[bid], lot
                end += 1
            while runs and (member == last or middle - run_start[runs - 1] <= 2 * (end - middle)):
                runs -= 1
                top = run_start[runs]
                for bid in range(end - middle):
                    spare_amounts[bid], spare_lots[bid] = amounts[middle + bid], lots[middle + bid]
                # From the bottom up, and without branching on which bid is the lower.
                old, new = middle - 1, end - middle - 1
                while new >= 0 and old >= top:
                    one, other, owner, rival = (
                        amounts[old],
                        spare_amounts[new],
                        lots[old],
                        spare_lots[new],
                    )
                    sinks = np.int64(one < other)
                    if one == other:
                        drawn = substream(key, streams[owner]), substream(key, streams[rival])
                        sinks = np.int64(drawn[0] < drawn[1])
                    amounts[old + new + 1] = min(one, other)
                    lots[old + new + 1] = rival + sinks * (owner - rival)
                    old, new = old - sinks, new + sinks - 1
                for bid in range(new + 1):
                    amounts[top + bid], lots[top + bid] = spare_amounts[bid], spare_lots[bid]
                middle, end = top, min(end, top + depth)
            if end > middle:
                run_start[runs] = middle
                runs += 1
        start[column + 1] = end
    return Columns(start, amounts, lots)


@njit(cache=True)
def add_rows(start: Ints, amounts: Ints, islands: Ints, rows: Ints) -> int:
    """Fill `rows` with the paper's "CDMA bids", the sums across `islands`; return their count."""
    count = 0
    for island in islands:
        top = start[island]
        depth = min(start[island + 1] - top, len(rows))
        while count < depth:
            rows[count] = 0
            count += 1
        for row in range(depth):
            rows[row] += amounts[top + row]
    return count
