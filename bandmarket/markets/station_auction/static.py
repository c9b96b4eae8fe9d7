"""The baseline of the station auction: the best grants, fixed for a whole run in hindsight."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bandmarket.agents.station_auction.valuation import Valuation
from bandmarket.common.arrays import Ints
from bandmarket.common.money import LARGEST_TOTAL, MICRO
from bandmarket.common.solver import Certificate
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.model import Auction, Bids, starts
from bandmarket.markets.station_auction.rules.sale import is_small, prove, sell
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.protocols.rows import Rows
from bandmarket.radio.erlang import LARGEST_LOAD

_MOST_VALUES_AT_ONCE = 2_000_000
_SHARE_OF_WORK = 0.25
_LEAST_WORK, _MOST_WORK = 0.01, 2.0
_LEAST_WORK_OF_A_PROOF = 0.25


class SummedValues(NamedTuple):
    """One operator's, in micro-units."""

    channels: Ints
    """By row, of holding 0, 1, 2, ... channels in every round."""
    premiums: Ints
    """By bundle."""


def sum_values(valuation: Valuation, service: Rows) -> SummedValues:
    """A channel that a station would not have bid for still carries traffic, and so it counts."""
    rounds, turn = np.unique(service["round"], return_inverse=True)
    offered = np.zeros((len(rounds), len(valuation.station)))
    # An audit adds up even the tables that it faults.
    loads = np.nan_to_num(service["offered_erlangs"]).clip(0, LARGEST_LOAD)
    offered[turn, valuation.rows_of(service)] = loads
    channels = np.zeros((len(valuation.station), valuation.most_channels + 1), np.int64)
    premiums = np.zeros(len(valuation.bundles.size), np.int64)
    at_once = _MOST_VALUES_AT_ONCE // channels.size + 1
    for first in range(0, len(offered), at_once):
        worth = valuation.at(offered[first : first + at_once])
        channels += valuation.value_micro(worth.carried).sum(axis=0)
        premiums += valuation.value_micro(0.0, valuation.bundles.total(worth.extra)).sum(axis=0)
    return SummedValues(channels, premiums)


def best_static(
    section: Stations,
    empty: Auction,
    operators: Sequence[tuple[Valuation, SummedValues]],
    rounds: int,
) -> Certificate:
    """Its welfare in micro-units. It is searched for at least as hard as any round's grants."""
    parts = [_as_bids(empty, valuation, summed) for valuation, summed in operators]
    joined = Bids(*map(np.concatenate, zip(*parts, strict=True)))
    # All values together can pass what an auction can count, although no welfare does.
    total = joined.prices.sum(dtype=float) + joined.bundle_price.sum(dtype=float)
    unit = int(2 * total / (LARGEST_TOTAL * MICRO)) + 1
    bids = joined._replace(
        start=starts(np.concatenate([np.diff(part.start) for part in parts])),
        bundle_start=starts(np.concatenate([np.diff(part.bundle_start) for part in parts])),
        prices=joined.prices // unit,
        bundle_price=joined.bundle_price // unit,
    )
    share = _SHARE_OF_WORK * rounds * section.work_limit
    work_limit = max(section.work_limit, min(share, _MOST_WORK), _LEAST_WORK)
    auction, is_open = replace(empty, bids=bids), np.ones(len(bids.bundle_price), bool)
    method = partial(clear, method="best", seed=0, work_limit=work_limit)
    sale = sell(auction, is_open, method, one_by_one=True)
    if section.method == "exact" or is_small(auction):
        sale = prove(auction, is_open, sale, 0, max(work_limit, _LEAST_WORK_OF_A_PROOF))
    return Certificate(sale.revenue * unit, sale.bound * unit)


def _as_bids(empty: Auction, valuation: Valuation, summed: SummedValues) -> Bids:
    plan = valuation.bundles
    prices = -np.sort(-np.diff(summed.channels))  # rounding may have swapped near ties
    is_bid = (prices > 0) & (np.arange(prices.shape[1]) < valuation.channels[:, None])
    return Bids(
        station=valuation.station.astype(np.int64),
        channel_type=valuation.kind.astype(np.int64),
        start=starts(is_bid.sum(axis=1)),
        prices=prices[is_bid],
        bundle_price=plan.total(prices[plan.row, plan.rung]) + summed.premiums,
        bundle_start=starts(plan.size),
        item_station=valuation.station[plan.row].astype(np.int64),
        item_channel=empty.band.first[valuation.kind[plan.row]],
    )
