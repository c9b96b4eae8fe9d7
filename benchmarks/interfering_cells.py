"""The island auction's solver on maps of interfering cells, and its fast path at both ends."""

import numpy as np

from bandmarket.common.money import to_micro
from bandmarket.common.solver import Certificate
from bandmarket.common.streams import generator
from bandmarket.markets.island_auction.rules import AuctionMap, Bids, Cell, allocate, clear
from benchmarks.figures import Figure, timed

BANDS = 20
CDMA_NETWORKS = 4
DVB_NETWORKS = 3
SEEDS = range(5)
SECONDS = 2


def contested_map(cells, islands, seed, bands=BANDS, guard_radius=1.1):
    """Transmitters on a jittered grid of pitch 1, over islands of very unequal traffic.

    A cell serves the islands within 0.7 and guards those further out. A third of the cells are in
    their network's SFN. Audiences follow the traffic, so that neither side wins outright.
    """
    draws = generator("contested map", seed)
    side = int(np.ceil(cells**0.5))
    masts = np.column_stack(np.divmod(np.arange(cells), side)) + draws.uniform(
        -0.3, 0.3, (cells, 2)
    )
    spots = masts[np.arange(islands) % cells] + draws.uniform(-0.49, 0.49, (islands, 2))
    traffic = draws.lognormal(0, 0.6, islands)
    decay = 0.7 ** np.arange(bands)
    cdma = np.tile(traffic, CDMA_NETWORKS)[:, None] * decay
    cdma *= draws.lognormal(0, 0.3, cdma.shape) * (
        np.arange(bands) < draws.integers(3, 10, (len(cdma), 1))
    )

    transmitters, dvb = [], []
    for mast in masts:
        distance = np.hypot(*(spots - mast).T)
        served = np.flatnonzero(distance < 0.7)
        guard = np.flatnonzero((distance >= 0.7) & (distance < guard_radius))
        network = CDMA_NETWORKS + int(draws.integers(DVB_NETWORKS))
        sfn = "national" if draws.random() < 1 / 3 else None
        transmitters.append(Cell(network, tuple(served.tolist()), tuple(guard.tolist()), sfn))
        audience = 3 * traffic[served].sum() * draws.lognormal(0, 0.3)
        dvb.append(audience * 0.8 ** np.arange(bands) * draws.lognormal(0, 0.1, bands))

    auction_map = AuctionMap(
        bands,
        CDMA_NETWORKS + DVB_NETWORKS,
        islands,
        np.repeat(np.arange(CDMA_NETWORKS), islands),
        np.tile(np.arange(islands), CDMA_NETWORKS),
        transmitters,
    )
    amounts = -np.sort(-to_micro(np.vstack([cdma, dvb])))
    return auction_map, Bids((amounts > 0).sum(axis=1, dtype=np.int32), amounts[amounts > 0])


def band_by_band(auction_map, bids, seconds):
    """The baseline: CP-SAT on the direct model, with a variable for each cell and band."""
    from ortools.sat.python import cp_model

    model, bands = cp_model.CpModel(), range(auction_map.bands)
    taken = [model.new_bool_var("") for _ in bids.amounts]
    ends = bids.counts.cumsum()
    won = [sum(taken[end - count : end]) for count, end in zip(bids.counts, ends, strict=True)]
    (geometry,) = auction_map.geometries
    holds = [[model.new_bool_var("") for _ in bands] for _ in geometry.cells]
    denied = [[model.new_bool_var("") for _ in bands] for _ in geometry.covers]
    for cell, held in zip(geometry.cells, holds, strict=True):
        model.add(sum(held) == won[auction_map.first_cell + cell])
    for band in bands:
        for cell, rival in geometry.rivals.T[geometry.rivals[0] < geometry.rivals[1]]:
            model.add_at_most_one(holds[cell][band], holds[rival][band])
        for cell, region in geometry.reach.T:
            model.add_implication(holds[cell][band], denied[region][band])
    for island, region in zip(geometry.islands, geometry.region_of_island, strict=True):
        cdma = [won[lot] for lot in np.flatnonzero(auction_map.lot_island == island)]
        model.add(sum(cdma) + sum(denied[region]) <= auction_map.bands)
    model.maximize(cp_model.LinearExpr.weighted_sum(taken, bids.amounts.tolist()))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = seconds
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Certificate(solver.objective_value, solver.best_objective_bound)
    return Certificate(0, int(bids.amounts.sum()))


