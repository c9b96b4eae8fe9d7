"""Blocking as delivered when PNOs may reclaim channels. It takes every operator's true load."""

from dataclasses import dataclass
from importlib import import_module
from itertools import pairwise
from typing import Self

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError, RunError
from bandmarket.common.streams import generator
from bandmarket.markets.leasing.rules.ranking import run_bounds
from bandmarket.protocols.rows import Rows
from bandmarket.radio.overflow.cell import SharedCell, TooLargeError

_MOST_CELLS_ONE_BY_ONE = 500
_SIMULATED_CALLS = 50_000
_SURELY_SMALL = 2000
"""Channels leased plus channels leased out, in a cell that `repacked` is sure to manage."""


def shared_cell(held: Ints, leased: Ints, load: Floats, service_rate: Floats) -> SharedCell:
    return SharedCell(leased < 0, held + np.minimum(leased, 0), abs(leased), load, service_rate)


@dataclass(frozen=True)
class Traders:
    """The operators that traded, by round and place. Cell c has `bounds[c]` to `bounds[c + 1]`."""

    rows: Ints
    """Their rows of the loads."""
    bounds: Ints
    everyone: SharedCell
    """All cells end to end."""

    @classmethod
    def of(cls, loads: Rows, place: Ints, service_rate: Floats) -> Self:
        traders = loads["leased"].nonzero()[0]
        cell = loads["round"][traders] * (place.max(initial=0) + 1) + place[traders]
        order = cell.argsort(kind="stable")
        rows = traders[order]
        leased = loads["leased"][rows].astype(np.int64)
        everyone = shared_cell(
            loads["channels"][rows], leased, loads["load"][rows], service_rate[rows]
        )
        return cls(rows, run_bounds(cell[order]), everyone)

    def cell(self, number: int) -> SharedCell:
        first, end = self.bounds[number : number + 2]
        return SharedCell(*(column[first:end] for column in vars(self.everyone).values()))


def require_feasible_method(method: str, busiest: SharedCell, cells: int) -> None:
    """Refuse, before the run, a method that would not manage the `busiest` cell or all `cells`."""
    if method != "repacked" and cells > _MOST_CELLS_ONE_BY_ONE:
        raise InputError(
            f"leasing.blocking_method: {method!r} solves cells one by one, and {cells:,} cells and "
            f"band types are over its limit of {_MOST_CELLS_ONE_BY_ONE}; use 'repacked'"
        )
    try:
        import_module(f"bandmarket.radio.overflow.{method}").require_fit(busiest)
    except TooLargeError as error:
        raise InputError(f"leasing.blocking_method: in the busiest cell, {error}") from None


def reclaimed_blocking(
    loads: Rows, place: Ints, service_rate: Floats, exclusive: Floats, method: str, seed: int
) -> Floats:
    """`exclusive`, with the figures of the operators that traded replaced.

    In each round, cell and band type, those operators share all the channels that were leased.
    """
    traders = Traders.of(loads, place, service_rate)
    rows, bounds, everyone = traders.rows, traders.bounds, traders.everyone
    blocking = np.empty(len(rows))
    try:
        if method == "repacked":
            from bandmarket.radio.overflow.repacked import repack_cells, require_fit

            is_large = np.add.reduceat(everyone.reach, bounds[:-1]) > _SURELY_SMALL
            for large in np.flatnonzero(is_large).tolist():
                require_fit(traders.cell(large))
            repack_cells(
                bounds, everyone.is_pno, everyone.channels, everyone.reach, everyone.load, blocking
            )
        else:
            for number, (first, end) in enumerate(pairwise(bounds.tolist())):
                row = rows[first]
                labels = (seed, "leasing", int(loads["round"][row]), int(place[row]))
                blocking[first:end] = _solve_one(traders.cell(number), method, labels)
    except TooLargeError as error:
        raise RunError(f"leasing.blocking_method: in one cell, {error}") from None
    delivered = exclusive.copy()
    delivered[rows] = blocking
    return delivered


def _solve_one(cell: SharedCell, method: str, labels: tuple[int | str, ...]) -> Floats:
    from bandmarket.radio.overflow import chain, printed, simulate

    if method == "simulate":
        return simulate.simulated_blocking(cell, _SIMULATED_CALLS, generator(*labels)).blocking
    return chain.chain_blocking(cell) if method == "chain" else printed.printed_blocking(cell)
