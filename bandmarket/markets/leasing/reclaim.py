"""Blocking as delivered when PNOs may reclaim channels. It takes every operator's true load."""

from importlib import import_module
from itertools import pairwise

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.common.errors import InputError, RunError
from bandmarket.common.streams import generator
from bandmarket.protocols.rows import Rows
from bandmarket.radio.overflow.cell import SharedCell, TooLargeError

_MOST_CELLS_ONE_BY_ONE = 500
_SIMULATED_CALLS = 50_000
_SURELY_SMALL = 2000
"""Channels leased plus channels leased out, in a cell that `repacked` is sure to manage."""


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
    traders = loads["leased"].nonzero()[0]
    cell = loads["round"][traders] * (place.max(initial=0) + 1) + place[traders]
    order = cell.argsort(kind="stable")
    rows, cell = traders[order], cell[order]
    bounds = np.flatnonzero(np.diff(cell, prepend=-1, append=-1))
    leased = loads["leased"][rows].astype(np.int64)
    channels = loads["channels"][rows] + np.minimum(leased, 0)
    columns: list[Array] = [
        leased < 0,
        channels,
        abs(leased),
        loads["load"][rows],
        service_rate[rows],
    ]

    def shared_cell(first: int, end: int) -> SharedCell:
        return SharedCell(*(column[first:end] for column in columns))

    blocking = np.empty(len(rows))
    try:
        if method == "repacked":
            from bandmarket.radio.overflow.repacked import repack_cells, require_fit

            for large in np.flatnonzero(np.add.reduceat(abs(leased), bounds[:-1]) > _SURELY_SMALL):
                require_fit(shared_cell(bounds[large], bounds[large + 1]))
            is_pno, own, reach, load, _ = columns
            repack_cells(bounds, is_pno, own, reach, load, blocking)
        else:
            for first, end in pairwise(bounds.tolist()):
                labels = (
                    seed,
                    "leasing",
                    int(loads["round"][rows[first]]),
                    int(place[rows[first]]),
                )
                blocking[first:end] = _solve_one(shared_cell(first, end), method, labels)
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
