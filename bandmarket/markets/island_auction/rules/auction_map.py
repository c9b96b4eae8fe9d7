"""Who may bid where, and which parts of the map can be cleared on their own."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.errors import InputError
from bandmarket.markets.island_auction.rules.groups import linked_parts, starts
from bandmarket.markets.island_auction.rules.interference.geometry import (
    Geometry,
    SharedCap,
    survey,
)


@dataclass(frozen=True)
class Cell:
    """One DVB network's transmitter. Its footprint is its islands and its guard islands."""

    network: int
    islands: tuple[int, ...]
    guard: tuple[int, ...] = ()
    sfn: str | None = None
    """Cells of one network with the same label may share a band."""


class Limits(NamedTuple):
    """What a regulator adds to the rules of interference."""

    caps: Ints | None = None
    """By network, the most bands that it may hold on an island."""
    set_aside: int = 0
    """How many bands, the highest-numbered, only entrants may win."""
    entrants: Bools | None = None
    """By network. An entrant has no cells."""


NO_LIMITS = Limits()


class Layout(NamedTuple):
    """The map as kernels read it. Group g of `xs` is `xs[x_start[g] : x_start[g + 1]]`.

    The first `easy` components follow the paper's rule: a lone island, or cells of one footprint.
    A column is a list of bids for the same thing: one per island, then one per easy component for
    its cells. Cell c is lot `first_cell + c`.
    """

    bands: int
    first_cell: int
    easy: int
    network_of_lot: Ints
    column_start: Ints
    column_lots: Ints
    island_start: Ints
    component_islands: Ints
    lot_start: Ints
    component_lots: Ints
    """Ordered by network within a component."""
    footprint_start: Ints
    footprints: Ints
    lot_streams: Ints
    component_streams: Ints
    """The random streams that break their ties, which a part takes over from the whole map."""


class AuctionMap:
    """The lots of an auction: the CDMA (network, island) pairs, followed by the cells."""

    def __init__(
        self,
        bands: int,
        networks: int,
        islands: int,
        lot_network: Ints,
        lot_island: Ints,
        cells: Sequence[Cell],
        limits: Limits = NO_LIMITS,
    ) -> None:
        self.bands, self.networks, self.islands = int(bands), int(networks), int(islands)
        self.cells, self.limits = tuple(cells), limits
        self.lot_island = np.array(lot_island, np.int64)
        self.first_cell = len(self.lot_island)
        self.lots = self.first_cell + len(self.cells)
        owners = np.array([cell.network for cell in self.cells], np.int64)
        self.network_of_lot = np.concatenate([np.asarray(lot_network, np.int64), owners])

        footprints = [tuple(sorted({*cell.islands, *cell.guard})) for cell in self.cells]
        # One entry for each island in each cell's footprint.
        self.reach_cell = np.repeat(np.arange(len(footprints)), [len(f) for f in footprints] or 0)
        self.reach_island = np.fromiter(chain.from_iterable(footprints), np.int64)
        self.reach_serves = _serves(self.cells, footprints)
        self.party_of_cell = _parties(self.cells)
        self._refuse_faults()

        capped = self._capped_together()
        easy, hard = _group_cells(footprints, self.party_of_cell, capped)
        self.interfering = bool(hard)
        self._lay_out(easy, hard)
        self.geometries = [self._survey(members, footprints, capped) for members in hard]

    def _capped_together(self) -> dict[int, list[SharedCap]]:
        """Where a capped network serves an island from several cells, by the first of them."""
        if (caps := self.limits.caps) is None:
            return {}
        serving, found = defaultdict(list), defaultdict(list)
        for number, cell in enumerate(self.cells):
            for island in cell.islands if 0 < caps[cell.network] < self.bands else ():
                serving[cell.network, island].append(number)
        for cells in sorted({tuple(cells) for cells in serving.values() if len(cells) > 1}):
            found[cells[0]].append(SharedCap(cells, int(caps[self.cells[cells[0]].network])))
        return found

    def _survey(
        self,
        members: list[int],
        footprints: list[tuple[int, ...]],
        capped: dict[int, list[SharedCap]],
    ) -> Geometry:
        geometry = survey(
            members,
            [self.cells[cell].islands for cell in members],
            [footprints[cell] for cell in members],
            self.party_of_cell[members].tolist(),
        )
        within = {cell: place for place, cell in enumerate(members)}
        shared = [cap.renumbered(within) for cell in members for cap in capped.get(cell, ())]
        return replace(geometry, shared_caps=shared)

    def _refuse_faults(self) -> None:
        if self.bands < 1:
            raise InputError(f"an auction needs at least one band, not {self.bands}")
        if len(self.network_of_lot) != self.lots:
            raise InputError("lot_network and lot_island differ in length; give one pair a lot")
        for what, numbers, count in [
            ("network", self.network_of_lot, self.networks),
            ("island", np.concatenate([self.lot_island, self.reach_island]), self.islands),
        ]:
            if len(unknown := numbers[(numbers < 0) | (numbers >= count)]):
                raise InputError(f"there is no {what} {unknown[0]}; use 0 to {count - 1}")
        pairs = np.sort(self.network_of_lot[: self.first_cell] * self.islands + self.lot_island)
        if len(repeated := pairs[1:][pairs[1:] == pairs[:-1]]):
            network, island = divmod(repeated[0], self.islands)
            raise InputError(f"network {network} has two lots on island {island}; keep one")
        for number, cell in enumerate(self.cells):
            if not len(cell.islands):
                raise InputError(f"cell {number} serves no island; give it at least one")

    def _lay_out(self, easy_cells: list[list[int]], hard_cells: list[list[int]]) -> None:
        covered = np.zeros(self.islands, np.bool_)
        covered[self.reach_island] = True
        lone = np.flatnonzero(~covered)
        easy = len(lone) + len(easy_cells)
        self.components = easy + len(hard_cells)

        of_cell = np.empty(len(self.cells), np.int64)
        for component, members in enumerate(easy_cells + hard_cells, start=len(lone)):
            of_cell[members] = component
        of_island = np.empty(self.islands, np.int64)
        of_island[lone] = np.arange(len(lone))
        of_island[self.reach_island] = of_cell[self.reach_cell]
        self.component_of_island = of_island
        self.component_of_lot = np.concatenate([of_island[self.lot_island], of_cell])
        self.is_hard = self.component_of_lot >= easy

        # The cells of hard components are in no column, so they are sorted past the last one.
        column_of_lot = np.concatenate([self.lot_island, self.islands + np.minimum(of_cell, easy)])
        self.layout = Layout(
            self.bands,
            self.first_cell,
            easy,
            self.network_of_lot,
            starts(column_of_lot, self.islands + easy),
            np.argsort(column_of_lot, kind="stable"),
            starts(of_island, self.components),
            np.argsort(of_island, kind="stable"),
            starts(self.component_of_lot, self.components),
            np.lexsort((self.network_of_lot, self.component_of_lot)),
            starts(self.reach_cell, len(self.cells)),
            self.reach_island,
            np.arange(self.lots),
            self.lots + np.arange(self.components),
        )
        self.island_numbers, self.lots_in_all = np.arange(self.islands), self.lots

    @property
    def lot_numbers(self) -> Ints:
        """On the whole map, as are `island_numbers`."""
        return self.layout.lot_streams

    def component_number(self, component: int) -> int:
        return int(self.layout.component_streams[component]) - self.lots_in_all

    def part(self, inside: Bools) -> "AuctionMap":
        """The map of some whole components. It clears their bids just as this one does."""
        renumbered = (inside.cumsum() - 1).tolist()
        on_islands = np.flatnonzero(inside[self.lot_island])
        cells = [number for number, cell in enumerate(self.cells) if inside[cell.islands[0]]]

        def moved(cell: Cell) -> Cell:
            served, guard = (
                tuple(renumbered[i] for i in own) for own in (cell.islands, cell.guard)
            )
            return Cell(cell.network, served, guard, cell.sfn)

        part = AuctionMap(
            self.bands,
            self.networks,
            int(inside.sum()),
            self.network_of_lot[on_islands],
            np.take(renumbered, self.lot_island[on_islands]),
            [moved(self.cells[number]) for number in cells],
            self.limits,
        )
        streams = np.empty(part.components, np.int64)
        streams[part.component_of_island] = self.lots + self.component_of_island[inside]
        lots = np.concatenate([on_islands, self.first_cell + np.array(cells, np.int64)])
        part.layout = part.layout._replace(lot_streams=lots, component_streams=streams)
        part.island_numbers, part.lots_in_all = np.flatnonzero(inside), self.lots
        return part

    def with_bands(self, bands: int) -> "AuctionMap":
        """The same lots, in an auction of some of the bands, with none set aside."""
        smaller = copy(self)
        smaller.bands, smaller.layout = bands, self.layout._replace(bands=bands)
        smaller.limits = Limits(self.limits.caps)
        return smaller

    def lots_of(self, component: int) -> Ints:
        first, last = self.layout.lot_start[component : component + 2]
        return self.layout.component_lots[first:last]


