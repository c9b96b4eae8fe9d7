"""The station auction against the paper's methods, its optimum, and versions in Python."""

import heapq
import multiprocessing
import resource
import tracemalloc
from bisect import bisect_left
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from operator import itemgetter
from statistics import mean

import numpy as np
from scipy.spatial import KDTree

from bandmarket.common.money import MICRO
from bandmarket.markets.solving import solve
from bandmarket.markets.station_auction.paper_setup import GSM, RADIUS, paper_auction
from bandmarket.markets.station_auction.problem import StationAuctionProblem
from bandmarket.markets.station_auction.rules import paper
from bandmarket.markets.station_auction.rules.check import is_valid, without_faults
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.greedy import tie_order
from bandmarket.radio.interference import Pairwise, Sinr
from benchmarks.figures import Figure, timed
from tests.station_auction.oracles import as_rows, plain_form, plain_ga
from tests.station_auction.problems import PAIRWISE, SINR, random_problem

NEAR, PHYSICAL = Pairwise(2 * RADIUS), Sinr(4, 5, RADIUS)
WORK_LIMIT = StationAuctionProblem.model_fields["work_limit"].default
LARGEST_NETWORK = 8618


def measure():
    for model in (NEAR, PHYSICAL):
        clear(paper_auction(300, model, band_hz=10_000_000), "best", 0, 0.01)
    yield from _against_the_paper()
    yield from _against_the_optimum()
    yield from _against_python()
    yield from _growth()


def _against_the_paper():
    auction = paper_auction(1500, NEAR)
    rivals = [("ga", _revenue(auction, "ga"), 1.12)]
    yield from _best_against("1,500 stations, distance 50", auction, rivals)

    auction = paper_auction(1000, PHYSICAL, widths_hz=[GSM])
    valid, mended = _ga_at_its_best(auction)
    rivals = [
        ("ga at its best valid distance", valid, 1.25),
        ("ga at any distance, less its invalid grants", mended, None),
        ("gaht or gacp", max(_revenue(auction, "gaht"), _revenue(auction, "gacp")), 3),
    ]
    yield from _best_against("1,000 stations, SINR", auction, rivals)


def _revenue(auction, method):
    return clear(auction, method, 0, 0).certificate.objective


def _ga_at_its_best(auction):
    """The most that `ga` earns if it must be valid, and if invalid grants are only taken back.

    Its own search stops at the first valid quarter of a radius, so this one tries fiftieths.
    """
    first, grants = paper.smallest_valid_distance(auction, PHYSICAL, 0)
    valid = mended = auction.revenue(grants)
    for distance in np.arange(PHYSICAL.conflict_distance, first + RADIUS / 4, RADIUS / 50):
        grants = paper.ga(auction, distance, 0)
        if auction.revenue(grants) > valid and is_valid(auction, grants):
            valid = auction.revenue(grants)
        if auction.revenue(grants) > mended:
            mended = max(mended, auction.revenue(without_faults(auction, grants)))
    return valid, mended


def _best_against(name, auction, rivals):
    outcome, seconds = timed(lambda: clear(auction, "best", 0, WORK_LIMIT))
    ours = outcome.certificate
    for rival, theirs, at_least in rivals:
        yield Figure(
            f"station auction, {name}: revenue of best over {rival}",
            ours.objective / theirs,
            "times",
            at_least=at_least,
            detail=f"{ours.objective / MICRO:,.0f} against {theirs / MICRO:,.0f}; "
            f"{ours.gap:.1%} below its bound",
        )
    yield Figure(f"station auction, {name}: best, checked and bounded", seconds, "s", at_most=10)


def _against_the_optimum():
    for model, side in ((PAIRWISE, 180), (SINR, 220)):
        problems = [random_problem(seed, 20, model, side, band_khz=1800) for seed in range(15)]
        optima = [solve(problem, "exact") for problem in problems]
        # The bound of `exact` is the optimum where it is proved, and above it elsewhere.
        short = [
            100 * (1 - solve(problem, "best")["revenue"] / optimum["bound"])
            for problem, optimum in zip(problems, optima, strict=True)
        ]
        proved = sum(optimum["status"] == "optimal" for optimum in optima)
        yield Figure(
            f"station auction, 20 stations, {model['model']}: mean shortfall of best from exact",
            mean(short),
            "%",
            at_most=2,
            detail=f"worst {max(short):.2f}%; {proved} of {len(problems)} optima proved",
        )


