"""The static baseline: each cell's channels split once among its operators, with hindsight.

The operators own what the split gives them, so each channel is exclusive and counts at full worth.
Where merit awards change how many channels a cell has, each such number has a split of its own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints, sum_by
from bandmarket.common.solver import Certificate
from bandmarket.common.subsets import Patch
from bandmarket.markets.leasing.clearing import Register
from bandmarket.markets.leasing.rules.ranking import run_bounds
from bandmarket.markets.leasing.rules.split import add_values, best_split
from bandmarket.protocols.rows import Rows

MOST_VALUES = 1_000_000
"""Past this many, an operator's value is kept only near the number of channels that it expects.
Checkpoints hold these values, so a change to which are kept needs a new run format."""
_NARROWEST = 10
_ROUGH_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Operators:
    """Arrays by agent."""

    value_per_erlang: Floats
    channels: Ints
    """By the register's cell and band type instead; 0 where holdings are awarded on merit."""
    is_awarded: Bools


@dataclass(frozen=True)
class _Pool:
    """One band type on the islands that have the same merit PNOs, and so gain channels together."""

    cells: Ints
    """Positions in the register's `cells`, island by island."""
    bounds: Ints
    value_per_erlang: Floats
    fixed_stock: Ints
    band_type: int


@dataclass(frozen=True)
class StaticPart:
    """Adds up one zone's rows of the totals. With no merit PNOs, each band type is one pool."""

    register: Register
    by_island: Ints
    """The position of each of the register's cells, when those are sorted by island."""
    rows: Ints
    """In that order: their rows in the pools, and what an erlang is worth to each."""
    value_per_erlang: Floats
    windows: list[tuple[Ints, int]]
    """By band type: the fewest channels whose value each keeps, and how many more."""

    def totals(self, loads: Rows) -> dict[str, Patch]:
        rows, totals = self.by_island[self.register.cell_of(loads)], {}
        for band_type, (fewest, width) in enumerate(self.windows):
            values, chosen = (
                np.zeros((len(fewest), width + 1), np.int64),
                loads["band_type"] == band_type,
            )
            add_values(values, fewest, rows[chosen], loads["load"][chosen], self.value_per_erlang)
            totals[f"{band_type} 0"] = Patch(self.rows, values, self.register.cells_in_all)
        return totals