def zoned_map(islands, islands_per_cell, bands):
    """Cells that do not interfere, with up to six bids a lot."""
    firsts = range(0, islands, islands_per_cell)
    auction_map = AuctionMap(
        bands,
        CDMA_NETWORKS + 1,
        islands,
        np.repeat(np.arange(CDMA_NETWORKS), islands),
        np.tile(np.arange(islands), CDMA_NETWORKS),
        [Cell(CDMA_NETWORKS, tuple(range(first, first + islands_per_cell))) for first in firsts],
    )
    depth = min(6, bands)
    amounts = -np.sort(-generator("zoned map").integers(1, 10**7, (auction_map.lots, depth)))
    amounts[auction_map.first_cell :] *= islands_per_cell // 2
    return auction_map, Bids(np.full(auction_map.lots, depth, np.int32), amounts.ravel())


def seconds_a_round(auction, method, rounds):
    held = clear(*auction, method).held
    return np.median(
        [timed(lambda: clear(*auction, method, previous=held))[1] for _ in range(rounds)]
    )


def connected_maps(label, cells, guard_radius, at_most=None):
    maps = [contested_map(cells, 10 * cells, seed, guard_radius=guard_radius) for seed in SEEDS]
    assert all(auction_map.components == 1 for auction_map, _ in maps)
    runs = [timed(lambda auction=auction: allocate(*auction)) for auction in maps]
    gaps = [100 * allocation.certificate.gap for allocation, _ in runs]
    dvb_bands = np.mean([allocation.won[-cells:].mean() for allocation, _ in runs])
    cdma_bands = np.mean([allocation.won[:-cells].sum() / (10 * cells) for allocation, _ in runs])
    detail = (
        f"gaps {', '.join(f'{gap:.3f}%' for gap in gaps)}; "
        f"{dvb_bands:.1f} bands to a cell, {cdma_bands:.1f} to CDMA on an island"
    )
    yield Figure(f"{label}: worst gap", max(gaps), "%", at_most=at_most and 1, detail=detail)
    yield Figure(f"{label}: worst time", max(seconds for _, seconds in runs), "s", at_most=at_most)


def measure():
    allocate(*contested_map(30, 300, seed=0))
    allocate(*contested_map(30, 300, seed=0), work_limit=0.001)
    yield from connected_maps("50 interfering cells, 500 islands", 50, 1.1, SECONDS)
    yield from connected_maps("the same with wide guards", 50, 1.6, SECONDS)
    yield from connected_maps("500 interfering cells, 5,000 islands", 500, 1.1)

    direct = band_by_band(*contested_map(50, 500, seed=0), 5 * SECONDS)
    label = f"for comparison, CP-SAT on the direct model of 50 cells: gap in {5 * SECONDS} s"
    yield Figure(label, 100 * direct.gap, "%")
    small = [seconds_a_round(contested_map(6, 60, seed), "vcg", 5) for seed in SEEDS]
    yield Figure("6 interfering cells, 7 networks: a round of vcg", 1e3 * np.mean(small), "ms")

    yield Figure(
        "two islands: a round", 1e6 * seconds_a_round(zoned_map(2, 2, 3), "vickrey", 2000), "µs"
    )
    large, larger = (seconds_a_round(zoned_map(n, 20, BANDS), "vickrey", 9) for n in (10**4, 10**5))
    yield Figure("10,000 islands: a round", 1e3 * large, "ms")
    yield Figure("ten times the islands: time to clear", larger / large, "x", at_most=12)
