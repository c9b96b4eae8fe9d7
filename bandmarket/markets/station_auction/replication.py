"""The station auction's paper, on its random networks. Its real networks are not published."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.markets.findings import Finding, Plot, Replication
from bandmarket.markets.station_auction.paper_setup import RADIUS, WCDMA, paper_auction
from bandmarket.markets.station_auction.rules import paper
from bandmarket.markets.station_auction.rules.bound import upper_bound
from bandmarket.markets.station_auction.rules.check import is_valid
from bandmarket.markets.station_auction.rules.model import Auction, divide_band, gather_bids
from bandmarket.radio.interference import Pairwise, Sinr

CITATION = (
    "A. P. Subramanian, M. Al-Ayyoub, H. Gupta, S. R. Das and M. M. Buddhikot, "
    "Near-Optimal Dynamic Spectrum Allocation in Cellular Networks"
)
_SIZES = (100, 300, 500, 700, 900, 1100, 1300, 1500)
_ALPHAS = (2.5, 3.0, 3.5, 4.0, 4.5, 5.0)
_BETAS_DB = (2.5, 5.0, 7.5, 10.0, 12.5, 15.0)
_IS_136 = 30_000
"""The narrowest channel that the paper names, in Hz."""
_REVENUE = "revenue (money units)"
_ALPHA = "path-loss exponent α"

Lines = dict[str, Sequence[float]]
Results = Iterator[Finding | Plot]


def replicate() -> Replication:
    network = paper_auction(1000, _sinr(4))
    results = [
        *_by_size(_SIZES),
        *_spacing(),
        *_by_alpha_and_beta(network, _ALPHAS, _BETAS_DB),
        *_smallest_distance(network, _ALPHAS),
        *_guarantee(network),
        *_validity(network),
    ]
    findings = [result for result in results if isinstance(result, Finding)]
    return Replication(
        CITATION,
        [replace(finding, cause="") if finding.agrees else finding for finding in findings],
        [result for result in results if isinstance(result, Plot)],
    )


def _sinr(alpha: float, beta_db: float = 5.0) -> Sinr:
    return Sinr(alpha, beta_db, RADIUS)


def _revenues(auction: Auction, sinr: Sinr) -> tuple[float, float]:
    """Of GAHT and GACP."""
    gaht, gacp = paper.gaht(auction, sinr, 0), paper.gacp(auction, sinr, 0)
    return auction.revenue(gaht) / MICRO, auction.revenue(gacp) / MICRO


def _by_size(sizes: Sequence[int]) -> Results:
    table = np.empty((2, 2, len(sizes)))
    for column, size in enumerate(sizes):
        auction = paper_auction(size, _sinr(4))
        table[:, :, column] = [_revenues(auction, _sinr(alpha)) for alpha in (2.5, 4)]
    for alpha, winner, (gaht, gacp) in zip((2.5, 4), ("GAHT", "GACP"), table, strict=True):
        title = f"Figure 4: revenue by network size, α = {alpha}, β = 5 dB"
        yield Plot(
            title, "stations", _REVENUE, sizes, {"GAHT": gaht.tolist(), "GACP": gacp.tolist()}
        )
        lead = gaht / gacp if winner == "GAHT" else gacp / gaht
        yield Finding(
            "Figure 4",
            f"which method earns more at α = {alpha}",
            winner,
            f"{winner} earns {lead.min():.2f} to {lead.max():.2f} times the other",
            bool(lead.min() > 1),
        )
        apart = np.abs(gaht - gacp)
        yield Finding(
            "Figure 4",
            f"the difference between the methods at α = {alpha}",
            "grows with the network",
            f"{apart[0]:,.0f} at {sizes[0]} stations, {apart[-1]:,.0f} at {sizes[-1]}",
            bool(apart[-1] > apart[0]),
            "Both methods sell the band a fixed number of times once their tiles are full.",
        )
    growth = table[:, :, -1] / table[:, :, 0]
    yield Finding(
        "Figure 4",
        f"revenue from {sizes[0]} to {sizes[-1]} stations",
        "rises under both methods",
        f"changes by {growth.min() - 1:+.1%} to {growth.max() - 1:+.1%}",
        bool(growth.min() > 1),
    )


def _spacing() -> Results:
    mu = np.array([[_sinr(alpha, beta).mu for alpha in _ALPHAS] for beta in _BETAS_DB])
    prime = np.array([[_sinr(alpha, beta).mu_prime for alpha in _ALPHAS] for beta in _BETAS_DB])
    for name, values in (("μ", mu), ("μ'", prime)):
        lines: Lines = {
            f"β = {b:g} dB": row for b, row in zip(_BETAS_DB, values.tolist(), strict=True)
        }
        yield Plot(f"Figure 5: {name}", _ALPHA, f"{name} (cell radii)", _ALPHAS, lines, log_y=True)
    low = _sinr(_ALPHAS[0])
    yield Finding(
        "Figure 5",
        f"μ' against μ at α = {low.alpha}, 5 dB",
        "very large",
        f"{low.mu_prime:,.0f} against {low.mu:.1f}",
        low.mu_prime > 10 * low.mu,
    )
    both = np.array([mu, prime])
    steps = np.concatenate([np.diff(both, axis=2) < 0, np.diff(both, axis=1) > 0], axis=None)
    yield Finding(
        "Figure 5",
        "μ and μ' as α rises and β falls",
        "become small",
        f"fall in {steps.sum()} of {steps.size} steps",
        bool(steps.all()),
    )


def _by_alpha_and_beta(
    network: Auction, alphas: Sequence[float], betas: Sequence[float]
) -> Results:
    table = {case: _revenues(network, _sinr(*case)) for case in product(alphas, betas)}
    lines: Lines = {
        f"{name}, β = {beta:g} dB": [table[alpha, beta][column] for alpha in alphas]
        for beta in (betas[0], betas[len(betas) // 2], betas[-1])
        for column, name in enumerate(("GAHT", "GACP"))
    }
    yield Plot("Figure 6: revenue of 1,000 stations", _ALPHA, _REVENUE, alphas, lines)
    inside = [gaht > gacp for (a, b), (gaht, gacp) in table.items() if a < 3.5 and b > 7.5]
    outside = [gacp > gaht for (a, b), (gaht, gacp) in table.items() if a >= 3.5 or b <= 7.5]
    yield Finding(
        "Figure 6",
        "which method earns more for α < 3.5 and β > 7.5 dB",
        "GAHT",
        f"GAHT in {sum(inside)} of {len(inside)} cases",
        all(inside),
    )
    yield Finding(
        "Figure 6",
        "which method earns more elsewhere",
        "GACP",
        f"GACP in {sum(outside)} of {len(outside)} cases",
        all(outside),
        "GAHT also wins at a low α with a low β, as the paper's own Figure 4 says (α = 2.5, 5 dB).",
    )


def _smallest_distance(network: Auction, alphas: Sequence[float]) -> Results:
    radii, ga, gacp = [], [], []
    for sinr in map(_sinr, alphas):
        auction = replace(network, interference=sinr)
        distance, grants = paper.smallest_valid_distance(auction, sinr, 0)
        radii.append(distance / RADIUS)
        ga.append(auction.revenue(grants) / MICRO)
        gacp.append(_revenues(auction, sinr)[1])
    prime = [_sinr(alpha).mu_prime for alpha in alphas]
    lines: Lines = {"smallest valid δ": radii, "μ'": prime}
    yield Plot("Figure 7: reuse distance", _ALPHA, "distance (cell radii)", alphas, lines, True)
    yield Plot("Figure 7: revenue", _ALPHA, _REVENUE, alphas, {"GA at δ": ga, "GACP": gacp})
    shorter = 1 - np.divide(radii, prime)
    yield Finding(
        "Figure 7",
        "how much smaller the smallest valid δ is than μ'",
        "about 17% on average",
        f"{shorter.mean():.0%} on average, from {shorter.min():.0%} to {shorter.max():.0%}",
        bool(abs(shorter.mean() - 0.17) < 0.05),
        "The text gives neither its values of α nor its step in δ. We take α from 2.5 and steps "
        "of 1/4, and μ' is far larger than validity needs at a low α.",
    )
    lead = np.divide(ga, gacp)
    yield Finding(
        "Figure 7",
        "revenue of GA at that δ",
        "more than GACP",
        f"{lead.min():.1f} to {lead.max():.1f} times GACP",
        bool(lead.min() > 1),
    )


def _guarantee(network: Auction) -> Results:
    auction = replace(network, interference=Pairwise(2 * RADIUS))
    revenue = auction.revenue(paper.ga(auction, 2 * RADIUS, 0))
    share, band = revenue / upper_bound(auction, revenue), auction.band
    overlaps = (band.low[:, None] < band.high) & (band.low < band.high[:, None])
    promised = 5 * (int(overlaps.sum(axis=1).max()) - 1) + 6
    yield Finding(
        "Theorem 1",
        "GA's share of the optimum, for 1,000 stations at distance 50",
        f"at least 1/{promised}",
        f"at least {share:.0%}",
        share >= 1 / promised,
    )


def _validity(network: Auction) -> Results:
    quiet = _sinr(4)
    noisy = replace(quiet, noise=0.999 / quiet.beta / RADIUS**quiet.alpha)
    cases = {
        "on the random network": (network, quiet, ""),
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
