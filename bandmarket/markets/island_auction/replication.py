"""The worked examples and claims of the island-auction paper."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.common.arrays import Floats
from bandmarket.common.money import MICRO, to_micro
from bandmarket.markets.findings import Finding, Plot, Replication
from bandmarket.markets.island_auction.rules import AuctionMap, Bids, Cell, Outcome, clear
from bandmarket.markets.island_auction.rules.book import add_rows, screen, sort_columns
from bandmarket.radio.admission import operating_snr

CITATION = (
    "V. Rodriguez, K. Moessner and R. Tafazolli, Market driven dynamic spectrum allocation over "
    "space and time among radio-access networks: DVB-T and B3G CDMA with heterogeneous terminals"
)

C1, C2, D1 = range(3)
_IslandBids = dict[tuple[int, int], Sequence[float]]
"""By (network, island)."""

_TWO_ISLANDS: _IslandBids = {
    (C1, 0): [5, 3.5, 2],
    (C2, 0): [4.5, 4, 1],
    (C1, 1): [3, 2.5, 2],
    (C2, 1): [4.5, 4, 1],
}
_WEST = Cell(D1, (0, 1))


def replicate() -> Replication:
    truthfulness, profits = _truthfulness()
    return Replication(
        CITATION,
        [*_one_island(), _operating_point(), *_two_islands(), *_extensions(), *truthfulness],
        [profits],
    )


def _auction(
    bands: int, cdma: _IslandBids, dvb: dict[Cell, Sequence[float]]
) -> tuple[AuctionMap, Bids]:
    networks, islands = np.array(list(cdma)).T
    vectors = [*cdma.values(), *dvb.values()]
    return (
        AuctionMap(bands, D1 + 1, islands.max() + 1, networks, islands, list(dvb)),
        Bids(np.array([len(vector) for vector in vectors]), to_micro(np.concatenate(vectors))),
    )


def _paid(outcome: Outcome) -> Floats:
    return outcome.charges / MICRO


def _values(where: str, subject: str, paper: ArrayLike, ours: ArrayLike) -> Finding:
    """The paper prints one decimal."""
    printed, found = np.atleast_1d(paper), np.atleast_1d(ours)
    agrees = printed.shape == found.shape and bool(np.allclose(printed, found, rtol=0, atol=0.05))
    shown = [", ".join(f"{value:.3g}" for value in values) for values in (printed, found)]
    return Finding(where, subject, shown[0], shown[1], agrees)


def _one_island() -> list[Finding]:
    outcome = clear(*_auction(3, {(C1, 0): [5, 3, 2], (C2, 0): [4.5, 4, 1]}, {}))
    return [
        _values("III", "bands won by bidders 1 and 2", [1, 2], outcome.won),
        _values("III", "payments of bidders 1 and 2", [1, 5], _paid(outcome)),
    ]


def _operating_point() -> Finding:
    return Finding(
        "IV",
        "operating SNR, for 80-bit packets",
        "where a line from the origin touches the packet-success curve",
        f"{operating_snr(80):.3f}",
        None,
        "the paper names no curve and gives no value",
    )


def _two_islands() -> list[Finding]:
    auction_map, bids = _auction(3, _TWO_ISLANDS, {_WEST: [8, 6.5, 4.5]})
    eligible = screen(auction_map, bids, 0, np.zeros(auction_map.lots, np.int64))
    columns = sort_columns(auction_map.layout, eligible, 0)
    rows = np.empty(6, np.int64)
    rows = rows[: add_rows(columns.start, columns.amounts, np.arange(2), rows)]
    outcome = clear(auction_map, bids)
    paid = _paid(outcome)
    by_network = np.bincount(auction_map.network_of_lot, paid)
    return [
        _values("Table I", "CDMA bids", [9.5, 8.5, 7, 6, 4, 2], rows / MICRO),
        _values("VI-B", "bands of C1, C2 on W1; C1, C2 on W2; D1", [1, 1, 0, 2, 1], outcome.won),
        _values("Table II", "the DVB bid of 6.5, divided", [3.7, 2.8], _credits([4, 3], 6.5)),
        _values("Table II", "the DVB bid of 4.5, divided", [2.6, 1.9], _credits([3.5, 2.5], 4.5)),
        _values("VI-C", "charges of C1, C2 on W1; C1, C2 on W2", [4, 3.7, 0, 5.8], paid[:4]),
        _values("VI-C", "payments of C1, C2 and D1", [4, 9.5, 7], by_network),
        _values("VI-C", "revenue", 20.5, paid.sum()),
    ]


def _credits(row: Sequence[float], dvb_bid: float) -> Floats:
    """A row that beats nothing but the DVB bid is charged exactly its islands' parts of it."""
    cdma: _IslandBids = {(C1, island): [bid] for island, bid in enumerate(row)}
    return _paid(clear(*_auction(1, cdma, {_WEST: [dvb_bid]})))[:2]


def _extensions() -> list[Finding]:
    eight: _IslandBids = {(C1, island): [1] for island in range(8)}
    guarded = clear(*_auction(1, eight, {Cell(D1, (0, 1, 2, 3), (4, 5)): [100]}))
    four: _IslandBids = {(C1, island): [1] for island in range(4)}
    west, east = Cell(D1, (0, 1), (2,)), Cell(D1, (2, 3), (1,))
    neighbours = clear(*_auction(3, four, {west: [90, 80], east: [70, 60]}))
    return [
        _values("Fig. 2", "interim winners that the DVB bid must beat", 6, _paid(guarded)[-1]),
        _values(
            "IX", "bands of two interfering cells that want 2 of 3", [2, 1], neighbours.won[4:]
        ),
    ]


def _truthfulness() -> tuple[list[Finding], Plot]:
    """C1 values the one band at 10. A rival bids 6.5, or a cell bids 12 against it and C2."""
    offers = list(range(3, 15))

    def profits(method: str, rival: _IslandBids, dvb: dict[Cell, Sequence[float]]) -> list[float]:
        outcomes = [clear(*_auction(1, {(C1, 0): [bid], **rival}, dvb), method) for bid in offers]
        return [float(10 * outcome.won[0] - _paid(outcome)[0]) for outcome in outcomes]

    def finding(where: str, subject: str, profit: list[float], cause: str) -> Finding:
        honest, best = profit[offers.index(10)], max(profit)
        truthful = honest >= best
        ours = f"bidding its value of 10 earns {honest:.3g}; "
        ours += (
            "no bid earns more" if truthful else f"{offers[profit.index(best)]} earns {best:.3g}"
        )
        return Finding(
            where, subject, "bid what the band is worth", ours, truthful, "" if truthful else cause
        )

    alone = profits("vickrey", {(C2, 0): [6.5]}, {})
    lines = {
        method: profits(method, {(C2, 1): [10]}, {_WEST: [12]}) for method in ("vickrey", "vcg")
    }
    cause = (
        "a losing DVB bid is divided in proportion to the CDMA bids, so a network that bids less "
        "pays less; method vcg has no such gain"
    )
    return [
        finding("I", "best bid on one island", alone, cause),
        finding("VII-C", "best bid under a DVB cell", lines["vickrey"], cause),
    ], Plot(
        "What C1 earns by its bid under a DVB cell, for a band worth 10",
        "bid (units of money)",
        "profit (units of money)",
        offers,
        dict(lines),
    )