def _against_python():
    as_dense = 1000 * (LARGEST_NETWORK / 1500) ** 0.5
    for name, side in (("in the paper's square", 1000), ("as dense as its 1,500", as_dense)):
        auction = paper_auction(LARGEST_NETWORK, NEAR, side=side)
        arguments = plain_form(auction, tie_order(auction.bids, 0))
        timings = [timed(partial(paper.ga, auction, NEAR.conflict_distance, 0)) for _ in range(3)]
        grants, ours = min(timings, key=itemgetter(1))
        for rival, version, at_least in (
            ("numpy arrays", _array_ga, None),
            ("plain Python", plain_ga, 50),
        ):
            timings = [timed(partial(version, *arguments)) for _ in range(3)]
            expected, theirs = min(timings, key=itemgetter(1))
            if as_rows(auction, grants) != expected:
                raise AssertionError(f"ga and its version in {rival} grant different channels")
            yield Figure(
                f"station auction, 8,618 stations {name}: speed of ga over {rival}",
                theirs / ours,
                "times",
                at_least=at_least,
                detail=f"{ours:.3f} s against {theirs:.2f} s, for the same grants",
            )
    # A process started by `spawn` would inherit the peak of this one.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
        megabytes = fresh.submit(_peak_megabytes).result()
    yield Figure("station auction, 8,618 stations: ga's process", megabytes, "MB", at_most=1000)


def _array_ga(positions, distance, band_hz, ladders):
    """`plain_ga` with a k-d tree, and one array operation to block a channel at all rivals.

    The auction takes one bid after another, so its outer loop cannot be an array operation.
    """
    widths = {width for _, width, _ in ladders}
    edges = np.unique(np.concatenate([np.arange(0, band_hz + 1, width) for width in widths]))
    slots = {w: np.searchsorted(edges, np.arange(0, band_hz + 1, w)).tolist() for w in widths}
    rivals = list(map(np.array, KDTree(positions).query_ball_point(positions, distance)))
    # Each row of the array is also a stretch of the bytes, in which a search is far quicker.
    cells = bytearray(len(positions) * len(edges))
    blocked = np.frombuffer(cells, np.uint8).reshape(len(positions), -1)
    heap = [(-prices[0], row, 0, 0) for row, (_, _, prices) in enumerate(ladders) if prices]
    heapq.heapify(heap)
    grants = []
    while heap and heap[0][0] < 0:
        _, row, rung, channel = heapq.heappop(heap)
        station, width, prices = ladders[row]
        bounds, own = slots[width], station * len(edges)
        while channel < len(bounds) - 1:
            low, high = bounds[channel], bounds[channel + 1]
            if cells.find(1, own + low, own + high) < 0:
                blocked[rivals[station], low:high] = 1
                grants.append((station, width, channel))
                if rung + 1 < len(prices):
                    heapq.heappush(heap, (-prices[rung + 1], row, rung + 1, channel + 1))
                break
            # The last slot belongs to no channel, so a free one is always found.
            free = cells.find(0, own + low) - own
            channel = max(channel + 1, bisect_left(bounds, free))
    return grants


def _peak_megabytes():
    clear(paper_auction(LARGEST_NETWORK, NEAR), "ga", 0, 0)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _growth():
    """Four times the stations would cost 16 times as much if anything were quadratic."""
    for name, model, method, spread in (
        ("ga, fixed area", NEAR, "ga", 1),
        ("gacp, fixed area", PHYSICAL, "gacp", 1),
        ("best, pairwise", NEAR, "best", 2),
        ("best, SINR", PHYSICAL, "best", 2),
    ):
        small = _cost(paper_auction(5_000, model, band_hz=10_000_000, side=2000), method)
        large = _cost(paper_auction(20_000, model, band_hz=10_000_000, side=2000 * spread), method)
        yield Figure(
            f"station auction, {name}: time or memory for 4 times the stations",
            max(large[0] / small[0], large[1] / small[1]),
            "times",
            at_most=8,
            detail=f"{small[0]:.2f} s and {small[1]:.0f} MB, then {large[0]:.2f} s and "
            f"{large[1]:.0f} MB",
        )


def _cost(auction, method):
    tracemalloc.start()
    _, seconds = timed(lambda: clear(auction, method, 0, 0.2))
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds, megabytes
