"""The theorems of the station auction's paper, on networks that are built to strain them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.money import MICRO
from bandmarket.markets.findings import Finding
from bandmarket.markets.station_auction.paper_setup import GSM, RADIUS, WCDMA
from bandmarket.markets.station_auction.rules import paper
from bandmarket.markets.station_auction.rules.bound import upper_bound
from bandmarket.markets.station_auction.rules.check import is_valid
from bandmarket.markets.station_auction.rules.model import Auction, Grants, divide_band, gather_bids
from bandmarket.radio.interference import Pairwise, Sinr

_IS_136 = 30_000
"""The narrowest channel that the paper names, in Hz."""
_NEAR = Pairwise(2 * RADIUS)
_SINR = Sinr(4, 5, RADIUS)
_FAR_ABOVE = "The promise is so far below what such a network gives that this cannot fail."


def guarantees(network: Auction) -> Iterator[Finding]:
    """The share of the optimum that each method earns. The optimum is at most our bound."""
    pairwise, lattice = replace(network, interference=_NEAR), _lattice()
    for subject, auction, cause in (
        ("with five stations around a dearer one", _star(GSM), ""),
        ("with five GSM stations around a dearer W-CDMA one", _star(WCDMA), ""),
        ("on the random network", pairwise, _FAR_ABOVE),
    ):
        grants = paper.ga(auction, _NEAR.conflict_distance, 0)
        yield _share(
            "Theorem 1", f"GA's share {subject}", auction, grants, _ratio(auction, 5), cause
        )

    q = (2 * _SINR.mu - 1) ** _SINR.alpha / _SINR.beta
    q_prime = (2 * _SINR.mu_prime / (_SINR.beta ** (1 / _SINR.alpha) + 1) + 1) ** 2
    no_room = (
        f"Its q is {q:,.0f}, far more stations than can share a channel in one hexagon, "
        "so this cannot fail."
    )
    for subject, auction, cause in (
        ("with a lattice of stations around a dearer one", lattice, ""),
        ("on the random network", network, _FAR_ABOVE),
    ):
        grants, ratio = paper.gaht(auction, _SINR, 0), 3 * _ratio(auction, q)
        yield _share("Theorem 2", f"GAHT's share {subject}", auction, grants, ratio, no_room)
        grants, ratio = paper.gacp(auction, _SINR, 0), _ratio(auction, q_prime)
        yield _share("Theorem 3", f"GACP's share {subject}", auction, grants, ratio, cause)


def _ratio(auction: Auction, shut_out: float) -> float:
    """The form of all three theorems: shut_out x (Δc + 1) + 1."""
    low, high = auction.band.low, auction.band.high
    overlaps = (low[:, None] < high) & (low < high[:, None])
    return shut_out * int(overlaps.sum(axis=1).max()) + 1


def _share(
    where: str, subject: str, auction: Auction, grants: Grants, promised: float, why_no_test: str
) -> Finding:
    revenue = auction.revenue(grants)
    ratio = upper_bound(auction, revenue) / revenue
    return Finding(
        where,
        subject,
        f"at least 1/{promised:,.0f} of the optimum",
        f"at least 1/{ratio:.1f}",
        None if why_no_test else ratio <= promised,
        why_no_test,
    )


def _star(middle_hz: int) -> Auction:
    """The greedy auction's worst case: one bid shuts out all that five stations would buy."""
    turns = np.arange(5) * math.tau / 5
    around = 0.99 * _NEAR.conflict_distance * np.transpose([np.cos(turns), np.sin(turns)])
    return _around_a_dearer_one(around, _NEAR, middle_hz)


def _lattice() -> Auction:
    """Within μ' of the middle, stations that are just far enough apart to share a channel."""
    steps = np.array([step for step in product(range(-4, 5), repeat=2) if any(step)])
    around = 2.65 * RADIUS * steps @ np.array([[1, 0], [0.5, math.sqrt(0.75)]])
    return _around_a_dearer_one(around[np.hypot(*around.T) < _SINR.mu_prime * RADIUS], _SINR, GSM)


def _around_a_dearer_one(around: Floats, model: Pairwise | Sinr, middle_hz: int) -> Auction:
    widths, prices = sorted({GSM, middle_hz}), [100 * MICRO] * (middle_hz // GSM)
    ladders = [(0, len(widths) - 1, [101 * MICRO])]
    ladders += [(row + 1, 0, prices) for row in range(len(around))]
    positions = np.vstack([[0, 0], around])
    return Auction(positions, model, divide_band(middle_hz, widths), gather_bids(ladders))


def validity(network: Auction, towns: Auction) -> Iterator[Finding]:
    quiet = _SINR
    noisy = replace(quiet, noise=0.999 / quiet.beta / RADIUS**quiet.alpha)
    cases = {
        "on the random network": (network, quiet, ""),
        "on a network of invented towns": (towns, quiet, ""),
        "with noise that nearly reaches the threshold": (
            replace(network, interference=noisy),
            noisy,
            "μ and μ' leave noise out.",
        ),
        "with masts of 30 kHz stations around a W-CDMA station": (
            _crowded_masts(quiet),
            quiet,
            "The proofs allow one interferer for each tile, but a wide channel overlaps many "
            "narrow ones, and each can be another station's.",
        ),
    }
    for (name, where, method), (subject, (auction, sinr, cause)) in product(
        (("GAHT", "Lemma 1", paper.gaht), ("GACP", "Theorem 3", paper.gacp)), cases.items()
    ):
        valid = is_valid(auction, method(auction, sinr, 0))
        ours = "valid" if valid else "not valid"
        yield Finding(where, f"{name}'s outcome {subject}", "valid", ours, valid, cause)


def _crowded_masts(sinr: Sinr) -> Auction:
    """A station in a hexagon's corner, and masts as near to it as GAHT and GACP allow."""
    side = sinr.mu * RADIUS
    corner = np.array([0, 0.99 * side])
    turns = np.linspace(0, math.tau, 7)[:-1]
    ring = corner + 1.01 * sinr.mu_prime * RADIUS * np.transpose([np.sin(turns), np.cos(turns)])
    masts = np.vstack([[0, 2.01 * side], ring[1:]])
    positions = np.vstack([corner, masts.repeat(WCDMA // _IS_136, axis=0)])
    ladders = [(0, 1, [500 * MICRO]), *((row, 0, [MICRO]) for row in range(1, len(positions)))]
    return Auction(positions, sinr, divide_band(WCDMA, [_IS_136, WCDMA]), gather_bids(ladders))