def _serves(cells: Sequence[Cell], footprints: list[tuple[int, ...]]) -> Bools:
    flags: list[bool] = []
    for cell, footprint in zip(cells, footprints, strict=True):
        served = set(cell.islands)
        flags += [island in served for island in footprint]
    return np.array(flags, np.bool_)


def _parties(cells: Sequence[Cell]) -> Ints:
    """A number that two cells share only if they are one single-frequency network."""
    first: dict[tuple[int, str], int] = {}
    parties = [
        number if cell.sfn is None else first.setdefault((cell.network, cell.sfn), number)
        for number, cell in enumerate(cells)
    ]
    return np.array(parties, np.int64)


def _group_cells(
    footprints: list[tuple[int, ...]], party_of_cell: Ints, capped: Collection[int]
) -> tuple[list[list[int]], list[list[int]]]:
    """The cells of each easy component, and of each hard one."""
    by_footprint = defaultdict(list)
    for cell, footprint in enumerate(footprints):
        by_footprint[footprint].append(cell)
    groups = list(by_footprint.values())

    first_over: dict[int, int] = {}
    overlaps = {
        (other, group)
        for group, footprint in enumerate(by_footprint)
        for island in footprint
        if (other := first_over.setdefault(island, group)) != group
    }
    overlapping = set(chain.from_iterable(overlaps))
    easy: list[list[int]] = []
    hard: list[list[int]] = []
    for group, cells in enumerate(groups):
        if group not in overlapping:
            all_rivals = len(set(party_of_cell[cells].tolist())) == len(cells)
            is_easy = all_rivals and not any(cell in capped for cell in cells)
            (easy if is_easy else hard).append(cells)
    if overlaps:
        _, part_of = linked_parts(len(groups), *np.array(sorted(overlaps)).T)
        parts: dict[int, list[int]] = defaultdict(list)
        for group in sorted(overlapping):
            parts[part_of[group]] += groups[group]
        hard += parts.values()
    return easy, hard
