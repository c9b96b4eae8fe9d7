"""Every set of cells that can share a band, as the paths of a decision diagram.

Cells are taken in an order that sweeps the map. A node remembers only what the cells so far mean
for those to come: which are ruled out, and which regions are already denied. On a flat map that
keeps the diagram small, and the best set at any prices is a longest path.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.markets.island_auction.rules.groups import as_lists
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem


class Diagram(NamedTuple):
    """Node 0 is the root and the last node the end. Every arc leads to a later node."""

    skip: Ints
    take: Ints
    """-1 where the node's cell is ruled out."""
    move: Ints
    """What taking the cell does: it puts `move_cell` on air and denies `move_regions`."""
    move_cell: Ints
    move_start: Ints
    move_regions: Ints


def build(problem: CellProblem, most_nodes: int) -> Diagram | None:
    """The diagram of the cells that have something to gain, unless it needs too many nodes."""
    costly = problem.costs[:, -1] > 0
    cells = np.flatnonzero(problem.gains[:, 0] > 0).tolist()
    regions_of = as_lists(problem.reach_start, problem.reach)
    rivals_of = as_lists(problem.rival_start, problem.rivals)
    reach = {cell: _mask(r for r in regions_of[cell] if costly[r]) for cell in cells}
    rivals = {cell: _mask(rivals_of[cell]) for cell in cells}
    # Of the regions that two cells reach, only those of cells that can share a band need a memory.
    partners = _partners(reach, rivals)
    later = _mask(cells)
    links = {cell: (rivals[cell] | partners[cell]) & later for cell in cells}

    arcs: list[int] = []
    moves: dict[tuple[int, int], int] = {}
    layer, nodes, fringe = {(0, 0): 0}, 1, 0
    for cell in _sweep(links):
        later &= ~(1 << cell)
        fringe = (fringe | partners[cell]) & later
        following: dict[tuple[int, int], int] = {}
        relevant = _Relevant(fringe, reach)
        own_rivals, own_reach = rivals[cell], reach[cell]
        for ruled_out, denied in layer:
            out = ruled_out & later
            arcs.append(
                following.setdefault((out, denied & relevant[out & fringe]), nodes + len(following))
            )
            if ruled_out >> cell & 1:
                arcs += (-1, 0)
                continue
            out |= own_rivals & later
            state = out, (denied | own_reach) & relevant[out & fringe]
            arcs.append(following.setdefault(state, nodes + len(following)))
            arcs.append(moves.setdefault((cell, own_reach & ~denied), len(moves)))
        layer, nodes = following, nodes + len(following)
        # Layers seldom narrow before the end, so a wide one is a sign to give up early.
        if nodes + len(layer) * later.bit_count() // 4 > most_nodes:
            return None
    skip, take, move = np.array(arcs, np.int64).reshape(-1, 3).T.copy()
    denies = [list(_members(regions)) for _, regions in moves]
    return Diagram(
        skip,
        take,
        move,
        np.array([cell for cell, _ in moves], np.int64),
        np.cumsum([0, *map(len, denies)]),
        np.array([region for regions in denies for region in regions], np.int64),
    )


class _Relevant(dict[int, int]):
    """The regions that cells of the fringe may still reach, by which of them are ruled out."""

    def __init__(self, fringe: int, reach: dict[int, int]) -> None:
        self.cells = [(1 << cell, reach[cell]) for cell in _members(fringe)]

    def __missing__(self, ruled_out: int) -> int:
        regions = 0
        for bit, reach in self.cells:
            if not ruled_out & bit:
                regions |= reach
        self[ruled_out] = regions
        return regions


def _mask(members: "Iterator[int] | list[int]") -> int:
    return sum(1 << member for member in members)


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _partners(reach: dict[int, int], rivals: dict[int, int]) -> dict[int, int]:
    """For each cell, those that reach one of its regions and can still share a band with it."""
    cover: dict[int, int] = {}
    for cell, regions in reach.items():
        for region in _members(regions):
            cover[region] = cover.get(region, 0) | 1 << cell
    partners = dict.fromkeys(reach, 0)
    for cells in cover.values():
        for cell in _members(cells):
            partners[cell] |= cells & ~rivals[cell] & ~(1 << cell)
    return partners


