"""Solving the hard components of a round, here or on other machines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.markets.island_auction.rules.book import Auction
from bandmarket.markets.island_auction.rules.interference.cell_problem import ComponentBids, gather
from bandmarket.markets.island_auction.rules.interference.geometry import Geometry
from bandmarket.markets.island_auction.rules.interference.solve import Solution, solve

_WORTH_A_TASK = 0.03
"""In units of work: about ten times what it costs to hand a task to another process."""

Absent = tuple[int, ...]
_Job = tuple[int, Absent]
_Shared = tuple[dict[int, tuple[ComponentBids, Bools]], float]


@dataclass(frozen=True)
class HardComponent:
    number: int
    geometry: Geometry
    cell_lots: Ints
    bids: ComponentBids
    best: Solution
    """Its value counts the CDMA winners too."""
    optima_without: dict[Absent, Solution] = field(default_factory=dict)

    def denied(self) -> Bools:
        """By region and band."""
        cells, regions = self.geometry.reach
        link, band = np.nonzero(self.best.held[cells])
        denied = np.zeros((len(self.geometry.covers), self.best.held.shape[1]), np.bool_)
        denied[regions[link], band] = True
        return denied

    def bands_left(self) -> Ints:
        """For CDMA, on each of the component's islands."""
        return (~self.denied()).sum(axis=1)[self.geometry.region_of_island]

    def cell_values(self) -> Ints:
        winning = np.sort(self.best.held, axis=1)[:, ::-1]
        return (self.bids.cell_bids[self.bids.label_of_cell] * winning).sum(axis=1)


def solve_components(auction: Auction) -> list[HardComponent]:
    auction_map = auction.map
    geometries = dict(enumerate(auction_map.geometries, start=auction_map.layout.easy))
    bids = {number: gather(auction, geometry, number) for number, geometry in geometries.items()}
    inputs = {n: (each, np.zeros(each.cell_bids.shape, np.bool_)) for n, each in bids.items()}
    optima = _run(auction, inputs, [(number, ()) for number in geometries])
    return [
        HardComponent(number, geometry, auction_map.first_cell + geometry.cells, bids[number], best)
        for (number, geometry), best in zip(geometries.items(), optima, strict=True)
    ]


def solve_without(
    auction: Auction, wanted: Sequence[tuple[HardComponent, Absent]]
) -> list[Solution]:
    """Each component's optimum without some networks, starting from its awards to the others."""
    new = {(c.number, absent): c for c, absent in wanted if absent not in c.optima_without}
    inputs = {c.number: (c.bids, c.best.held) for c in new.values()}
    optima = _run(auction, inputs, list(new))
    for ((_, absent), component), optimum in zip(new.items(), optima, strict=True):
        component.optima_without[absent] = optimum
    return [component.optima_without[absent] for component, absent in wanted]


def _run(
    auction: Auction, inputs: dict[int, tuple[ComponentBids, Bools]], jobs: list[_Job]
) -> list[Solution]:
    """Jobs are handed out in batches that each repay a task, if there are two or more such."""
    batches: list[list[_Job]] = []
    batch: list[_Job] = []
    work = 0.0
    for job in jobs:
        batch.append(job)
        cells = len(inputs[job[0]][1])
        work += min(0.002 + (cells / 75) ** 3, auction.work_limit)
        if work >= _WORTH_A_TASK:
            batches.append(batch)
            batch, work = [], 0.0
    shared = inputs, auction.work_limit
    if len(batches) < 2:
        return _solve_batch(shared, jobs)
    batches[-1] += batch
    return [each for solved in auction.spread(_solve_batch, shared, batches) for each in solved]


def _solve_batch(shared: _Shared, jobs: list[_Job]) -> list[Solution]:
    inputs, work_limit = shared
    optima = []
    for number, absent in jobs:
        bids, start = inputs[number]
        problem, all_cdma = bids.problem(absent)
        start = start[bids.label_of_cell.argsort()]
        found = solve(problem, start, bids.seed, work_limit)
        if bids.shared_caps:
            from bandmarket.markets.island_auction.rules.interference.caps import within_caps

            found = within_caps(problem, bids.shared_caps, found, start, work_limit)
        held = found.held[bids.label_of_cell]
        optima.append(Solution(held, all_cdma + found.value, all_cdma + found.bound))
    return optima
