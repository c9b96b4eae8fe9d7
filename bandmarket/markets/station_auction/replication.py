"""The station auction's paper, on its random networks and on a stand-in for its real ones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.markets.findings import Finding, Plot, Replication
from bandmarket.markets.station_auction.paper_setup import RADIUS, paper_auction, stand_in_regions
from bandmarket.markets.station_auction.rules import paper
from bandmarket.markets.station_auction.rules.model import Auction, Grants
from bandmarket.markets.station_auction.theorems import guarantees, validity
from bandmarket.radio.interference import Sinr

CITATION = (
    "A. P. Subramanian, M. Al-Ayyoub, H. Gupta, S. R. Das and M. M. Buddhikot, "
    "Near-Optimal Dynamic Spectrum Allocation in Cellular Networks"
)
_SIZES = (100, 300, 500, 700, 900, 1100, 1300, 1500)
_ALPHAS = (2.5, 3.0, 3.5, 4.0, 4.5, 5.0)
_BETAS_DB = (2.5, 5.0, 7.5, 10.0, 12.5, 15.0)
_NARROW_BAND_HZ = 10_000_000
_STAND_IN = "invented towns, a stand-in for the real network, on 10 MHz"
_NO_TEST = "The paper says this of its real network, and these towns are invented."
_REVENUE = "revenue (money units)"
_ALPHA = "path-loss exponent α"

Lines = dict[str, Sequence[float]]
Results = Iterator[Finding | Plot]


def replicate() -> Replication:
    network = paper_auction(1000, _sinr(4))
    regions = stand_in_regions(_sinr(4), _NARROW_BAND_HZ)
    results = [
        *_by_size([paper_auction(size, _sinr(4)) for size in _SIZES]),
        *_on_stand_in(_by_size(regions)),
        *_spacing(),
        *_by_alpha_and_beta(network, _ALPHAS, _BETAS_DB),
        *_on_stand_in(_by_alpha_and_beta(regions[0], _ALPHAS, _BETAS_DB)),
        *_smallest_distance(network, _ALPHAS, 0.17),
        *_if_each_channel_interfered(_ALPHAS[3:]),
        *_on_stand_in(_smallest_distance(regions[0], _ALPHAS, 0.26)),
        *guarantees(network),
        *validity(network, regions[0]),
    ]
    findings = [result for result in results if isinstance(result, Finding)]
    return Replication(
        CITATION,
        [replace(finding, cause="") if finding.agrees else finding for finding in findings],
        [result for result in results if isinstance(result, Plot)],
    )


def _on_stand_in(results: Results) -> Results:
    for result in results:
        if isinstance(result, Plot):
            yield replace(result, title=f"{result.title} ({_STAND_IN})")
        else:
            subject = f"{result.subject} ({_STAND_IN})"
            yield replace(result, subject=subject, agrees=None, cause=_NO_TEST)


def _sinr(alpha: float, beta_db: float = 5.0) -> Sinr:
    return Sinr(alpha, beta_db, RADIUS)


def _revenues(auction: Auction, sinr: Sinr) -> tuple[float, float]:
    """Of GAHT and GACP."""
    gaht, gacp = paper.gaht(auction, sinr, 0), paper.gacp(auction, sinr, 0)
    return auction.revenue(gaht) / MICRO, auction.revenue(gacp) / MICRO


def _by_size(networks: Sequence[Auction]) -> Results:
    sizes = [network.stations for network in networks]
    table = np.empty((2, 2, len(sizes)))
    for column, auction in enumerate(networks):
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
    yield Plot(
        f"Figure 6: revenue of {network.stations:,} stations", _ALPHA, _REVENUE, alphas, lines
    )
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


def _smallest_distance(network: Auction, alphas: Sequence[float], stated: float) -> Results:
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
    above_floor = np.divide(radii, [_sinr(a).conflict_distance / RADIUS for a in alphas]) - 1
    yield Finding(
        "Figure 7",
        "how much smaller the smallest valid δ is than μ'",
        f"about {stated:.0%} on average",
        f"{shorter.mean():.0%} on average, from {shorter.min():.0%} to {shorter.max():.0%}",
        bool(abs(shorter.mean() - stated) < 0.05),
        "μ' allows for the densest packing of interferers that there could be, and the greedy "
        f"auction makes none like it. At every α, δ is within {above_floor.max():.0%} of the "
        "distance at which one interferer alone is too much. A δ near μ' needs more interference "
        "than equation 6 gives, so the paper's program probably counted more.",
    )
    lead = np.divide(ga, gacp)
    yield Finding(
        "Figure 7",
        "revenue of GA at that δ",
        "more than GACP",
        f"{lead.min():.1f} to {lead.max():.1f} times GACP",
        bool(lead.min() > 1),
    )


def _if_each_channel_interfered(alphas: Sequence[float]) -> Results:
    network, shorter = paper_auction(1000, _sinr(4), band_hz=_NARROW_BAND_HZ), []
    for sinr in map(_sinr, alphas):
        for radii in np.arange(2, 8.1, 0.25):
            if _passes_by_channel(network, paper.ga(network, radii * RADIUS, 0), sinr):
                break
        shorter.append(f"{1 - radii / sinr.mu_prime:.0%} at α = {sinr.alpha:g}")
    yield Finding(
        "Figure 7",
        "how much smaller δ is than μ', if a station interferes once for each overlapping channel",
        "about 17% on average",
        ", ".join(shorter),
        None,
        "This is our guess at what the paper's program did, on 10 MHz. The paper states neither "
        "that nor its values of α.",
    )


def _passes_by_channel(network: Auction, grants: Grants, sinr: Sinr) -> bool:
    """At the paper's 8 points of each edge."""
    places, band = network.positions @ [1, 1j], network.band
    edge = RADIUS * np.exp(1j * np.arange(8) * math.tau / 8)
    low, high = band.low[grants.channel], band.high[grants.channel]
    # The widest channels are numbered last, and fail soonest.
    for channel in np.unique(grants.channel)[::-1]:
        holders = grants.station[grants.channel == channel, None, None]
        overlapping = grants.station[(low < band.high[channel]) & (band.low[channel] < high)]
        others, times = np.unique(overlapping, return_counts=True)
        gains = sinr.gain(np.abs(places[holders] + edge[:, None] - places[others]))
        if (gains * times * (holders != others)).sum(axis=2).max() > sinr.tolerance:
            return False
    return True
