"""The methods of Subramanian and others. Those for SINR can give an invalid outcome."""

from collections.abc import Iterator

import numpy as np

from bandmarket.markets.station_auction.rules.check import is_valid
from bandmarket.markets.station_auction.rules.greedy import greedy
from bandmarket.markets.station_auction.rules.grid import same_tile, within
from bandmarket.markets.station_auction.rules.model import Auction, Grants
from bandmarket.radio.interference import Sinr, hexagons


def ga(auction: Auction, distance: float, seed: int) -> Grants:
    """The greedy auction, with stations nearer than `distance` kept off each other's channels."""
    return greedy(auction, within(auction.positions, distance), seed)


def gacp(auction: Auction, sinr: Sinr, seed: int) -> Grants:
    """Circle packing: `ga` at μ' cell radii."""
    return ga(auction, sinr.mu_prime * sinr.radius, seed)


def gaht(auction: Auction, sinr: Sinr, seed: int) -> Grants:
    """Hexagonal tiling: each channel once per hexagon, on the best one of three colours."""
    tile, colour = hexagons(auction.positions, sinr.mu * sinr.radius)
    grid = same_tile(auction.positions, tile)
    taking_part = [auction.bid_sum(1.0 * (colour != chosen)) == 0 for chosen in range(3)]
    return max(
        (greedy(auction, grid, seed, 1.0 * part) for part in taking_part), key=auction.revenue
    )


def smallest_valid_distance(auction: Auction, sinr: Sinr, seed: int) -> tuple[float, Grants]:
    """The first distance at which `ga` meets the SINR threshold, and its grants.

    A larger distance is not always valid when a smaller one is, so each is tried in turn. The
    last one allows no reuse, and fails only if noise alone is too much.
    """
    extent = float(np.linalg.norm(np.ptp(auction.positions, axis=0)))
    for radii in _trial_radii():
        distance = radii * sinr.radius
        grants = ga(auction, distance, seed)
        if distance > extent or sinr.tolerance < 0 or is_valid(auction, grants):
            break
    return distance, grants


def _trial_radii() -> Iterator[float]:
    """Quarters over the paper's range, from 2 to 8, then ever longer steps."""
    radii = 2.0
    while True:
        yield radii
        radii += 0.25 if radii < 8 else radii / 8 if radii < 64 else radii
