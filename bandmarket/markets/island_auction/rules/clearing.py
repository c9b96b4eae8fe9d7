"""One round of the auction: bids in; winners, bands and charges out."""

import math
from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.errors import InputError, RunError, suggest
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread, in_process
from bandmarket.markets.island_auction.rules.auction_map import AuctionMap
from bandmarket.markets.island_auction.rules.bands import name_bands, retune
from bandmarket.markets.island_auction.rules.book import Auction, Bids, screen
from bandmarket.markets.island_auction.rules.check import violations
from bandmarket.markets.island_auction.rules.payments.shares import island_prices
from bandmarket.markets.island_auction.rules.payments.uniform import uniform_charges
from bandmarket.markets.island_auction.rules.payments.vcg import easy_vcg_charges, hard_vcg_charges
from bandmarket.markets.island_auction.rules.payments.vickrey import vickrey_charges
from bandmarket.markets.island_auction.rules.winners import Allocation, Winners, find_winners

METHODS = ("vickrey", "vcg", "core", "uniform-price", "pay-as-bid")
DEFAULT_WORK_LIMIT = 1.0
"""For each solve of a hard component, in units of counted work that take about a second."""


@dataclass(frozen=True)
class Outcome:
    held: Bools
    """By lot and band."""
    won: Ints
    """Bands won by each lot."""
    charges: Ints
    """In micro-units: for each lot, at least the reserve a band and at most its winning bids."""
    certificate: Certificate
    """The value of the winning bids, in micro-units."""
    payments_exact: bool
    """False if a charge rests on an optimum that was not proved."""
    vcg_fallback: bool
    """`vickrey` was asked for, but interfering components were charged VCG."""
    island_prices: Ints
    """The mean charge for a band on each island, in micro-units; 0 where none was sold."""


def allocate(
    auction_map: AuctionMap,
    bids: Bids,
    *,
    reserve: int = 0,
    key: int = 0,
    work_limit: float = DEFAULT_WORK_LIMIT,
    spread: Spread = in_process,
) -> Allocation:
    """The allocation of most bid value, among the bids that meet the reserve."""
    _check_options(reserve, work_limit)
    eligible = screen(auction_map, bids, int(reserve), np.zeros(auction_map.lots, np.int64))
    winners = find_winners(Auction(auction_map, eligible, int(key), work_limit, spread))
    return Allocation(winners.won, Certificate(winners.total, winners.total + winners.shortfall))


def clear(
    auction_map: AuctionMap,
    bids: Bids,
    method: str = "vickrey",
    *,
    reserve: int = 0,
    key: int = 0,
    previous: Bools | None = None,
    work_limit: float = DEFAULT_WORK_LIMIT,
    spread: Spread = in_process,
) -> Outcome:
    """`reserve` is in micro-units a band, `key` decides ties, `previous` is last round's `held`."""
    if method not in METHODS:
        raise InputError(f"unknown auction method {method!r}: {suggest(method, METHODS)}")
    _check_options(reserve, work_limit)
    reserve = int(reserve)
    prepaid = _prepaid(auction_map, method, reserve)
    eligible = screen(auction_map, bids, reserve, prepaid)
    auction = Auction(auction_map, eligible, int(key), work_limit, spread)
    winners = find_winners(auction)
    held = _held(auction_map, winners, previous)
    charges, exact = _charges(auction, winners, method, reserve)
    value = winners.total
    if reserve:
        reserves = prepaid * winners.won
        charges, value = charges + reserves, value + int(reserves.sum())
    if winners.hard and (faults := violations(auction_map, bids, held, charges)):
        raise RunError(f"the solver's outcome failed its check: {'; '.join(faults)}")
    return Outcome(
        held,
        winners.won,
        charges,
        Certificate(value, value + winners.shortfall),
        exact and not winners.shortfall,
        method == "vickrey" and auction_map.interfering,
        island_prices(auction_map.layout, winners.won, charges),
    )


def _check_options(reserve: int, work_limit: float) -> None:
    if not 0 <= reserve <= 2**62:
        raise InputError(f"the reserve price must be from 0 to 2**62 micro-units, not {reserve}")
    if not 0 < work_limit < math.inf:
        raise InputError(f"the work limit must be a number above 0, not {work_limit}")


def _prepaid(auction_map: AuctionMap, method: str, reserve: int) -> Ints:
    """What each lot pays a band before the auction is run on the rest of its bids.

    VCG stays truthful only if the reserve is a cost of each licence in the sum that it maximises.
    """
    if reserve and method in ("vcg", "core"):
        return np.full(auction_map.lots, reserve, np.int64)
    if reserve and method == "vickrey":
        return auction_map.is_hard * np.int64(reserve)
    return np.zeros(auction_map.lots, np.int64)


def _held(auction_map: AuctionMap, winners: Winners, previous: Bools | None) -> Bools:
    held = np.zeros((auction_map.lots, auction_map.bands), np.bool_)
    before = held.copy() if previous is None else np.array(previous, np.bool_, order="C")
    if before.shape != held.shape:
        raise InputError(f"last round's bands must have the shape {held.shape}, not {before.shape}")
    for component in winners.hard:
        cells = component.cell_lots
        held[cells] = component.best.held
        if previous is not None:
            held[cells] = retune(auction_map, component, winners.won, before)
    name_bands(auction_map.layout, winners.won, before, held)
    return held


def _charges(auction: Auction, winners: Winners, method: str, reserve: int) -> tuple[Ints, bool]:
    layout, columns, sold, won = auction.map.layout, winners.columns, winners.sold, winners.won
    if method == "pay-as-bid":
        return winners.values, True
    if method == "uniform-price":
        serves = auction.map.reach_serves
        return uniform_charges(layout, serves, auction.eligible, columns, sold, won, reserve), True
    if method == "vickrey":
        charges = vickrey_charges(layout, columns, sold, won, reserve)
    else:
        charges = easy_vcg_charges(layout, columns, winners.values, auction.map.lot_island)
    exact = hard_vcg_charges(auction, winners, charges)
    if method == "core":
        from bandmarket.markets.island_auction.rules.payments.core import raise_to_core

        exact &= raise_to_core(auction, winners, charges)
    return charges, exact