class StaticBaseline:
    def __init__(
        self, register: Register, operators: Operators, sample_loads: Callable[[int], Floats]
    ) -> None:
        """`sample_loads(band_type)` has some rounds (rows) of the load of the register's cells."""
        self._register, self._operators, self._sample_loads = register, operators, sample_loads
        agent, island = np.divmod(register.cells, register.islands)
        self._district = _districts(agent, island, operators.is_awarded, register.islands)
        self._row_in_pool = np.zeros(len(agent), np.int64)
        self._pools: list[_Pool] = []
        self._fewest: dict[tuple[int, int], Ints] = {}
        by_island = island.argsort(kind="stable")
        for district in range(self._district.max() + 1):
            cells = by_island[self._district[island[by_island]] == district]
            self._row_in_pool[cells] = np.arange(len(cells))
            bounds = run_bounds(island[cells])
            held = np.add.reduceat(operators.channels[cells], bounds[:-1])
            value = operators.value_per_erlang[agent[cells]]
            self._pools += [
                _Pool(cells, bounds, value, stock.copy(), band) for band, stock in enumerate(held.T)
            ]

    def totals(self, loads: Rows) -> dict[str, Ints]:
        """By "POOL AWARDED": what each operator's traffic is worth on each number of channels."""
        rows, totals = self._row_in_pool.take(self._register.cell_of(loads), mode="clip"), {}
        for number, awarded, chosen in self._by_pool(loads):
            pool, fewest = self._pools[number], self._fewest_channels(number, awarded)
            values = np.zeros((len(pool.cells), self._width(pool, awarded) + 1), np.int64)
            # The kernel checks no index, and an audit may be given rows of cells that do not exist.
            own = rows[chosen].clip(max=len(values) - 1)
            add_values(values, fewest, own, loads["load"][chosen], pool.value_per_erlang)
            totals[f"{number} {awarded}"] = values
        return totals

    def part(self, register: Register) -> StaticPart:
        in_pool = self._row_in_pool[self._register.cells.searchsorted(register.cells)]
        rows = np.sort(in_pool)
        windows = [
            (self._fewest_channels(number, 0)[rows], self._width(pool, 0))
            for number, pool in enumerate(self._pools)
        ]
        value = self._pools[0].value_per_erlang[rows]
        return StaticPart(register, rows.searchsorted(in_pool), rows, value, windows)

    def best(self, totals: dict[str, Ints]) -> Certificate:
        """In micro-units."""
        value = unproved = 0
        for key, values in totals.items():
            number, awarded = map(int, key.split())
            pool, fewest = self._pools[number], self._fewest_channels(number, awarded)
            split = best_split(values, fewest, pool.bounds, pool.fixed_stock + awarded)
            value, unproved = value + split.value_micro, unproved + split.unproved_micro
        return Certificate(value, value + unproved)

    def _by_pool(self, loads: Rows) -> Iterator[tuple[int, int, Ints]]:
        """A pool's number, the channels that its merit PNOs held, and the rows with those two."""
        register = self._register
        pool = self._district[loads["island"]] * register.band_types + loads["band_type"]
        awarded = np.zeros(len(pool), np.int64)
        if self._operators.is_awarded.any():
            places = np.int64(register.islands * register.band_types)
            cell = np.unique(loads["round"] * places + register.place(loads), return_inverse=True)[
                1
            ]
            held = loads["channels"] * self._operators.is_awarded[loads["agent"]]
            awarded = sum_by(cell, held, len(cell))[cell]
        kind = awarded * len(self._pools) + pool
        # Numbers of 16 bits are sorted in linear time.
        order = kind.astype(np.min_scalar_type(kind.max(initial=0))).argsort(kind="stable")
        for first, end in pairwise(run_bounds(kind[order]).tolist()):
            yield int(pool[order[first]]), int(awarded[order[first]]), order[first:end]

    def _width(self, pool: _Pool, awarded: int) -> int:
        affordable = MOST_VALUES // (len(self._register.cells) * self._register.band_types)
        return max(min(int(pool.fixed_stock.max()) + awarded, max(affordable, _NARROWEST)), 1)

    def _fewest_channels(self, number: int, awarded: int) -> Ints:
        if (number, awarded) not in self._fewest:
            pool = self._pools[number]
            width, stock = self._width(pool, awarded), pool.fixed_stock + awarded
            fewest = np.zeros(len(pool.cells), np.int64)
            if width < stock.max():
                fewest = np.maximum(self._rough_split(pool, stock) - width // 2, 0)
            self._fewest[number, awarded] = fewest
        return self._fewest[number, awarded]

    def _rough_split(self, pool: _Pool, stock: Ints) -> Ints:
        """The best split for a sample of rounds, worked out for some islands at a time."""
        loads = self._sample_loads(pool.band_type)[:, pool.cells]
        busiest = loads.max()
        width = max(int(min(stock.max(), busiest + 10 * np.sqrt(busiest) + 20)), 1)
        at_once = max(_ROUGH_VALUES_AT_ONCE // (width * np.diff(pool.bounds).max()), 1)
        channels = []
        for first in range(0, len(stock), at_once):
            bounds = pool.bounds[first : first + at_once + 1]
            part, count = slice(bounds[0], bounds[-1]), bounds[-1] - bounds[0]
            values, none = np.zeros((count, width + 1), np.int64), np.zeros(count, np.int64)
            for load in loads[:, part]:
                add_values(values, none, np.arange(count), load.copy(), pool.value_per_erlang[part])
            split = best_split(values, none, bounds - bounds[0], stock[first : first + at_once])
            channels.append(split.channels)
        return np.concatenate(channels)


def _districts(agent: Ints, island: Ints, is_awarded: Bools, islands: int) -> Ints:
    """A number for each island, shared by those with the same merit PNOs; -1 with no operator."""
    district = np.zeros(islands, np.int64)
    for pno in np.flatnonzero(is_awarded):
        district *= 2
        district[island[agent == pno]] += 1
        district = np.unique(district, return_inverse=True)[1]
    numbered = np.full(islands, -1)
    numbered[island] = np.unique(district[island], return_inverse=True)[1]
    return numbered
