"""Local search over which cell holds which band."""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.draws import random_bits, substream, uniform
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem


@njit(cache=True)
def _count(problem: CellProblem, held: Bools) -> tuple[Ints, Ints, Ints]:
    """Bands won by cell; cells on air by band and region; bands denied by region."""
    cells, bands = held.shape
    won = np.zeros(cells, np.int64)
    on_air = np.zeros((bands, len(problem.costs)), np.int64)
    denied = np.zeros(len(problem.costs), np.int64)
    for cell in range(cells):
        for band in range(bands):
            if held[cell, band]:
                won[cell] += 1
                for link in range(problem.reach_start[cell], problem.reach_start[cell + 1]):
                    region = problem.reach[link]
                    denied[region] += on_air[band, region] == 0
                    on_air[band, region] += 1
    return won, on_air, denied


@njit(cache=True, inline="always")
def _flip(
    problem: CellProblem, held: Bools, won: Ints, on_air: Ints, denied: Ints, cell: int, band: int
) -> int:
    """Give the band to the cell, or take it back, and return the change in value."""
    adding = not held[cell, band]
    step, before = (1, 0) if adding else (-1, -1)
    held[cell, band] = adding
    change = problem.gains[cell, won[cell] + before]
    won[cell] += step
    for link in range(problem.reach_start[cell], problem.reach_start[cell + 1]):
        region = problem.reach[link]
        if on_air[band, region] + before == 0:
            change -= problem.costs[region, denied[region] + before]
            denied[region] += step
        on_air[band, region] += step
    return change * step


@njit(cache=True)
def settle(problem: CellProblem, held: Bools) -> int:
    """Add and take back single bands while that gains, or wins a tie. Return the value reached."""
    won, on_air, denied = _count(problem, held)
    cells, bands = held.shape
    moved = True
    while moved:
        moved = False
        for cell in range(cells):
            for band in range(bands):
                had = held[cell, band]
                rank = won[cell] - had
                free = rank < bands and problem.gains[cell, rank] >= 0
                if free and not had:
                    for link in range(problem.rival_start[cell], problem.rival_start[cell + 1]):
                        free &= not held[problem.rivals[link], band]
                if not (had or free):
                    continue
                for attempt in range(2):
                    change = _flip(problem, held, won, on_air, denied, cell, band)
                    if attempt == 0 and (
                        change > 0 or (change == 0 and problem.takes_ties[cell, rank] != had)
                    ):
                        moved = True
                        break
    value = 0
    for cell in range(cells):
        for rank in range(won[cell]):
            value += problem.gains[cell, rank]
    for region in range(len(denied)):
        for rank in range(denied[region]):
            value -= problem.costs[region, rank]
    return value


@njit(cache=True)
def anneal(
    problem: CellProblem, held: Bools, moves: int, hot: float, cold: float, seed: int
) -> None:
    """Simulated annealing. A cell takes a band from its rivals, perhaps giving up another."""
    won, on_air, denied = _count(problem, held)
    cells, bands = held.shape
    flipped_cell, flipped_band = np.empty(cells + 2, np.int64), np.empty(cells + 2, np.int64)
    state, heat, cooling = substream(seed, 0), hot, (cold / hot) ** (1 / moves)
    for move in range(moves):
        heat *= cooling
        # Cells in turn, which keeps a large map's neighbourhoods in the processor's cache.
        cell = move // bands % cells
        state, bits = random_bits(state)
        band = np.int64((bits & np.uint64(0xFFFFFFFF)) * np.uint64(bands) >> np.uint64(32))
        other = np.int64((bits >> np.uint64(32)) * np.uint64(bands) >> np.uint64(32))
        flips = 0
        if not held[cell, band]:
            if held[cell, other]:
                flipped_cell[0], flipped_band[0], flips = cell, other, 1
            elif problem.gains[cell, won[cell]] <= 0:
                continue
            for link in range(problem.rival_start[cell], problem.rival_start[cell + 1]):
                flipped_cell[flips], flipped_band[flips] = problem.rivals[link], band
                flips += held[problem.rivals[link], band]
        flipped_cell[flips], flipped_band[flips] = cell, band
        state, chance = uniform(state)
        for _ in range(2):
            change = 0
            for flip in range(flips + 1):
                change += _flip(
                    problem, held, won, on_air, denied, flipped_cell[flip], flipped_band[flip]
                )
            if change >= 0 or (change > -20 * heat and chance < math.exp(change / heat)):
                break
            # The second pass undoes the first.
            chance = 0.0