def _sweep(links: dict[int, int]) -> Iterator[int]:
    """From an edge of the map, always the cell that adds the fewest neighbours to the front."""
    unseen = _mask(list(links))
    while unseen:
        front = [_farthest(_farthest(next(_members(unseen)), links), links)]
        unseen ^= 1 << front[0]
        while front:
            cell = min(front, key=lambda waiting: (links[waiting] & unseen).bit_count())
            front.remove(cell)
            front += _members(links[cell] & unseen)
            unseen &= ~links[cell]
            yield cell


def _farthest(cell: int, links: dict[int, int]) -> int:
    seen = ring = 1 << cell
    while True:
        beyond = 0
        for member in _members(ring):
            beyond |= links[member] & ~seen
        if not beyond:
            return min(_members(ring), key=lambda member: links[member].bit_count())
        seen, ring = seen | beyond, beyond


@njit(cache=True)
def longest(diagram: Diagram, cell_prices: Floats, region_prices: Floats) -> tuple[Floats, Floats]:
    """The worth of each move, and the most that can be added from each node to the end."""
    skip, take, move, move_cell, move_start, move_regions = diagram
    worth = np.empty(len(move_cell))
    for each in range(len(move_cell)):
        worth[each] = cell_prices[move_cell[each]]
        for link in range(move_start[each], move_start[each + 1]):
            worth[each] -= region_prices[move_regions[link]]
    ahead = np.zeros(len(skip) + 1)
    for node in range(len(skip) - 1, -1, -1):
        ahead[node] = ahead[skip[node]]
        if take[node] >= 0:
            ahead[node] = max(ahead[node], worth[move[node]] + ahead[take[node]])
    return worth, ahead


@njit(cache=True)
def best_sets(diagram: Diagram, worth: Floats, ahead: Floats, cells: int) -> tuple[Bools, Floats]:
    """For each cell, the best set that has it, and the worth of that set."""
    skip, take, move, move_cell, _, _ = diagram
    behind = np.full(len(ahead), -np.inf)
    parent = np.zeros(len(ahead), np.int64)
    took = np.zeros(len(ahead), np.bool_)
    best, through = np.full(cells, -np.inf), np.full(cells, -1)
    behind[0] = 0.0
    for node in range(len(skip)):
        if behind[node] > behind[skip[node]]:
            behind[skip[node]], parent[skip[node]], took[skip[node]] = behind[node], node, False
        if take[node] >= 0:
            child, cell, so_far = (
                take[node],
                move_cell[move[node]],
                behind[node] + worth[move[node]],
            )
            if so_far > behind[child]:
                behind[child], parent[child], took[child] = so_far, node, True
            if so_far + ahead[child] > best[cell]:
                best[cell], through[cell] = so_far + ahead[child], node

    sets = np.zeros((cells, cells), np.bool_)
    for cell in range(cells):
        node = through[cell]
        if node < 0:
            continue
        sets[cell, cell] = True
        while node:
            if took[node]:
                sets[cell, move_cell[move[parent[node]]]] = True
            node = parent[node]
        node = take[through[cell]]
        while node < len(skip):
            if ahead[node] > ahead[skip[node]]:
                sets[cell, move_cell[move[node]]] = True
                node = take[node]
            else:
                node = skip[node]
    return sets, best


@njit(cache=True)
def sets_worth(
    diagram: Diagram, worth: Floats, ahead: Floats, least: float, cells: int, most: int
) -> Bools:
    """The sets worth at least `least`. More than `most` rows means that there are others too."""
    skip, take, move, move_cell, _, _ = diagram
    sets = np.zeros((most + 2, cells), np.bool_)
    path, so_far = np.zeros(cells + 2, np.int64), np.zeros(cells + 2)
    tried = np.zeros(cells + 2, np.int64)
    depth = found = 0
    while depth >= 0 and found <= most:
        node = path[depth]
        if node == len(skip):
            for cell in range(cells):
                sets[found + 1, cell] = sets[found, cell]
            found += 1
            depth -= 1
            continue
        tried[depth] += 1
        if take[node] >= 0:
            sets[found, move_cell[move[node]]] = tried[depth] == 2
        if tried[depth] == 3:
            depth -= 1
            continue
        child = skip[node] if tried[depth] == 1 else take[node]
        if child >= 0:
            total = so_far[depth] + (worth[move[node]] if tried[depth] == 2 else 0.0)
            if total + ahead[child] >= least:
                depth += 1
                path[depth], so_far[depth], tried[depth] = child, total, 0
    return sets[:found]
