"""The station auction against the paper's methods, its optimum and plain Python."""

import multiprocessing
import resource
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

from bandmarket.markets.solving import solve
from bandmarket.markets.station_auction.paper_setup import GSM, RADIUS, paper_auction
from bandmarket.markets.station_auction.problem import StationAuctionProblem
from bandmarket.markets.station_auction.rules import paper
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
    yield from _against_plain_python()
    yield from _growth()


def _against_the_paper():
    for name, auction, rivals, at_least in (
        ("1,500 stations, distance 50", paper_auction(1500, NEAR), ["ga"], 1.12),
        (
            "1,000 stations, SINR",
            paper_auction(1000, PHYSICAL, widths_hz=[GSM]),
            ["gaht", "gacp"],
            3,
        ),
    ):
        theirs = max(clear(auction, method, 0, 0).certificate.objective for method in rivals)
        outcome, seconds = timed(lambda auction=auction: clear(auction, "best", 0, WORK_LIMIT))
        yield Figure(
            f"station auction, {name}: revenue of best over {' or '.join(rivals)}",
            outcome.certificate.objective / theirs,
            "times",
            at_least=at_least,
            detail=f"{outcome.certificate.gap:.1%} below its bound",
        )
        yield Figure(
            f"station auction, {name}: best, checked and bounded", seconds, "s", at_most=10
        )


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


def _against_plain_python():
    as_dense = 1000 * (LARGEST_NETWORK / 1500) ** 0.5
    for name, side in (("in the paper's square", 1000), ("as dense as its 1,500", as_dense)):
        auction = paper_auction(LARGEST_NETWORK, NEAR, side=side)
        arguments = plain_form(auction, tie_order(auction.bids, 0))
        plain, ours = [], []
        for _ in range(3):
            expected, seconds = timed(lambda arguments=arguments: plain_ga(*arguments))
            plain.append(seconds)
            grants, seconds = timed(lambda a=auction: paper.ga(a, NEAR.conflict_distance, 0))
            ours.append(seconds)
        if as_rows(auction, grants) != expected:
            raise AssertionError("ga and its plain version grant different channels")
        yield Figure(
            f"station auction, 8,618 stations {name}: speed of ga over plain Python",
            min(plain) / min(ours),
            "times",
            at_least=50,
            detail=f"{min(ours):.3f} s against {min(plain):.2f} s, for the same grants",
        )
    # A process started by `spawn` would inherit the peak of this one.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
        megabytes = fresh.submit(_peak_megabytes).result()
    yield Figure("station auction, 8,618 stations: ga's process", megabytes, "MB", at_most=1000)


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
